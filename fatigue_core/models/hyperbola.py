"""Step 1 of the two-step fit: the least-squares hyperbola ln N = B + μ/(ln Δσ − C)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from fatigue_core.fitted import Notice
from fatigue_core.messages import option
from fatigue_core.models.weibull_estimators import Floats

# How far below the lowest ln Δσ the search for C reaches. At the far end the curve is a straight line.
NEAREST, FARTHEST = 1e-4, 100.0
_GAPS = np.geomspace(NEAREST, FARTHEST, 120)
_ZOOM = np.linspace(0.0, 1.0, 41)

STRAIGHT_LINE = Notice(
    "ridge",
    "The best fit lies at the far end of a ridge, where the field becomes a straight line: the results "
    "show no endurance limit. The curves hold, but B, C, a and b mean nothing by themselves.",
)
NO_SLOPE = Notice(
    "no_slope",
    "The results hardly show that life falls as the stress range rises (90 % level), so the curves mean "
    "little away from the tested levels. Test at levels further apart.",
)


@dataclass(frozen=True)
class Hyperbola:
    """The asymptotes B and C, and the sum of squares in ln N that they leave."""

    B: float
    C: float
    squares: float


@dataclass(frozen=True)
class Regression:
    """The points, and what is held: B or C at a given value, or B at or above `lowest_b`."""

    log_ranges: Floats
    log_cycles: Floats
    fix: Mapping[str, float]
    lowest_b: float

    def _profile(self, limits: Floats) -> tuple[Floats, Floats]:
        """The least sum of squares and its B for each C: with C given, the problem is linear."""
        x, y = 1.0 / (self.log_ranges - limits[:, None]), self.log_cycles
        if "B" in self.fix:
            thresholds = np.full(len(limits), self.fix["B"])
        else:
            centred = x - x.mean(axis=1, keepdims=True)
            slopes = centred @ (y - y.mean()) / (centred**2).sum(axis=1)
            thresholds = np.maximum(y.mean() - slopes * x.mean(axis=1), self.lowest_b)
        rest = y - thresholds[:, None]
        slopes = (x * rest).sum(axis=1) / (x**2).sum(axis=1)
        return ((rest - slopes[:, None] * x) ** 2).sum(axis=1), thresholds

    def solve(self) -> Hyperbola:
        """The true minimum: a scan of every C, then finer scans around the best."""
        limits = np.array([self.fix["C"]]) if "C" in self.fix else self.log_ranges.min() - _GAPS
        for _ in range(1 if "C" in self.fix else 5):
            squares, thresholds = self._profile(limits)
            best = int(np.argmin(squares))
            found = Hyperbola(float(thresholds[best]), float(limits[best]), float(squares[best]))
            high, low = limits[max(best - 1, 0)], limits[min(best + 1, len(limits) - 1)]
            limits = high + (low - high) * _ZOOM
        return found

    def warnings(self, found: Hyperbola) -> list[Notice]:
        """Whether the minimum sits on a bound, at the end of the ridge, or on a flat stretch of it."""
        notices = []
        if "B" not in self.fix and self.lowest_b == found.B:
            text = (
                "B sits on its lower bound of 0, a threshold life of one cycle. "
                f"{option('allow_negative_b', True)} lifts the bound."
            )
            notices.append(Notice("bound", text))
        if self.log_cycles.min() <= found.B:
            text = (
                f"The least squares put the threshold life at {math.exp(found.B):,.0f} cycles, above a "
                f"failure at {math.exp(self.log_cycles.min()):,.0f}. Do not use the field at short lives, "
                "or fix a lower B."
            )
            notices.append(Notice("threshold", text))
        if "C" in self.fix:
            return notices
        freedom = len(self.log_cycles) - (2 if "B" in self.fix else 3)
        allowed = found.squares * (1 + fdtri(1, freedom, 0.9) / freedom)
        if self.log_cycles.var() * len(self.log_cycles) <= allowed:
            return [*notices, NO_SLOPE]
        lowest = float(self.log_ranges.min())
        if lowest - found.C > 0.99 * FARTHEST:
            return [*notices, STRAIGHT_LINE]
        if lowest - found.C < 1.01 * NEAREST:
            text = (
                "The asymptote e^C sits on its upper bound, the lowest level that failed, so the field "
                "says nothing of lower levels. Do not design with it: fix C, or use "
                f"{option('method', 'bayes')}."
            )
            return [*notices, Notice("bound", text)]
        limits = lowest - np.geomspace(NEAREST, FARTHEST, 2000)
        as_good = np.exp(np.append(limits[self._profile(limits)[0] <= allowed], found.C))
        if as_good.max() > 1.5 * as_good.min():
            least = as_good.min() if as_good.min() > 1e-3 * as_good.max() else 0.0
            text = (
                f"B and C lie on a ridge: any asymptote e^C from {least:.3g} to {as_good.max():.3g} "
                "fits about as well (90 % level). The curves hold among the results; do not quote the limit."
            )
            notices.append(Notice("ridge", text))
        return notices
