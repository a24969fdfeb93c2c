"""A sequence of blocks of cycles: what a programme is, and what rainflow counting makes of a history."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fatigue_core.errors import InputError
from fatigue_core.models.options import LARGEST
from fatigue_core.models.weibull_estimators import Floats
from fatigue_core.runs import stress_extremes


@dataclass(frozen=True, eq=False)
class Loading:
    """Blocks in order. A mean stress is NaN where it is not known."""

    ranges: Floats
    means: Floats
    cycles: Floats

    def __post_init__(self) -> None:
        for name, values in (("stress range", self.ranges), ("number of cycles", self.cycles)):
            if len(bad := np.flatnonzero(~((values >= 0) & (values <= LARGEST**2)))):
                raise InputError(
                    f"Block {bad[0] + 1} has {values[bad[0]]:g} as its {name}. Give zero or more."
                )

    @classmethod
    def of_blocks(cls, blocks: Iterable[tuple[float, float] | tuple[float, float, float | None]]) -> Self:
        """From (stress range, cycles) or (stress range, cycles, stress ratio)."""
        rows: list[tuple[float, float, float]] = []
        for stress_range, cycles, *rest in blocks:
            ratio = rest[0] if rest else None
            if ratio == 1:
                raise InputError(
                    f"Block {len(rows) + 1} has a stress ratio of 1. Give σmin/σmax, which is never 1."
                )
            rows.append(
                (
                    stress_range,
                    np.nan if ratio is None else sum(stress_extremes(stress_range, ratio)) / 2,
                    cycles,
                )
            )
        return cls(*np.array(rows, dtype=float).reshape(-1, 3).T)

    def __len__(self) -> int:
        return len(self.cycles)

    @property
    def total(self) -> float:
        return float(self.cycles.sum())

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Loading":
        return Loading(self.ranges[chosen], self.means[chosen], self.cycles[chosen])

    def without_small(self, stress_range: float) -> "Loading":
        """Blocks at or below this range keep their place and cycles, but at zero range."""
        return Loading(np.where(self.ranges > stress_range, self.ranges, 0.0), self.means, self.cycles)

    def scaled(self, factor: float) -> "Loading":
        return Loading(self.ranges * abs(factor), self.means * factor, self.cycles)

    def merged(self) -> "Loading":
        """With equal neighbours as one block."""
        starts = np.flatnonzero(
            (np.diff(self.ranges, prepend=np.nan) != 0) | (np.diff(self.means, prepend=np.nan) != 0)
        )
        cycles = np.add.reduceat(self.cycles, starts) if len(starts) else self.cycles
        return Loading(self.ranges[starts], self.means[starts], cycles)

    def in_classes(self, range_classes: int, mean_classes: int) -> "Loading":
        """The cycles without their order, each class at the average of its members."""
        own = self.take((self.cycles > 0) & (self.ranges > 0))
        if len(own) <= range_classes:
            return own
        keys = _class_of(own.ranges, range_classes) * mean_classes + _class_of(
            np.nan_to_num(own.means), mean_classes
        )
        cycles, ranges, means = (
            np.bincount(keys, own.cycles * weight) for weight in (1.0, own.ranges, own.means)
        )
        held = cycles > 0
        return Loading(ranges[held] / cycles[held], means[held] / cycles[held], cycles[held].astype(float))


def _class_of(values: Floats, classes: int) -> NDArray[np.intp]:
    """Each value's place among equal classes from the lowest value to the highest."""
    places = (values - values.min()) / (np.ptp(values) or 1.0) * classes
    return np.asarray(np.minimum(places, classes - 1), dtype=np.intp)
