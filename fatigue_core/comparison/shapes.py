"""Slope and scatter of two series, measured where their failures lie."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fatigue_core.comparison.ratios import Ratio
from fatigue_core.comparison.series import ComparedSeries
from fatigue_core.families.coordinates import Array
from fatigue_core.fitted import Interval
from fatigue_core.posterior import Posterior, checks
from fatigue_core.runs import Run, select

LifeSpan = tuple[float, float]

# Lives that two series share must span this factor for a slope to be measured over them.
_LEAST_OVERLAP = 3.0
_ONE_DEVIATION = 0.8413
# Beyond these the curve is flat, or some specimens never fail, and the number means nothing.
_MOST_SLOPE, _MOST_SCATTER = 200.0, 3.0


@dataclass(frozen=True)
class ShapeRatio:
    """The slope or the scatter of a series, beside that of the reference.

    The slope is m = −Δlog N / Δlog Δσ of the median curve between two lives. The scatter is the standard
    deviation of log₁₀ N: half the distance from the 16 % to the 84 % life, midway between those lives.
    A value is None where the results cannot give it, and `ratio` is then None too.
    """

    quantity: Literal["slope", "scatter"]
    series: str
    reference: str
    series_value: Interval | None
    reference_value: Interval | None
    ratio: Ratio | None
    series_lives: LifeSpan
    reference_lives: LifeSpan

    @property
    def verdict(self) -> str:
        """In words, for a table."""
        if self.ratio is None:
            return "cannot be compared"
        if not self.ratio.different:
            return "not shown to differ"
        above, below = ("flatter", "steeper") if self.quantity == "slope" else ("larger", "smaller")
        return above if self.ratio.value > 1 else below


def _failures(fitted: Posterior) -> list[Run]:
    """A retest's cycles are not its whole life, so retests count only where there is little else."""
    first = select(fitted.runs, "failures")
    return first if len(first) > 1 else [run for run in fitted.runs if run.failed]


def failure_span(fitted: Posterior) -> LifeSpan:
    """The lives between which the middle 80 % of the failures lie."""
    low, high = np.exp(np.quantile(np.log([run.cycles for run in _failures(fitted)]), (0.1, 0.9))).tolist()
    return low, high


def _slopes(fitted: Posterior, span: LifeSpan) -> Array | None:
    if checks.single_level([run for run in fitted.runs if run.failed]) or span[1] < 1.01 * span[0]:
        return None
    drop = fitted.log_strengths(span[0], 0.5).astype(float) - fitted.log_strengths(span[1], 0.5)
    return np.asarray(math.log(span[1] / span[0]) / np.maximum(drop, 1e-6))


def _scatters(fitted: Posterior, span: LifeSpan) -> Array:
    levels = [run.stress_range for run in _failures(fitted)]
    middle = fitted.interval(math.sqrt(span[0] * span[1]), 0.5).value
    level = fitted.draws.origin.level(min(max(middle, min(levels)), max(levels)))
    short, long = (fitted.draws.log_life(level, share) for share in (1 - _ONE_DEVIATION, _ONE_DEVIATION))
    # Where both lives are "never", their difference is zero.
    return np.where(long > short, (long - short).astype(float) / (2 * math.log(10)), 10 * _MOST_SCATTER)


def _interval(draws: Array | None, most: float) -> Interval | None:
    if draws is None:
        return None
    found = Interval(*np.quantile(draws, (0.5, 0.05, 0.95)).tolist())
    return found if found.upper < most else None


def shape_ratios(series: ComparedSeries, reference: ComparedSeries) -> tuple[ShapeRatio, ShapeRatio]:
    """Slope, then scatter.

    Both change along a curve, so they are taken over the lives at which both series have failures. Series
    that share too few lives are each measured over their own.
    """
    fits = series.fitted, reference.fitted
    spans = [failure_span(fitted) for fitted in fits]
    shared = max(span[0] for span in spans), min(span[1] for span in spans)
    if shared[1] >= _LEAST_OVERLAP * shared[0]:
        spans = [shared, shared]

    def compared(quantity: Literal["slope", "scatter"]) -> ShapeRatio:
        measure, most = (_slopes, _MOST_SLOPE) if quantity == "slope" else (_scatters, _MOST_SCATTER)
        own, other = (measure(fitted, span) for fitted, span in zip(fits, spans, strict=True))
        values = _interval(own, most), _interval(other, most)
        ratio = None
        if own is not None and other is not None and all(values):
            ratio = Ratio.of_logs(np.log(own), np.log(other))
        return ShapeRatio(quantity, series.name, reference.name, *values, ratio, spans[0], spans[1])

    return compared("slope"), compared("scatter")
