"""The S-N diagram: quantile curves with their uncertainty, and the runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from fatigue_core.errors import InputError
from fatigue_core.figures.style import (
    BLUE,
    FAILURE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SURVIVOR,
    WIDTH,
    percent,
    plain,
    power_of_ten,
    styled,
    with_unit,
)
from fatigue_core.fitted import Estimate, FittedModel
from fatigue_core.models.loading_path import Constant
from fatigue_core.quantiles import DEFAULT_PROBABILITIES, curves_of, default_probabilities
from fatigue_core.runs import Run, histories

# More runs than this are drawn small and under the curves, which they would hide.
CROWD = 300

_RING = Path.circle((0, 0), 0.32)
_SHAFT = Path([(0.32, 0), (2, 0), (1.5, 0.26), (2, 0), (1.5, -0.26)], [1, 2, 1, 2, 2])
_RUNOUT = SURVIVOR | {
    "marker": Path.make_compound_path(_SHAFT, _RING),
    "markersize": 24,
    "markerfacecolor": "none",
}
_MARKS: dict[str, dict[str, Any]] = {
    "failure": FAILURE,
    "failure in a retest": FAILURE | {"marker": "D", "color": ORANGE, "markersize": 4.4},
    "runout": _RUNOUT,
    "suspended": _RUNOUT | {"markeredgecolor": GREY},
}


@dataclass(frozen=True)
class _Window:
    """The lives that a diagram spans, and the stress ranges that it must show."""

    lives: Sequence[float]
    ranges: Sequence[float]


def _strength(fitted: FittedModel, cycles: float, probability: float) -> Estimate:
    try:
        return fitted.strength(cycles, probability)
    except InputError:
        return Estimate(math.nan)


def _lives(runs: Sequence[Run], also: Sequence[float] = ()) -> list[float]:
    """The lives to draw curves at: beyond those of the runs, and the lives `also`."""
    # A test suspended almost at once would only stretch the axis.
    telling = [run for run in runs if run.outcome in ("failure", "runout")] or [
        run for run in runs if run.cycles
    ]
    cycles = [*(run.cycles for run in telling), *also] or [1e4, 1e7]
    return [float(life) for life in np.geomspace(min(cycles) / 2, max(cycles) * 2.5, 90)]


def _window(
    curves: Sequence[FittedModel], runs: Sequence[Run], lives: Sequence[float], also: Sequence[float] = ()
) -> _Window:
    """High enough for the runs, and for the curves at the lives `also` and from the middle on."""
    ranges = [run.stress_range for run in runs]
    middle = [*lives[45::22], *also] if runs else lives[::22]
    found = [
        _strength(curve, life, p).value for curve in curves for life in middle for p in DEFAULT_PROBABILITIES
    ]
    low, high = (min(ranges) / 4, max(ranges) * 3) if ranges else (0.0, math.inf)
    return _Window(lives, ranges + [value for value in found if low < value < high] or [1.0])


def _frame(axes: Axes, window: _Window, unit: str) -> None:
    low, high = min(window.ranges), max(window.ranges)
    margin = max((high / low) ** 0.09, 1.02)
    low, high = low / margin, high * margin
    axes.set(xscale="log", yscale="log", xlim=(window.lives[0], window.lives[-1]), ylim=(low, high))
    axes.set(xlabel="Cycles $N$", ylabel=with_unit("Stress range Δσ", unit))
    steps = (1, 1.5, 2, 3, 4, 5, 7) if high < 20 * low else (1, 2, 5)
    ticks = MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]) if high < 4 * low else LogLocator(subs=steps)
    axes.yaxis.set_major_locator(
        FixedLocator([tick for tick in ticks.tick_values(low, high) if low <= tick <= high])
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())
    decades = math.floor(math.log10(window.lives[-1])) - math.floor(math.log10(window.lives[0]))
    if decades < 2 or window.lives[-1] < 30 * window.lives[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: power_of_ten(value)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="minor", axis="x", color="#F2F2F2")


def _draw_curves(
    axes: Axes,
    fitted: FittedModel,
    window: _Window,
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


def _draw_runs(axes: Axes, runs: Sequence[Run]) -> None:
    groups: dict[str, list[Run]] = {kind: [] for kind in _MARKS}
    for history in histories(run for run in runs if run.cycles or run.outcome == "invalid").values():
        for run in history:
            groups["failure in a retest" if run.failed and len(history) > 1 else run.outcome].append(run)
        for pair in pairwise(history):
            axes.plot(
                [run.cycles for run in pair],
                [run.stress_range for run in pair],
                ":",
                color=ORANGE,
                linewidth=0.7,
                alpha=0.8,
                label="same specimen",
            )
    for kind, members in groups.items():
        small = {"markersize": _MARKS[kind]["markersize"] / 2, "alpha": 0.5, "zorder": 1.5}
        crowded = small if len(runs) > CROWD else {}
        if members:
            axes.plot(
                [run.cycles for run in members],
                [run.stress_range for run in members],
                label=kind,
                **_MARKS[kind] | crowded,
            )


def _draw_mark(axes: Axes, fitted: FittedModel, cycles: float, probability: float, unit: str) -> None:
    found = _strength(fitted, cycles, probability)
    if math.isnan(found.value):
        return
    axes.plot(
        [cycles] * 2, [found.lower or found.value, found.upper or found.value], "-_", color=GREEN, zorder=5
    )
    label = f"{found.value:.4g} {plain(unit)} at {power_of_ten(cycles)}, {percent(probability)}"
    axes.plot(
        cycles,
        found.value,
        "s",
        color=GREEN,
        markeredgecolor=INK,
        markeredgewidth=0.5,
        markersize=5,
        zorder=6,
        label=label,
    )


def _finish(figure: Figure, title: str | None) -> Figure:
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


@styled
def sn_figure(
    fitted: FittedModel,
    runs: Sequence[Run],
    unit: str = "MPa",
    probabilities: Sequence[float] = DEFAULT_PROBABILITIES,
    mark: tuple[float, float] | None = None,
    title: str | None = None,
) -> Figure:
    """One field on log axes. `mark` is the life and probability of a design value to point out."""
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.subplots()
    also = mark[:1] if mark else ()
    window = _window([fitted], runs, _lives(runs, also), also)
    _frame(axes, window, unit)
    _draw_curves(axes, fitted, window, probabilities)
    _draw_runs(axes, runs)
    if mark:
        _draw_mark(axes, fitted, *mark, unit)
    return _finish(figure, title)


@styled
def comparison_figure(
    fitted: FittedModel,
    basquin: FittedModel,
    runs: Sequence[Run],
    unit: str = "MPa",
    probabilities: Sequence[float] = DEFAULT_PROBABILITIES,
) -> Figure:
    """The curves of a fit over those of Basquin's line."""
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.subplots()
    window = _window([fitted, basquin], runs, _lives(runs))
    _frame(axes, window, unit)
    _draw_curves(axes, fitted, window, probabilities, BLUE, fitted.model.capitalize())
    _draw_curves(axes, basquin, window, probabilities, GREY, "Basquin")
    _draw_runs(axes, runs)
    return _finish(figure, None)


@styled
def curves_figure(
    fitted: FittedModel,
    runs: Sequence[Run],
    unit: str = "MPa",
    probabilities: Sequence[float] = (),
    constants: Sequence[Constant] = (),
    lives: Sequence[float] = (),
) -> Figure:
    """A diagram for each curve of a fit that knows about mean stress, with the runs that lie on it."""
    curves = curves_of(fitted, constants)
    columns = min(len(curves), 2)
    rows = math.ceil(len(curves) / columns)
    figure = Figure(figsize=(WIDTH, 4.3 if columns == 1 else 0.5 + 2.5 * rows))
    shared = _lives(runs, lives)
    for place, (constant, curve) in enumerate(curves, start=1):
        own = [run for run in runs if not constant or run.stress_ratio is None or constant.holds(run)]
        axes = figure.add_subplot(rows, columns, place)
        window = _window([curve], own, shared, lives)
        _frame(axes, window, unit)
        _draw_curves(axes, curve, window, probabilities or default_probabilities(fitted))
        _draw_runs(axes, own)
        if constant:
            axes.set_title(f"{constant} {'' if constant.kind == 'ratio' else plain(unit)}".strip())
    return _finish(figure, None)
