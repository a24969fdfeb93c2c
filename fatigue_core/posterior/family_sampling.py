"""One family's sampler, and the families' weights from theirs."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fatigue_core.families import Family
from fatigue_core.families.batches import Batch
from fatigue_core.families.contract import log_likelihood
from fatigue_core.families.coordinates import Array, Origin
from fatigue_core.posterior.sampler import PARTICLES, Sampler

# No family is exactly true, so the marginal likelihoods are raised to this power: a family loses weight only
# when the results are clearly against it.
EVIDENCE_POWER = 0.5


def family_sampler(
    family: Family,
    specimens: Sequence[Batch],
    origin: Origin,
    seed: int,
    log_prior_ratio: Callable[[Array], Array] | None = None,
    particles: int = PARTICLES,
) -> Sampler:
    """`log_prior_ratio` turns the family's ordinary prior into another."""

    def evaluate(variates: Array) -> Array:
        draws = family.to_draws(variates, origin)
        values = np.where(draws.allowed(), log_likelihood(specimens, draws), -np.inf)
        return values if log_prior_ratio is None else values + log_prior_ratio(variates)

    return Sampler(evaluate, family.dimensions, seed, particles)


def family_weights(prior_weights: Mapping[str, float], samplers: Mapping[str, Sampler]) -> dict[str, float]:
    if len(prior_weights) == 1:
        return dict.fromkeys(prior_weights, 1.0)
    evidence = np.array([samplers[name].log_evidence() for name in prior_weights])
    weights = np.exp(EVIDENCE_POWER * (evidence - evidence.max())) * list(prior_weights.values())
    return dict(zip(prior_weights, (weights / weights.sum()).tolist(), strict=True))
