"""Draws of several families side by side, each in proportion to its weight."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from fatigue_core.families.batches import Batch
from fatigue_core.families.contract import FamilyDraws
from fatigue_core.families.coordinates import Array, Index, Origin
from fatigue_core.families.weibull import FieldDraws
from fatigue_core.field import Block, WeibullField


def shares(weights: Sequence[float], size: int) -> list[int]:
    """Whole numbers in proportion to the weights, which add up to `size`."""
    edges = [round(size * reached / sum(weights)) for reached in accumulate(weights)]
    return [end - start for start, end in pairwise([0, *edges])]


@dataclass(frozen=True)
class Mixture:
    """The `Draws` of the average: one family's after another's, all of equal weight."""

    parts: tuple[FamilyDraws, ...]

    @classmethod
    def of(cls, parts: Sequence[FamilyDraws], weights: Sequence[float], size: int) -> Self:
        """The first draws of each part, so that a smaller sample is the beginning of a larger one."""
        counts = zip(parts, shares(weights, size), strict=True)
        return cls(tuple(part.take(slice(count)) for part, count in counts if count))

    @property
    def origin(self) -> Origin:
        return self.parts[0].origin

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    @property
    def _spans(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(accumulate(map(len, self.parts), initial=0))]

    def take(self, index: Index) -> Self:
        """The draws at these places, which must rise."""
        places = np.arange(len(self))[index]
        parts = (
            part.take(places[(span.start <= places) & (places < span.stop)] - span.start)
            for part, span in zip(self.parts, self._spans, strict=True)
        )
        return type(self)(tuple(part for part in parts if len(part)))

    def spread_evenly(self, number: int) -> Self:
        return self.take(np.linspace(0, len(self) - 1, number).astype(np.intp))

    def longer(self, times: float) -> Self:
        return type(self)(tuple(part.longer(times) for part in self.parts))

    def joined(self, answer: Callable[[FamilyDraws], Array]) -> Array:
        """Each part's answer, side by side."""
        return np.concatenate([answer(part) for part in self.parts], axis=-1)

    def log_strength(self, cycles: float, probability: float) -> Array:
        return self.joined(lambda part: part.log_strength(cycles, probability))

    def log_life(self, level: Array, probability: float) -> Array:
        return self.joined(lambda part: part.log_life(level, probability))

    def log_likelihood(self, batch: Batch) -> Array:
        return self.joined(lambda part: part.log_likelihood(batch))

    def field(self, index: int) -> WeibullField:
        """The draw at this place, which must be one of the Weibull field. Those come first."""
        (part,) = self.take(np.array([index])).parts
        if not isinstance(part, FieldDraws):
            raise IndexError(f"Draw {index} belongs to a family with a knee. Use the fit's fields().")
        return part.field(0)

    def total_hazard(self, batch: Batch) -> Array:
        return self.joined(lambda part: part.total_hazard(batch))

    def added_hazard(self, survived: Sequence[Block], level: Array, life: Array) -> Array:
        return self.joined(lambda part: part.added_hazard(survived, level, life))

    def further_cycles(self, survived: Sequence[Block], level: Array, hazard: Array) -> Array:
        spans = zip(self.parts, self._spans, strict=True)
        found = [part.further_cycles(survived, level, hazard[..., span]) for part, span in spans]
        return np.concatenate(found, axis=-1)
