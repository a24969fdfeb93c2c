"""The figures of a comparison: the S-N curves with their ratios, and the Haigh diagram."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fatigue_core.comparison import SeriesComparison, strength_ratio
from fatigue_core.comparison.curves import SeriesCurve, level_limits, series_curves
from fatigue_core.comparison.series import ratio_name
from fatigue_core.errors import InputError
from fatigue_core.figures.sn_parts import AxisLimits, add_legend, set_axes
from fatigue_core.figures.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    WIDTH,
    plain,
    power_of_ten,
    styled,
    with_unit,
)
from fatigue_core.measures import Measure

_LONGEST_LABEL = 48


def _looks() -> Iterator[tuple[str, str]]:
    """Six colours and seven markers, so that no pair comes twice."""
    return zip(cycle((BLUE, ORANGE, GREEN, PURPLE, AMBER, INK)), cycle("osD^vPX"))


def _label(name: str) -> str:
    """A legend leaves out what begins with an underscore."""
    half = _LONGEST_LABEL // 2
    short = name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}"
    return " " * short.startswith("_") + plain(short)


def _draw_band(axes: Axes, lives: Any, bounds: Any, inside: Any, colour: str) -> None:
    """`bounds` has a row of value, lower and upper for each life. Dotted and bare outside the results."""
    value, lower, upper = np.asarray(bounds).T
    axes.plot(lives, value, ":", color=colour, linewidth=0.9)
    axes.plot(lives, np.where(inside, value, np.nan), color=colour, linewidth=1.5)
    axes.fill_between(lives, lower, upper, where=inside, color=colour, alpha=0.14, linewidth=0)


def _draw_series(axes: Axes, curve: SeriesCurve, colour: str, marker: str) -> None:
    bounds = [(one.value, one.lower, one.upper) for one in curve.strengths]
    _draw_band(axes, curve.lives, bounds, curve.inside, colour)
    fills: dict[str, dict[str, Any]] = {
        "failure": {},
        "retest": {"fillstyle": "left", "markerfacecoloralt": "white"},
        "unbroken": {"markerfacecolor": "white"},
    }
    size = 4 if len(curve.runs) < 150 else 2
    look: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0.7, "zorder": 4}
    for kind, fill in fills.items():
        points = [(run.cycles, run.stress_range) for run in curve.runs if run.kind == kind]
        if points:
            axes.plot(*zip(*points, strict=True), linestyle="", marker=marker, **look, **fill)


def _draw_ratios(axes: Axes, comparison: SeriesComparison, curves: list[SeriesCurve]) -> None:
    reference, *_ = comparison.series
    axes.axhline(1, color=BLUE, linewidth=1)
    shown = [1.0]
    for series, curve, (colour, marker) in list(zip(comparison.series, curves, _looks(), strict=False))[1:]:
        along = (
            strength_ratio(series.fitted, reference.fitted, life, comparison.probability)
            for life in curve.lives
        )
        bounds = np.array([(one.value, one.lower, one.upper) for one in along])
        inside = np.logical_and(curve.inside, curves[0].inside)
        _draw_band(axes, curve.lives, bounds, inside, colour)
        if inside.any():  # the band's widest ends may leave the frame
            value, lower, upper = bounds[inside].T
            shown += [*value, np.quantile(lower, 0.1), np.quantile(upper, 0.9)]
        for one in (ratio for ratio in comparison.ratios if ratio.series == series.name):
            errors = [[one.value - one.lower], [one.upper - one.value]]
            axes.errorbar(one.cycles, one.value, errors, color=colour, marker=marker, markersize=4, capsize=3)
            shown += [one.lower, one.upper]
    margin = 0.15 * (max(shown) - min(shown))
    axes.set(xlabel="Cycles $N$", ylabel="Ratio of strengths")
    axes.set_ylim(max(min(shown) - margin, 0), max(shown) + margin)


@styled
def series_figure(comparison: SeriesComparison) -> Figure:
    """Each series' runs and curve with its 90 % interval; below, the ratios to the reference along the life.

    The legend begins with the series, in order.
    """
    figure = Figure(figsize=(WIDTH, 5.8))
    field, ratios = figure.subplots(2, sharex=True, height_ratios=(2.3, 1))
    curves = series_curves(comparison)
    set_axes(field, AxisLimits(curves[0].lives, level_limits(comparison, curves)), comparison.measure)
    field.set(xlabel="", title=comparison.strength_name.capitalize())
    for curve, (colour, marker) in zip(curves, _looks(), strict=False):
        _draw_series(field, curve, colour, marker)
        field.plot([], [], color=colour, marker=marker, markersize=4, label=_label(curve.name))
    kinds = {run.kind for curve in curves for run in curve.runs}
    key: dict[str, Any] = {"color": GREY, "markersize": 4, "markeredgewidth": 0.7}
    if "unbroken" in kinds:
        field.plot([], [], "o", markerfacecolor="white", label="runout or suspended", **key)
    if "retest" in kinds:
        field.plot([], [], "o", fillstyle="left", label="failure in a retest", **key)
    field.fill_between([], [], [], color=GREY, alpha=0.2, linewidth=0, label="90 % interval")
    if not all(all(curve.inside) for curve in curves):
        field.plot([], [], ":", color=GREY, label="extrapolated")
    _draw_ratios(ratios, comparison, curves)
    return add_legend(figure, None)


@styled
def series_haigh_figure(comparison: SeriesComparison) -> Figure:
    """A line for each life. A point's 90 % interval lies along the ray of its stress ratio."""
    if not comparison.haigh:
        raise InputError(
            "A Haigh diagram needs one series for each of two or more known stress ratios, under one type of "
            "load. Choose such series, or ask for no Haigh diagram.",
            code="missing_ratio",
        )
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.subplots()
    leans = np.array([series.mean_per_amplitude for series in comparison.haigh], float)
    top, means = 0.0, [0.0]
    for life, (colour, marker) in zip(sorted(comparison.lives), _looks(), strict=False):
        found = [comparison.strength(series, life) for series in comparison.haigh]
        value, lower, upper = np.array([(one.value, one.lower, one.upper) for one in found]).T / 2
        label = f"$N$ = {power_of_ten(life)}"
        axes.plot(leans * value, value, color=colour, marker=marker, markersize=4, label=label)
        if any(beyond := [not series.reaches(life) for series in comparison.haigh]):
            hollow: dict[str, Any] = {
                "linestyle": "",
                "markersize": 4,
                "markerfacecolor": "white",
                "zorder": 3,
            }
            axes.plot((leans * value)[beyond], value[beyond], color=colour, marker=marker, **hollow)
            axes.plot([], [], "o", color=GREY, label="extrapolated", markersize=4, markerfacecolor="white")
        outline = np.concatenate([lower, upper[::-1]])
        axes.fill(np.concatenate([leans, leans[::-1]]) * outline, outline, color=colour, alpha=0.12, lw=0)
        axes.plot([leans * lower, leans * upper], [lower, upper], color=colour, linewidth=2, alpha=0.6)
        reach = np.minimum(upper, 1.5 * value)
        top, means = max(top, 1.2 * reach.max()), [*means, *leans * reach]
    axes.fill_between([], [], [], color=GREY, alpha=0.2, linewidth=0, label="90 % interval")
    left, right = min(means) - 0.25 * top, max(means) + 0.25 * top
    for series, lean in zip(comparison.haigh, leans.tolist(), strict=True):
        end = min(top, (right if lean > 0 else left) / lean if lean else top)
        axes.plot([0, lean * end], [0, end], ":", color=GREY, linewidth=0.8, zorder=1)
        place, box = (0.93 * lean * end, 0.93 * end), {"color": "white", "pad": 1}
        axes.text(*place, ratio_name(series.stress_ratio or 0), color=GREY, size=8, ha="center", bbox=box)
    amplitude = Measure("amplitude", comparison.measure.unit, shear=comparison.measure.shear)
    axes.set(
        xlim=(left, right),
        ylim=(0, top),
        xlabel=with_unit(f"Mean {amplitude.quantity}", amplitude.unit),
        ylabel=with_unit(amplitude.label.capitalize(), amplitude.unit),
        title=f"Haigh diagram: {comparison.strength_name}",
    )
    return add_legend(figure, None)
