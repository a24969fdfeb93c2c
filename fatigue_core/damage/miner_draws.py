"""A loading on a knee family's draws, by Miner's rule: a specimen fails when its own Σ n/N reaches one."""

from dataclasses import dataclass

import numpy as np

from fatigue_core.damage.accumulation import CELLS
from fatigue_core.damage.loading import Loading
from fatigue_core.families.contract import Draws
from fatigue_core.families.coordinates import LOG_HUGE
from fatigue_core.models.weibull_estimators import Floats

# The specimens that are followed, by the logits of their percentiles: closest together in the middle.
_LOGITS = 2 * np.sinh(np.linspace(-3.2, 3.0, 97))
_CLASSES = 1024


@dataclass(frozen=True)
class MinerDraws:
    """`first` is the first pass of a load, and `again` each later one. Answers have a value for each draw."""

    draws: Draws
    first: Loading
    again: Loading

    def _shares(self, loading: Loading, probability: float) -> Floats:
        """(block, draw): n/N for the specimen at this percentile."""
        origin = self.draws.origin
        lives = self.draws.log_life(origin.level(np.maximum(loading.ranges, 1e-30))[:, None], probability)
        harmful = (lives < LOG_HUGE) & (loading.ranges[:, None] > 0)
        return np.asarray(np.exp(-lives) * harmful * (loading.cycles[:, None] / origin.cycles))

    def _sums(self, passes: int, probabilities: Floats) -> Floats:
        first, again = (load.in_classes(_CLASSES, 1) for load in (self.first, self.again))
        sums = np.array([self._shares(first, share).sum(axis=0) for share in probabilities])
        if passes > 1:
            sums += (passes - 1) * np.array([self._shares(again, p).sum(axis=0) for p in probabilities])
        return sums

    def miner_sums(self, passes: int) -> Floats:
        """With the median lives."""
        return np.asarray(self._sums(passes, np.array([0.5]))[0])

    def probability(self, passes: int) -> Floats:
        return _share_failed(self._sums(passes, _percentiles()))

    def stages(self) -> list[Floats]:
        """The probability of failure after each block of the first pass."""
        sums = np.array([np.cumsum(self._shares(self.first, share), axis=0) for share in _percentiles()])
        return [_share_failed(sums[:, block]) for block in range(len(self.first))]

    def repetitions(self, probability: float) -> Floats:
        """The passes until this share has failed. The last one counts by its cycles."""
        first, again = (self._progress(load, probability) for load in (self.first, self.again))
        found = np.full(len(self.draws), np.inf)
        for index in range(len(found)):
            opening, later = first[1][:, index], again[1][:, index]
            if opening[-1] >= 1:
                found[index] = np.interp(1, opening, first[0])
            elif later[-1] > 0:
                whole, rest = divmod(1 - opening[-1], later[-1])
                found[index] = 1 + whole + np.interp(rest, later, again[0])
        return found

    def _progress(self, loading: Loading, probability: float) -> tuple[Floats, Floats]:
        """The share of a pass's cycles, and each draw's sum, from its start to the end of each stretch."""
        length = -(-len(loading) * len(self.draws) // (16 * CELLS)) or 1
        if length > 1:
            length = max(length, len(loading) // 16)
            parts = [loading.take(slice(start, start + length)) for start in range(0, len(loading), length)]
            cycles = np.array([part.total for part in parts])
            sums = np.array(
                [self._shares(part.in_classes(_CLASSES, 1), probability).sum(0) for part in parts]
            )
        else:
            cycles, sums = loading.cycles, self._shares(loading, probability)
        done = np.cumsum(np.append(0.0, cycles)) / (loading.total or 1.0)
        return done, np.cumsum(np.vstack((np.zeros(len(self.draws)), sums)), axis=0)


def _percentiles() -> Floats:
    return np.asarray(1 / (1 + np.exp(-_LOGITS)))


def _share_failed(sums: Floats) -> Floats:
    """From (percentile, draw) sums, which fall with the percentile: the percentile whose sum is one."""
    logs = -np.log(np.maximum(sums, 1e-300))
    logits = np.array([np.interp(0, column, _LOGITS, left=-np.inf, right=np.inf) for column in logs.T])
    return np.asarray(1 / (1 + np.exp(-logits)))
