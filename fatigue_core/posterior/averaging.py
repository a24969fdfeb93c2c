"""From specimens to the draws of each family, and to the families' weights."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from fatigue_core.errors import FitError
from fatigue_core.families import FAMILIES, Family
from fatigue_core.families.batches import Batch, batches
from fatigue_core.families.contract import FamilyDraws, log_likelihood
from fatigue_core.families.coordinates import Array, Origin
from fatigue_core.families.weibull import FieldDraws
from fatigue_core.family_names import FIELD
from fatigue_core.posterior.mixture import Mixture, shares
from fatigue_core.posterior.sampler import PARTICLES, Sampler
from fatigue_core.runs import Run

# Enough for a decision or a check.
QUICK_DRAWS = 3 * PARTICLES

# No family is exactly true, so the marginal likelihoods are raised to this power: a family loses weight only
# when the results are clearly against it.
EVIDENCE_POWER = 0.5

# The posterior's variance falls with the number of specimens, and so do the draws needed to pin it down.
_DRAWS_TIMES_SPECIMENS = 750 * PARTICLES
_LEAST_DRAWS, _MOST_DRAWS = 15 * PARTICLES, 50 * PARTICLES


@dataclass(frozen=True)
class FamilyPosterior:
    """One family's posterior, and its weight in the average."""

    name: str
    weight: float
    draws: FamilyDraws


@dataclass(frozen=True)
class PosteriorDraws:
    """The families that are averaged. The Weibull field is always fitted, whether it is among them or not."""

    members: tuple[FamilyPosterior, ...]
    field: FieldDraws
    size: int

    def mixture(self, size: int | None = None) -> Mixture:
        parts, weights = zip(*((member.draws, member.weight) for member in self.members), strict=True)
        return Mixture.of(parts, weights, min(size or self.size, self.size))

    def longer(self, times: float) -> Self:
        members = (
            FamilyPosterior(member.name, member.weight, member.draws.longer(times)) for member in self.members
        )
        return type(self)(tuple(members), self.field.longer(times), self.size)


def family_sampler(family: Family, specimens: Sequence[Batch], origin: Origin, seed: int) -> Sampler:
    def evaluate(variates: Array) -> Array:
        draws = family.to_draws(variates, origin)
        return np.where(draws.allowed(), log_likelihood(specimens, draws), -np.inf)

    return Sampler(evaluate, family.dimensions, seed)


def _weights(names: Sequence[str], samplers: dict[str, Sampler]) -> list[float]:
    if len(names) == 1:
        return [1.0]
    evidence = np.array([samplers[name].log_evidence() for name in names])
    weights = np.exp(EVIDENCE_POWER * (evidence - evidence.max()))
    weights *= [FAMILIES[name].prior_weight for name in names]
    return [float(weight) for weight in weights / weights.sum()]


def draw_posterior(
    histories: Collection[Sequence[Run]],
    origin: Origin,
    seed: int,
    families: Sequence[str],
    size: int | None = None,
) -> PosteriorDraws:
    """`size` draws; by default, enough for an interval to repeat from seed to seed.

    With one seed, the weights are the same at any size, and a smaller sample begins a larger one.
    """
    specimens = list(batches(histories, origin))
    if size is None:
        size = min(max(_DRAWS_TIMES_SPECIMENS // max(len(histories), 1), _LEAST_DRAWS), _MOST_DRAWS)
    names = dict.fromkeys((FIELD, *families))
    samplers = {name: family_sampler(FAMILIES[name], specimens, origin, seed) for name in names}
    weights = _weights(families, samplers)
    counts = dict(zip(families, shares(weights, size), strict=True)) | {FIELD: size}
    draws = {
        name: FAMILIES[name].to_draws(sampler.first(max(counts[name], min(size, 2 * PARTICLES))), origin)
        for name, sampler in samplers.items()
    }
    field = cast(FieldDraws, draws[FIELD])
    if not all(map(field.take(slice(PARTICLES)).explains, specimens)):
        raise FitError(
            "No S-N field explains these results. Check them for a wrong unit, swapped columns "
            "or a mistyped value."
        )
    members = (
        FamilyPosterior(name, weight, draws[name]) for name, weight in zip(families, weights, strict=True)
    )
    return PosteriorDraws(tuple(members), field, size)
