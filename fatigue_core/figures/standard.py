"""The S-N diagram of a standard's evaluation: its curves, the results it used, and the fit beside it."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from fatigue_core.figures.runs import PlacedRun, draw_runs, place_runs
from fatigue_core.figures.sn_parts import AxisLimits, add_legend, curve_lives, draw_curves, set_axes
from fatigue_core.figures.style import BLUE, GREEN, GREY, ORANGE, WIDTH, styled
from fatigue_core.fitted import FittedModel
from fatigue_core.measures import Measure
from fatigue_core.runs import Run
from fatigue_core.standards import StandardEvaluation
from fatigue_core.summary.shapes import short_name

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"color": ORANGE, "linewidth": 1.5},
    "bound": {"color": ORANGE, "linewidth": 0.9, "linestyle": "--"},
    "class": {"color": GREEN, "linewidth": 2.0},
}


@styled
def standard_figure(
    evaluation: StandardEvaluation, fitted: FittedModel, runs: Sequence[Run], measure: Measure | None = None
) -> Figure:
    """A standard's curves over the fit's curve of the same probability. Results left out are crossed."""
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.subplots()
    strength, placed = evaluation.strength, place_runs(fitted, runs)
    lives = curve_lives(placed, [strength.cycles])
    ranges = [strength.stress_range, *(run.stress_range for run in runs)]
    lowest = min(ranges)
    # A class far below the results must still show; a curve's far end need not.
    ranges += [max(min(curve.stress_range), lowest / 1.5) for curve in evaluation.curves]
    window = AxisLimits(lives, ranges)
    set_axes(axes, window, measure or Measure(unit=evaluation.unit))
    for curve in evaluation.curves:
        axes.plot(curve.cycles, curve.stress_range, label=curve.label, zorder=3, **_STYLES[curve.role])
    draw_curves(axes, fitted, window, sorted({0.5, strength.probability}), BLUE, short_name(fitted))
    draw_runs(axes, placed)
    left_out = {run for group in evaluation.left_out for run in group.runs}
    crossed: list[PlacedRun] = [one for history in placed for one in history if one.run in left_out]
    if crossed:
        places = [one.cycles for one in crossed], [one.run.stress_range for one in crossed]
        axes.plot(
            *places, "x", color=GREY, markersize=9, markeredgewidth=0.8, label="left out by the standard"
        )
    return add_legend(figure, None)
