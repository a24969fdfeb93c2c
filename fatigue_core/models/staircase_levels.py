"""The levels of a staircase: a constant difference or a constant factor apart, and possibly rounded."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import linear_regression
from typing import Self

# Levels may miss even spacing by this share of a step, because set-points are rounded.
STEP_TOLERANCE = 0.1
# The same for coarsely rounded levels, such as 285, 300, 315, 335.
COARSE_TOLERANCE = 0.2
# Levels within one of these shares of each other may be one level, measured or set a little differently.
_SAME_LEVEL = (0.002, 0.005, 0.012, 0.025)
_LARGEST_FACTOR = 1.35
_MOST_PAIRS = 12


@dataclass(frozen=True)
class Spacing:
    """Level i is at origin + i·step: in the stress range or, with `by_factor`, in its log₁₀.

    `miss` is the largest distance of a tested level from its place, in steps.
    """

    origin: float
    step: float
    by_factor: bool = False
    miss: float = 0.0

    @classmethod
    def through(cls, levels: Mapping[int, float], by_factor: bool) -> Self:
        """Through the lowest and the highest of these numbered levels. `miss` is from a least-squares fit."""
        places = [math.log10(level) if by_factor else level for level in levels.values()]
        step, origin = linear_regression(list(levels), places)
        miss = max(abs((place - origin) / step - i) for i, place in zip(levels, places, strict=True))
        low, high = min(levels), max(levels)
        step = (max(places) - min(places)) / (high - low)
        return cls(min(places) - low * step, step, by_factor, miss)

    @classmethod
    def best(cls, levels: Mapping[int, float]) -> Self:
        """The kind of step that fits the levels better; a constant difference where both fit."""
        even, factor = cls.through(levels, False), cls.through(levels, True)
        return factor if factor.miss < even.miss - 1e-9 else even

    def level(self, number: float) -> float:
        place = self.origin + number * self.step
        return math.pow(10, place) if self.by_factor else place

    def number(self, level: float) -> float:
        return ((math.log10(level) if self.by_factor else level) - self.origin) / self.step


def level_sets(levels: Sequence[float], broke: Sequence[bool]) -> Iterator[dict[float, int]]:
    """Each evenly spaced set of levels that could hold a staircase, as the number of each tested level.

    A staircase turns somewhere, so each set grows from a level with runouts and a higher one with failures.
    """
    seen = []
    for width in _SAME_LEVEL:
        groups = _group(levels, width)
        means = {level: sum(group) / len(group) for group in groups for level in group}
        failures, runouts = dict.fromkeys(means.values(), 0), dict.fromkeys(means.values(), 0)
        for level, failed in zip(levels, broke, strict=True):
            (failures if failed else runouts)[means[level]] += 1
        pairs = [
            (min(runouts[low], failures[high]), low / high, low, high)
            for low in runouts
            for high in failures
            if runouts[low] and failures[high] and 1 + 2.5 * width < high / low < _LARGEST_FACTOR
        ]
        for *_, low, high in sorted(pairs, reverse=True)[:_MOST_PAIRS]:
            for tolerance in (STEP_TOLERANCE / 2, COARSE_TOLERANCE):
                numbers = {mean: i for i, mean in enumerate(_grow([low, high], list(failures), tolerance))}
                found = {level: numbers[mean] for level, mean in means.items() if mean in numbers}
                if found not in seen:
                    seen.append(found)
                    yield found


def _group(levels: Sequence[float], width: float) -> list[list[float]]:
    groups: list[list[float]] = []
    for level in sorted(levels):
        if groups and level <= groups[-1][0] * (1 + width):
            groups[-1].append(level)
        else:
            groups.append([level])
    return groups


def _grow(chosen: list[float], levels: Sequence[float], tolerance: float) -> list[float]:
    """Add the level above or below that keeps the spacing most even, for as long as one does."""
    while True:
        spacing = Spacing.best(dict(enumerate(chosen)))
        options = [[level, *chosen] for level in levels if spacing.number(level) > -1.7 and level < chosen[0]]
        options += [
            [*chosen, level]
            for level in levels
            if level > chosen[-1] and spacing.number(level) < len(chosen) + 0.7
        ]
        miss, longer = min(
            ((Spacing.best(dict(enumerate(one))).miss, one) for one in options), default=(1, [])
        )
        if miss > tolerance:
            return chosen
        chosen = longer
