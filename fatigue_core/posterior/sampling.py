"""From specimens to draws of the posterior."""

from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np

from fatigue_core.errors import FitError
from fatigue_core.posterior import prior
from fatigue_core.posterior.draws import Array, Draws, Origin
from fatigue_core.posterior.likelihood import batches, log_likelihood
from fatigue_core.posterior.sampler import PARTICLES, sample
from fatigue_core.runs import Run

# Enough for a decision or a check.
QUICK_DRAWS = 3 * PARTICLES

# The posterior's variance falls with the number of specimens, and so do the draws needed to pin it down.
_DRAWS_TIMES_SPECIMENS = 750 * PARTICLES
_LEAST_DRAWS, _MOST_DRAWS = 15 * PARTICLES, 50 * PARTICLES


def draw_posterior(
    histories: Collection[Sequence[Run]], origin: Origin, seed: int, size: int | None = None
) -> Draws:
    """`size` draws; by default, enough for an interval to repeat from seed to seed.

    With one seed, a smaller sample is the beginning of a larger one.
    """
    specimens = list(batches(histories, origin))

    def evaluate(variates: Array) -> Array:
        draws = prior.to_draws(variates, origin)
        return np.where(prior.allowed(draws), log_likelihood(specimens, draws), -np.inf)

    if size is None:
        size = min(max(_DRAWS_TIMES_SPECIMENS // max(len(histories), 1), _LEAST_DRAWS), _MOST_DRAWS)
    generations = islice(sample(evaluate, prior.DIMENSIONS, seed), -(-size // PARTICLES))
    draws = prior.to_draws(np.concatenate(list(generations), axis=1)[:, :size], origin)
    if not all(batch.possible(draws.take(slice(PARTICLES))) for batch in specimens):
        raise FitError(
            "No S-N field explains these results. Check them for a wrong unit, swapped columns "
            "or a mistyped value."
        )
    return draws
