"""What the figures of a comparison draw, as numbers. Every level is a range."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fatigue_core.comparison.result import SeriesComparison
from fatigue_core.comparison.series import ComparedSeries
from fatigue_core.fitted import Interval
from fatigue_core.runs import histories
from fatigue_core.summary.survivors import drawn_cycles

_POINTS = 60


@dataclass(frozen=True)
class DrawnRun:
    """A retest stands at its own cycles plus what its earlier runs are worth at its level."""

    specimen: str
    stress_range: float
    cycles: float
    kind: Literal["failure", "retest", "unbroken"]


@dataclass(frozen=True)
class SeriesCurve:
    """The compared strength at each of `lives`. `inside` tells where that is no extrapolation."""

    name: str
    lives: tuple[float, ...]
    strengths: tuple[Interval, ...]
    inside: tuple[bool, ...]
    runs: tuple[DrawnRun, ...]


def _drawn_runs(series: ComparedSeries) -> tuple[DrawnRun, ...]:
    fitted = series.fitted
    longest = max(run.cycles for run in fitted.runs)
    drawn = []
    for history in histories(run for run in fitted.runs if run.cycles).values():
        for end, run in enumerate(history):
            cycles = (end and drawn_cycles(fitted, history[: end + 1], longest)) or run.cycles
            kind: Literal["failure", "retest"] = "retest" if end else "failure"
            drawn.append(DrawnRun(run.specimen, run.stress_range, cycles, kind if run.failed else "unbroken"))
    return tuple(drawn)


def series_curves(comparison: SeriesComparison) -> list[SeriesCurve]:
    """All at the same lives: from the earliest failure to the longest run, and to the lives compared."""
    runs = [_drawn_runs(series) for series in comparison.series]
    every = [run for own in runs for run in own]
    shortest = min(*comparison.lives, *(run.cycles for run in every if run.kind != "unbroken"))
    longest = max(*comparison.lives, *(run.cycles for run in every))
    lives = tuple(np.geomspace(shortest / 1.45, longest * 1.45, _POINTS).tolist())
    return [
        SeriesCurve(
            series.name,
            lives,
            tuple(comparison.strength(series, life) for life in lives),
            tuple(map(series.reaches, lives)),
            own,
        )
        for series, own in zip(comparison.series, runs, strict=True)
    ]


def level_limits(comparison: SeriesComparison, curves: list[SeriesCurve]) -> tuple[float, float]:
    """The lowest and the highest range that a figure must show: the runs, and the strengths compared."""
    levels = [run.stress_range for curve in curves for run in curve.runs]
    levels += [comparison.strength(one, life).value for one in comparison.series for life in comparison.lives]
    return min(levels) / 1.06, max(levels) * 1.06
