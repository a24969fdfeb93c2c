"""The exact likelihood of `WeibullField.log_likelihood`, for many fields at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fatigue_core.posterior.draws import LOG_HUGE, NEW, TINY, Array, Draws, Origin, Wear
from fatigue_core.runs import Run

# Specimens taken at a time: the arrays then stay in the processor's cache, whatever the size of the file.
_BATCH = 48

# An impossible failure costs this much, and more the further off it is, instead of −∞. The posterior is the
# same, and the sampler can find its way from a prior under which hardly any field explains the results.
_IMPOSSIBLE = 1e4


@dataclass(frozen=True)
class Batch:
    """Specimens with the same number of runs and the same fate. Arrays are (run, specimen, 1)."""

    specimens: tuple[str, ...]
    failed: bool
    levels: Array
    lives: Array

    def wear(self, draws: Draws, runs: int | None = None) -> Wear:
        wear = NEW
        for level, life in zip(self.levels[:runs], self.lives[:runs], strict=True):
            wear = draws.carry(wear, level, life)
        return wear

    def damage(self, draws: Draws) -> Array:
        if len(self.levels) == 1:
            return draws.damage(self.levels[0], self.lives[0])
        return self.wear(draws).damage

    def possible(self, draws: Draws) -> bool:
        """Whether nearly all of these fields allow every result."""
        return not self.failed or bool(np.mean(draws.reduced(self.damage(draws)).min(axis=0) > 0) > 0.9)

    def log_likelihood(self, draws: Draws) -> Array:
        if not self.failed:
            return np.asarray(-draws.hazard(self.damage(draws)).sum(axis=0))
        excess = draws.excess(self.levels[-1])
        if len(self.levels) == 1:
            reduced = excess * self.lives[0]
            reduced /= draws.slope
            reduced += self.levels[0]
            reduced -= draws.centre + draws.location
            reduced /= draws.scale
            total = np.zeros_like(draws.slope)
        else:
            wear = self.wear(draws)
            reduced = draws.reduced(wear.damage)
            total = np.maximum(self.lives[-1] - wear.life, -LOG_HUGE).clip(max=0).sum(axis=0)
        margin = np.minimum(reduced.min(axis=0), excess.min(axis=0))
        total -= np.where(margin > 0, 0, _IMPOSSIBLE * (1 - np.maximum(margin, -1e6)))
        total += len(self.specimens) * np.log(draws.shape / (draws.scale * draws.slope))
        total += np.log(np.maximum(excess, TINY, out=excess), out=excess).sum(axis=0)
        logs = np.log(np.maximum(reduced, TINY, out=reduced), out=reduced)
        total += (draws.shape - 1) * logs.sum(axis=0)
        logs *= draws.shape
        total -= np.exp(logs.clip(-LOG_HUGE, LOG_HUGE, out=logs), out=logs).sum(axis=0)
        return total


def batches(histories: Iterable[Sequence[Run]], origin: Origin) -> Iterator[Batch]:
    """The specimens in an order of their own, so that the order of a file changes nothing."""
    groups: defaultdict[tuple[int, bool], list[list[Run]]] = defaultdict(list)
    for history in histories:
        if runs := [run for run in history if run.cycles > 0]:
            groups[len(runs), runs[-1].failed].append(runs)
    for (_, failed), group in sorted(groups.items()):
        group.sort(key=lambda runs: [(run.stress_range, run.cycles) for run in runs])
        for start in range(0, len(group), _BATCH):
            part = group[start : start + _BATCH]
            yield Batch(
                tuple(runs[0].specimen for runs in part),
                failed,
                origin.level([[run.stress_range for run in runs] for runs in part]).T[:, :, None].copy(),
                origin.life([[run.cycles for run in runs] for runs in part]).T[:, :, None].copy(),
            )


def log_likelihood(specimens: Iterable[Batch], draws: Draws) -> Array:
    total = np.zeros(len(draws))
    for batch in specimens:
        total += batch.log_likelihood(draws)
    return total
