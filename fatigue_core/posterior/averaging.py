"""From specimens to the draws of each family, and to the families' weights."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from fatigue_core.errors import FitError
from fatigue_core.families import FAMILIES
from fatigue_core.families.batches import batches
from fatigue_core.families.contract import FamilyDraws
from fatigue_core.families.coordinates import Origin
from fatigue_core.families.weibull import FieldDraws
from fatigue_core.family_names import FIELD
from fatigue_core.posterior.family_sampling import family_sampler, family_weights
from fatigue_core.posterior.mixture import Mixture, shares
from fatigue_core.posterior.related import BorrowedPrior, RelatedSeries
from fatigue_core.posterior.sampler import PARTICLES
from fatigue_core.runs import Run

# Enough for a decision or a check.
QUICK_DRAWS = 3 * PARTICLES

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
    borrowed: tuple[float, ...] = ()  # for each related series, the probability that the results follow it

    def mixture(self, size: int | None = None) -> Mixture:
        parts, weights = zip(*((member.draws, member.weight) for member in self.members), strict=True)
        return Mixture.of(parts, weights, min(size or self.size, self.size))

    def longer(self, times: float) -> Self:
        members = (
            FamilyPosterior(member.name, member.weight, member.draws.longer(times)) for member in self.members
        )
        return replace(self, members=tuple(members), field=self.field.longer(times))


def draw_posterior(
    histories: Collection[Sequence[Run]],
    origin: Origin,
    seed: int,
    families: Sequence[str],
    size: int | None = None,
    related: Sequence[RelatedSeries] = (),
) -> PosteriorDraws:
    """`size` draws; by default, enough for an interval to repeat from seed to seed.

    With one seed, the weights are the same at any size, and a smaller sample begins a larger one.
    """
    specimens = list(batches(histories, origin))
    if size is None:
        size = min(max(_DRAWS_TIMES_SPECIMENS // max(len(histories), 1), _LEAST_DRAWS), _MOST_DRAWS)
    names = dict.fromkeys((FIELD, *families))
    priors = {name: BorrowedPrior.of(FAMILIES[name], related, families, origin) for name in names if related}
    samplers = {
        name: family_sampler(
            FAMILIES[name], specimens, origin, seed, priors[name].log_ratio if priors else None
        )
        for name in names
    }
    prior_weights = {
        name: priors[name].weight if priors else FAMILIES[name].prior_weight for name in families
    }
    weights = list(family_weights(prior_weights, samplers).values())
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
    borrowed = np.zeros(len(related))
    for name, weight in zip(families if priors else (), weights, strict=False):
        borrowed += weight * priors[name].shares(samplers[name].first(2 * PARTICLES))
    return PosteriorDraws(tuple(members), field, size, tuple(borrowed.tolist()))
