"""The S-N diagram: quantile curves with their uncertainty, and the runs."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from fatigue_core.figures.runs import draw_runs, place_runs
from fatigue_core.figures.sn_parts import (
    AxisLimits,
    add_legend,
    axis_limits,
    characteristic_or_nan,
    curve_lives,
    draw_characteristic,
    draw_curves,
    draw_families,
    draw_mark,
    draw_requirement,
    extend_down_to,
    set_axes,
)
from fatigue_core.figures.style import (
    BLUE,
    GREY,
    WIDTH,
    plain,
    styled,
)
from fatigue_core.fitted import FittedModel
from fatigue_core.measures import Measure
from fatigue_core.models.loading_path import Constant
from fatigue_core.runs import Run
from fatigue_core.summary.quantiles import (
    DEFAULT_CONFIDENCE,
    DEFAULT_LIFE,
    DEFAULT_PROBABILITIES,
    curves_of,
    default_probabilities,
)
from fatigue_core.summary.shapes import short_name


@styled
def sn_figure(
    fitted: FittedModel,
    runs: Sequence[Run],
    unit: str = "MPa",
    probabilities: Sequence[float] = DEFAULT_PROBABILITIES,
    mark: tuple[float, float] | None = None,
    title: str | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
    measure: Measure | None = None,
    required: tuple[float, float] | None = None,
) -> Figure:
    """One field on log axes. `mark` is the life and probability of a characteristic value to point out.

    `measure`, with its own unit, is that of the axis: ranges by default. `required` is the life and the
    stress range of a requirement to point out.
    """
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.subplots()
    also = [point[0] for point in (mark, required) if point]
    placed = place_runs(fitted, runs)
    window = axis_limits([fitted], runs, curve_lives(placed, also), also)
    if mark:
        window = extend_down_to(window, characteristic_or_nan(fitted, *mark, confidence))
    if required:
        window = AxisLimits(window.lives, [*window.ranges, required[1]])
        draw_requirement(axes, *required, measure or Measure(unit=unit))
    set_axes(axes, window, measure or Measure(unit=unit))
    draw_curves(axes, fitted, window, probabilities)
    draw_runs(axes, placed)
    if mark:
        draw_characteristic(axes, fitted, window, mark[1], confidence)
        draw_mark(axes, fitted, *mark, confidence, measure or Measure(unit=unit))
    draw_families(axes, fitted, window)
    return add_legend(figure, title)


@styled
def comparison_figure(
    fitted: FittedModel,
    basquin: FittedModel,
    runs: Sequence[Run],
    unit: str = "MPa",
    probabilities: Sequence[float] = DEFAULT_PROBABILITIES,
    measure: Measure | None = None,
) -> Figure:
    """The curves of a fit over those of Basquin's line."""
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.subplots()
    placed = place_runs(fitted, runs)
    window = axis_limits([fitted, basquin], runs, curve_lives(placed))
    set_axes(axes, window, measure or Measure(unit=unit))
    draw_curves(axes, fitted, window, probabilities, BLUE, short_name(fitted))
    draw_curves(axes, basquin, window, probabilities, GREY, "Basquin")
    draw_runs(axes, placed)
    return add_legend(figure, None)


@styled
def curves_figure(
    fitted: FittedModel,
    runs: Sequence[Run],
    unit: str = "MPa",
    probabilities: Sequence[float] = (),
    constants: Sequence[Constant] = (),
    lives: Sequence[float] = (),
    confidence: float | None = None,
    measure: Measure | None = None,
) -> Figure:
    """A diagram for each curve of a fit, with the runs that lie on it.

    With a `confidence`, the curve of the lowest probability is joined by its characteristic curve.
    """
    curves = curves_of(fitted, constants)
    columns = min(len(curves), 2)
    rows = math.ceil(len(curves) / columns)
    figure = Figure(figsize=(WIDTH, 4.3 if columns == 1 else 0.5 + 2.5 * rows))
    shared = curve_lives(place_runs(fitted, runs), lives)
    probabilities = probabilities or default_probabilities(fitted)
    for place, (constant, curve) in enumerate(curves, start=1):
        own = [run for run in runs if not constant or run.stress_ratio is None or constant.holds(run)]
        axes = figure.add_subplot(rows, columns, place)
        window = axis_limits([curve], own, shared, lives)
        if confidence:
            life = max(lives, default=min(DEFAULT_LIFE, shared[-1]))
            window = extend_down_to(
                window, characteristic_or_nan(curve, life, min(probabilities), confidence)
            )
        set_axes(axes, window, measure or Measure(unit=unit))
        draw_curves(axes, curve, window, probabilities)
        draw_runs(axes, place_runs(curve, own))
        if confidence:
            draw_characteristic(axes, curve, window, min(probabilities), confidence)
        draw_families(axes, curve, window)
        if constant:
            axes.set_title(f"{constant} {'' if constant.kind == 'ratio' else plain(unit)}".strip())
    return add_legend(figure, None)
