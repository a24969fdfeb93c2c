"""The cells and column headings that several sections' tables share."""

from fatigue_core.posterior import Posterior
from fatigue_core.posterior.fit import CEILING
from rig_agent.count import spell
from rig_agent.report import number_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Cell,
)

PROBABILITIES = (0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975)


def probabilities(analysis: Analysis) -> list[float]:
    return sorted({*PROBABILITIES, analysis.probability})


def life_heading(analysis: Analysis, life: float) -> Cell:
    beyond = any(notice.code == "extrapolation" for notice in analysis.fitted.warnings_at(life))
    return Cell(spell(life), "extrapolated" if beyond else "")


def characteristic_cell(analysis: Analysis, fitted: Posterior | str, life: float, share: float) -> Cell:
    bound = analysis.characteristic(fitted, life, share)
    is_headline = fitted is analysis.fitted and (life, share) == (analysis.cycles, analysis.probability)
    return (
        Cell(number_text.MISSING)
        if bound is None
        else Cell(number_text.strength(analysis.shown(bound)), marked=is_headline)
    )


def strength_cell(analysis: Analysis, fitted: Posterior | str, life: float, share: float) -> Cell:
    """A strength over its interval. A bound that the results leave open is infinite."""
    found = None if isinstance(fitted, str) or not fitted.counts.failures else fitted.curve([life], share)[0]
    if found is None:
        return Cell(number_text.MISSING)
    highest = max(run.stress_range for run in analysis.fitted.runs)
    value, lower, upper = (
        number_text.strength(analysis.shown(one)) for one in (found.value, found.lower, found.upper)
    )
    upper = "∞" if found.upper > CEILING / 2 * highest else upper
    is_headline = fitted is analysis.fitted and (life, share) == (analysis.cycles, analysis.probability)
    return Cell(value, f"{lower} – {upper}", is_headline)
