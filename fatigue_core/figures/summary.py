"""The S-N figure that suits a fit's summary."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from fatigue_core.figures.sn import comparison_figure, curves_figure
from fatigue_core.figures.staircase import staircase_figure
from fatigue_core.figures.standard import standard_figure
from fatigue_core.fit_base import inputs_of
from fatigue_core.posterior import Posterior
from fatigue_core.runs import at_one_ratio
from fatigue_core.summary.fit import FitSummary


def summary_figure(summary: FitSummary, lives: Sequence[float] = ()) -> Figure:
    """A standard's curves, the staircase, the comparison with Basquin's line, or curves up to `lives`."""
    fitted, runs, unit = summary.fitted, summary.runs, summary.unit
    if summary.standard:
        own = at_one_ratio(runs, inputs_of(fitted).ratio)
        return standard_figure(summary.standard, fitted, own, summary.measure)
    if fitted.model == "staircase":
        return staircase_figure(fitted, unit, summary.measure)
    if summary.basquin:
        return comparison_figure(fitted, summary.basquin, runs, unit, summary.probabilities, summary.measure)
    constants = list(dict.fromkeys(row.constant for row in summary.quantiles if row.constant))
    confidence = summary.confidence if isinstance(fitted, Posterior) else None
    return curves_figure(
        fitted, runs, unit, summary.probabilities, constants, lives, confidence, summary.measure
    )
