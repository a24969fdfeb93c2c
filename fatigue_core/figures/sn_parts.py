"""The parts that the S-N diagrams share: axes, curves, marks and the legend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from fatigue_core.errors import InputError
from fatigue_core.families import FAMILIES
from fatigue_core.figures.runs import PlacedRun
from fatigue_core.figures.style import (
    AMBER,
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    level_label,
    percent,
    plain,
    power_of_ten,
)
from fatigue_core.fitted import Estimate, FittedModel
from fatigue_core.measures import Measure
from fatigue_core.runs import Run
from fatigue_core.summary.quantiles import (
    DEFAULT_PROBABILITIES,
    characteristic_value,
)
from fatigue_core.summary.shapes import drawn_families, weight_text

_FAMILY_STYLES = ((PURPLE, (0, (1, 1.2))), (AMBER, (0, (5, 1.5))), (INK, (0, (4, 1.2, 1, 1.2, 1, 1.2))))


@dataclass(frozen=True)
class AxisLimits:
    """The lives that a diagram spans, and the stress ranges that it must show."""

    lives: Sequence[float]
    ranges: Sequence[float]


def _strength(fitted: FittedModel, cycles: float, probability: float) -> Estimate:
    try:
        return fitted.strength(cycles, probability)
    except InputError:
        return Estimate(math.nan)


def curve_lives(specimens: Sequence[Sequence[PlacedRun]], also: Sequence[float] = ()) -> list[float]:
    """The lives to draw curves at: beyond those of the runs, and the lives `also`."""
    # A test suspended almost at once would only stretch the axis.
    placed = [one for history in specimens for one in history]
    telling = [one for one in placed if one.kind != "suspended"] or placed
    cycles = [*(one.cycles for one in telling), *also] or [1e4, 1e7]
    # Room for the last arrow and the number beside it.
    room = max(2.5, (max(cycles) / min(cycles)) ** 0.09)
    return [float(life) for life in np.geomspace(min(cycles) / 2, max(cycles) * room, 90)]


def axis_limits(
    curves: Sequence[FittedModel], runs: Sequence[Run], lives: Sequence[float], also: Sequence[float] = ()
) -> AxisLimits:
    """High enough for the runs, and for the curves at the lives `also` and from the middle on."""
    ranges = [run.stress_range for run in runs]
    middle = [*lives[45::22], *also] if runs else lives[::22]
    found = [
        _strength(curve, life, p).value for curve in curves for life in middle for p in DEFAULT_PROBABILITIES
    ]
    low, high = (min(ranges) / 4, max(ranges) * 3) if ranges else (0.0, math.inf)
    return AxisLimits(lives, ranges + [value for value in found if low < value < high] or [1.0])


def extend_down_to(window: AxisLimits, stress_range: float) -> AxisLimits:
    near = stress_range > min(window.ranges) / 4
    return AxisLimits(window.lives, [*window.ranges, stress_range]) if near else window


def set_axes(axes: Axes, window: AxisLimits, measure: Measure) -> None:
    """Everything is drawn as ranges. The axis is logarithmic, so another measure only moves its ticks."""
    low, high = min(window.ranges), max(window.ranges)
    margin = max((high / low) ** 0.09, 1.02)
    low, high = low / margin, high * margin
    axes.set(xscale="log", yscale="log", xlim=(window.lives[0], window.lives[-1]), ylim=(low, high))
    axes.set(xlabel="Cycles $N$", ylabel=level_label(measure))
    steps = (1, 1.5, 2, 3, 4, 5, 7) if high < 20 * low else (1, 2, 5)
    ticks = MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]) if high < 4 * low else LogLocator(subs=steps)
    places = map(measure.to_range, ticks.tick_values(measure.from_range(low), measure.from_range(high)))
    axes.yaxis.set_major_locator(FixedLocator([place for place in places if low <= place <= high]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{measure.from_range(value):g}"))
    axes.yaxis.set_minor_locator(NullLocator())
    decades = math.floor(math.log10(window.lives[-1])) - math.floor(math.log10(window.lives[0]))
    if decades < 2 or window.lives[-1] < 30 * window.lives[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: power_of_ten(value)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="minor", axis="x", color="#F2F2F2")


def draw_curves(
    axes: Axes,
    fitted: FittedModel,
    window: AxisLimits,
    probabilities: Sequence[float],
    colour: str = BLUE,
    name: str = "",
) -> None:
    """A named set of curves is one of several, so it goes without its bands."""
    banded = False
    for probability in sorted(probabilities, reverse=True):
        found = [_strength(fitted, life, probability) for life in window.lives]
        values, lower, upper = np.array(
            [(item.value, item.lower, item.upper) for item in found], dtype=float
        ).T
        if np.isnan(values).all():
            continue
        style = "-" if probability == 0.5 else "--" if probability < 0.5 else "-."
        label = f"{name} {percent(probability)}" if name else f"$P$ = {percent(probability)}"
        axes.plot(
            window.lives,
            values,
            style,
            color=colour,
            linewidth=1.5 if probability == 0.5 else 1.0,
            label=label,
        )
        if not name and not np.isnan(lower).all():
            axes.fill_between(window.lives, lower, upper, color=colour, alpha=0.12, linewidth=0)
            banded = True
    if banded:
        axes.fill_between([], [], [], color=colour, alpha=0.16, linewidth=0, label="90 % interval")


def draw_families(axes: Axes, fitted: FittedModel, window: AxisLimits) -> None:
    """The median of each family alone, the bolder the more weight it has in the average."""
    styles = dict(zip(FAMILIES, cycle(_FAMILY_STYLES)))
    for family, alone in drawn_families(fitted):
        colour, dashes = styles[family.name]
        axes.plot(
            window.lives,
            [_strength(alone, life, 0.5).value for life in window.lives],
            color=colour,
            linestyle=dashes,
            linewidth=0.7 + 0.6 * family.weight,
            zorder=2.5,
            label=f"{FAMILIES[family.name].title}: median, weight {weight_text(family.weight)}",
        )


def characteristic_or_nan(fitted: FittedModel, cycles: float, probability: float, confidence: float) -> float:
    if math.isnan(_strength(fitted, cycles, probability).value):
        return math.nan
    return characteristic_value(fitted, cycles, probability, confidence) or math.nan


def draw_characteristic(
    axes: Axes, fitted: FittedModel, window: AxisLimits, probability: float, confidence: float
) -> None:
    values = [characteristic_or_nan(fitted, life, probability, confidence) for life in window.lives]
    if not np.isnan(values).all():
        label = f"characteristic: $P$ = {percent(probability)}, {percent(confidence)} confidence"
        axes.plot(window.lives, values, color=GREEN, linewidth=1.3, zorder=2.6, label=label)


def draw_mark(
    axes: Axes, fitted: FittedModel, cycles: float, probability: float, confidence: float, measure: Measure
) -> None:
    """The characteristic value, or for a fit that has none, the estimate."""
    value, name = characteristic_or_nan(fitted, cycles, probability, confidence), "characteristic value"
    if math.isnan(value):
        value, name = _strength(fitted, cycles, probability).value, f"estimate for {percent(probability)}"
    if not math.isnan(value):
        label = f"{name}: {measure.from_range(value):.4g} {plain(measure.unit)} at {power_of_ten(cycles)}"
        edge: dict[str, Any] = {"markeredgecolor": INK, "markeredgewidth": 0.5}
        axes.plot(cycles, value, "s", color=GREEN, markersize=5.5, zorder=6, label=label, **edge)


def draw_requirement(axes: Axes, cycles: float, stress_range: float, measure: Measure) -> None:
    label = (
        f"required: {measure.from_range(stress_range):.4g} {plain(measure.unit)} at {power_of_ten(cycles)}"
    )
    look: dict[str, Any] = {"color": ORANGE, "markersize": 20, "markeredgewidth": 2.2, "zorder": 5.5}
    axes.plot(cycles, stress_range, "_", label=label, **look)


def add_legend(figure: Figure, title: str | None) -> Figure:
    """One legend under the diagrams, where it hides nothing."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    for rows in range(1, len(entries) + 1):
        legend = figure.legend(
            entries.values(),
            entries.keys(),
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            handlelength=2.8,
            columnspacing=1.2,
        )
        if legend.get_window_extent().width < 0.98 * figure.bbox.width or rows == len(entries):
            break
        legend.remove()
    if title:
        figure.suptitle(plain(title), fontsize=10)
    return figure
