"""Specimens' histories as arrays, so that a likelihood takes many specimens and many fields at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from fatigue_core.families.coordinates import Array, Origin
from fatigue_core.field import Block
from fatigue_core.runs import Run

# Specimens taken at a time: the arrays then stay in the processor's cache, whatever the size of the file.
_BATCH = 48


@dataclass(frozen=True)
class Batch:
    """Specimens with the same number of runs and the same fate. Arrays are (run, specimen, 1)."""

    specimens: tuple[str, ...]
    failed: bool
    levels: Array
    lives: Array

    @property
    def steps(self) -> Iterator[tuple[Array, Array]]:
        """The level and the life of each run, in order."""
        return zip(self.levels, self.lives, strict=True)


def steps_of(blocks: Iterable[Block], origin: Origin) -> list[tuple[Array, Array]]:
    """As `Batch.steps`, for one specimen."""
    return [(origin.level(level), origin.life(cycles)) for level, cycles in blocks if cycles > 0]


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
