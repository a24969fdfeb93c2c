"""Damage gathered block by block, and over very many passes as an integral."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fatigue_core.damage.ensemble import Ensemble
from fatigue_core.damage.loading import Loading
from fatigue_core.models.weibull_estimators import Floats

# The numbers in one working array.
CELLS = 1 << 16
# A long loading is taken this many blocks at a time, in one step where together they add less than
# SMALL_SHARE to the equivalent cycles. The step's error in the damage added is below SMALL_SHARE².
STRETCH = 256
SMALL_SHARE = 0.01
MOST_EXACT_PASSES = 200
# Passes after the first are followed block by block while that takes less than about half a second.
EXACT_EFFORT = 2e7
KNOTS = 400
CERTAIN = 1 - 1e-12


class Accumulation:
    """The state of one specimen under each field, as passes of a loading go by.

    `reached[i]` holds the passes, with fractions by cycles, at which the i-th probability was reached.
    """

    def __init__(
        self, ensemble: Ensemble, probabilities: Sequence[float], start: float | None = None
    ) -> None:
        self.ensemble = ensemble
        self.damage = np.full(len(ensemble), ensemble.undamaged if start is None else start)
        self.waiting = ensemble.incubation * (self.damage <= 0)
        self.targets = np.reshape([ensemble.damage_at(share) for share in probabilities], (-1, len(ensemble)))
        self.reached = np.where(self.targets <= self.damage, 0.0, np.inf)
        self.passes = 0

    def apply(
        self, loading: Loading, orders: NDArray[np.intp] | None = None, traced: bool = False
    ) -> list[Floats]:
        """One pass; `orders` gives each field its own order of blocks. If `traced`, the damage after each."""
        trace: list[Floats] = []
        done, total = np.zeros(len(self.ensemble)), loading.total
        size = min(max(CELLS // len(self.ensemble), 1), STRETCH)
        for first in range(0, len(loading), size):
            blocks = np.arange(first, min(first + size, len(loading)))
            index = blocks[:, None] if orders is None else orders[blocks]
            cycles = loading.cycles[index]
            intercepts, rates = self.ensemble.lines(loading.ranges[index], loading.means[index])
            path = self._follow(intercepts, rates, cycles)
            ends = done + np.cumsum(cycles, axis=0)
            for target, field in np.argwhere((path[0] < self.targets) & (self.targets <= path[-1])):
                goal = self.targets[target, field]
                row = int(np.searchsorted(path[:, field], goal)) - 1
                rate, after = rates[row, field], path[row + 1, field]
                beyond = math.exp(min(intercepts[row, field] + after / rate, 700.0)) * -math.expm1(
                    (goal - after) / rate
                )
                beyond = min(beyond, cycles[row, min(field, cycles.shape[1] - 1)])
                self.reached[target, field] = self.passes + (ends[row, field] - beyond) / total
            done, self.damage = ends[-1], path[-1]
            trace += list(path[1:]) if traced else []
        self.passes += 1
        return trace

    def _follow(self, intercepts: Floats, rates: Floats, cycles: Floats) -> Floats:
        """The damage before the first block and after each: n cycles add rate·ln(1 + n/N_eq)."""
        working, rates = np.where(rates > 0, cycles, 0.0), np.where(rates > 0, rates, 1.0)
        if self.waiting.any():
            gathered = np.cumsum(working, axis=0)
            working = np.clip(gathered - self.waiting, 0.0, working)
            self.waiting = np.maximum(self.waiting - gathered[-1], 0.0)
        if len(working) == STRETCH:
            shares = working * np.exp(np.clip(-intercepts - self.damage / rates, -200.0, 200.0))
            if shares.sum(axis=0).max() < SMALL_SHARE:
                # The midpoint rule: each block is slowed by the damage added before its middle.
                added = rates * shares
                added /= 1 + (np.cumsum(added, axis=0) - added / 2) / rates
                return np.cumsum(np.vstack((self.damage, added)), axis=0)
        busy = working.any(axis=1)
        with np.errstate(divide="ignore"):
            offsets = np.log(working[busy]) - intercepts[busy]
        damage, steps = self.damage, [self.damage]
        for offset, rate in zip(offsets, rates[busy], strict=True):
            damage = damage + rate * np.logaddexp(0.0, offset - damage / rate)
            steps.append(damage)
        return np.take(steps, np.cumsum(np.append(False, busy)), axis=0)

    def repeat(self, loading: Loading, passes: int, orders: NDArray[np.intp] | None = None) -> Floats:
        """Go on until every probability is reached. Returns the damage after `passes` in all."""
        exact = min(EXACT_EFFORT / (max(len(loading), 1) * (len(self.ensemble) + 150)), MOST_EXACT_PASSES)
        wanted = self.damage
        while self.passes + 1 <= exact and (self.passes < passes or np.isinf(self.reached).any()):
            self.apply(loading, orders)
            wanted = self.damage if self.passes <= passes else wanted
        if self.passes >= passes and np.isfinite(self.reached).all():
            return wanted
        later = self._integrate(loading, passes)
        return later if passes > self.passes else wanted

    def _integrate(self, loading: Loading, passes: int) -> Floats:
        """Once a single pass adds little, its order no longer matters: dD/dpass = Σ rate·n/N_eq(D)."""
        classes = _in_classes(self.ensemble, loading)
        wanted = self.damage.copy()
        tops = np.vstack((self.targets, self.ensemble.damage_at(CERTAIN))).max(axis=0)
        for index, field in enumerate(self.ensemble.fields):
            intercepts, rates = (
                line[:, 0]
                for line in Ensemble([field]).lines(classes.ranges[:, None], classes.means[:, None])
            )
            harmful = rates > 0
            if not harmful.any() or self.damage[index] >= tops[index]:
                continue
            cycles, rates = classes.cycles[harmful], rates[harmful]
            knots = np.linspace(self.damage[index], tops[index], KNOTS)
            terms = np.log(cycles * rates) - intercepts[harmful] - knots[:, None] / rates
            peak = terms.max(axis=1)
            slowness = -peak - np.log(np.exp(terms - peak[:, None]).sum(axis=1))
            # The integrand is nearly exponential, so it is integrated as one between the knots.
            rise = np.maximum(np.diff(slowness), 1e-12)
            pieces = math.log(knots[1] - knots[0]) + slowness[1:] + np.log(-np.expm1(-rise) / rise)
            logs = np.logaddexp.accumulate(
                np.append(math.log(self.passes + self.waiting[index] / cycles.sum()), pieces)
            )
            wanted[index] = np.interp(math.log(passes), logs, knots)
            ahead = np.isinf(self.reached[:, index])
            self.reached[ahead, index] = np.exp(
                np.minimum(np.interp(self.targets[ahead, index], knots, logs), 700.0)
            )
        return wanted


def _in_classes(ensemble: Ensemble, loading: Loading) -> Loading:
    return loading.in_classes(*((256, 128) if ensemble.knows_mean_stress else (1024, 1)))


def miner_sums(ensemble: Ensemble, loading: Loading) -> Floats:
    """Σ n/N, with each field's median lives. Under many fields, a long loading is summed in classes."""
    if len(ensemble) > 1:
        loading = _in_classes(ensemble, loading)
    median, sums = ensemble.damage_at(0.5), np.zeros(len(ensemble))
    size = max(CELLS // len(ensemble), 1)
    for first in range(0, len(loading), size):
        blocks = slice(first, first + size)
        intercepts, rates = ensemble.lines(loading.ranges[blocks, None], loading.means[blocks, None])
        with np.errstate(divide="ignore"):
            log_lives = np.where(rates > 0, intercepts + median / rates, np.inf)
        sums += loading.cycles[blocks] @ np.exp(np.minimum(-log_lives, 300.0))
    return sums
