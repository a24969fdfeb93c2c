"""What a curve family offers to the sampler, and to everything that reads a fit."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from fatigue_core.families.batches import Batch, steps_of
from fatigue_core.families.coordinates import Array, Index, Origin
from fatigue_core.field import Block


class Draws(Protocol):
    """Many S-N fields at once, each with its damage rule. Every answer has one value for each of them.

    A specimen survives a cumulative hazard H with probability exp(−H). `survived` lists the blocks that a
    specimen has behind it, in order.
    """

    @property
    def origin(self) -> Origin: ...

    def __len__(self) -> int: ...

    def take(self, index: Index) -> Self: ...

    def longer(self, times: float) -> Self:
        """The same fields for a piece `times` as long as the specimens."""
        ...

    def log_strength(self, cycles: float, probability: float) -> Array:
        """The level at which this share has failed by `cycles`; infinite where none is high enough."""
        ...

    def log_life(self, level: Array, probability: float) -> Array:
        """The life by which this share has failed; `LOG_HUGE` stands for never."""
        ...

    def total_hazard(self, batch: Batch) -> Array:
        """(specimen, draw): the hazard at the end of each specimen's history."""
        ...

    def added_hazard(self, survived: Sequence[Block], level: Array, life: Array) -> Array:
        """The hazard of one more block."""
        ...

    def further_cycles(self, survived: Sequence[Block], level: Array, hazard: Array) -> Array:
        """The cycles at this level that add `hazard`: the inverse of `added_hazard`."""
        ...


class FamilyDraws(Draws, Protocol):
    """Draws of one family. Its `damage` is the variable in which the specimens scatter."""

    @property
    def slope(self) -> Array:
        """The slope m of the median curve where the failures lie."""
        ...

    def allowed(self) -> NDArray[np.bool_]:
        """Where the prior is above zero."""
        ...

    def damage_at(self, hazard: Array | float) -> Array: ...

    def log_likelihood(self, batch: Batch) -> Array:
        """A survivor gives its probability of survival, and a failure its density in ln N of the last run."""
        ...


@dataclass(frozen=True)
class Family:
    """`to_draws` is the prior: it maps standard normal variates, of shape (dimensions, draws), to fields.

    The first variate sets the strength alone. The last is the one that the others' posterior depends on most.
    `at_other_life` gives the variates of the same curve shapes when the origin's ln N moves by a shift.
    """

    name: str
    title: str
    prior_weight: float
    dimensions: int
    to_draws: Callable[[Array, Origin], FamilyDraws]
    prior_description: tuple[str, ...]
    at_other_life: Callable[[Array, float], Array] = lambda variates, shift: variates


def log_likelihood(specimens: Iterable[Batch], draws: FamilyDraws) -> Array:
    total = np.zeros(len(draws))
    for batch in specimens:
        total += draws.log_likelihood(batch)
    return total


def hazard_after(draws: Draws, blocks: Sequence[Block]) -> Array:
    """The cumulative hazard of one specimen at the end of these blocks."""
    steps = steps_of(blocks, draws.origin)
    if not steps:
        return np.zeros(len(draws))
    levels, lives = (np.reshape(values, (-1, 1, 1)) for values in zip(*steps, strict=True))
    return np.asarray(draws.total_hazard(Batch(("",), False, levels, lives))[0])
