"""Learning from earlier series of a similar material.

A related series centres the prior of everything but the strength. The prior is a mixture: one part for each
related series, and one that is the ordinary prior. The results weigh the parts, and so can reject a relation.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from fatigue_core.errors import FitError, InputError
from fatigue_core.families import FAMILIES, Family
from fatigue_core.families.batches import batches
from fatigue_core.families.contract import FamilyDraws
from fatigue_core.families.coordinates import FLOAT, Array, Origin
from fatigue_core.family_names import FIELD
from fatigue_core.files.frames import runs_and_warnings
from fatigue_core.messages import option
from fatigue_core.posterior.family_sampling import family_sampler, family_weights
from fatigue_core.posterior.mixture import shares
from fatigue_core.posterior.origin import origin_of
from fatigue_core.runs import Run, histories, select, stress_ratios

# The prior probability that none of the series is related after all.
UNRELATED = 0.2
# How far related series differ in each variate, as a share of the ordinary prior's deviation. For the slope
# and the scatter that is about 25 %.
BETWEEN_SERIES = 0.33
_KEPT = math.sqrt(1 - BETWEEN_SERIES**2)  # so that series differ as widely as the ordinary prior says
FEWEST_FAILURES = 4
# A series lends only a mean and a covariance, which are then widened, so a small sample is enough.
_PARTICLES = 400


@dataclass(frozen=True)
class RelatedSeries:
    """Earlier results to learn from. Their unit and their strength do not matter."""

    name: str
    runs: tuple[Run, ...]

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    @classmethod
    def of(cls, runs: Iterable[Run], number: int) -> "RelatedSeries":
        """Named after their file, or else by their number. Refused if they cannot teach anything."""
        runs, _ = runs_and_warnings(runs, None)
        if isinstance(runs, RelatedSeries):
            series = runs
        elif isinstance(runs, Run | str | bytes) or not isinstance(runs, Iterable):
            raise InputError(
                f"{option('related')} takes a list of series, each a list of runs.",
                code="invalid_option",
            )
        else:
            series = cls(getattr(runs, "source", "") or f"series {number}", tuple(runs))
        valid = select(series.runs)
        if (ratios := len(stress_ratios(valid))) > 1:
            raise InputError(
                f"The related {series.name} holds {ratios} stress ratios. Give one ratio for each series.",
                code="several_ratios",
            )
        if (failures := sum(run.failed for run in valid)) < FEWEST_FAILURES:
            raise FitError(
                f"The related {series.name} has {failures} failure(s), too few to show a scatter. "
                f"Give one with at least {FEWEST_FAILURES}, or leave it out.",
                code="too_few_results",
            )
        return series


def related_series(related: Iterable[Iterable[Run]] | None) -> tuple[RelatedSeries, ...]:
    return tuple(RelatedSeries.of(runs, number) for number, runs in enumerate(related or (), 1))


@dataclass(frozen=True)
class _SeriesFit:
    cycles: float  # of its origin
    weights: dict[str, float]
    variates: dict[str, Array]


@lru_cache(maxsize=32)
def _fit_alone(runs: tuple[Run, ...], families: tuple[str, ...]) -> _SeriesFit:
    """With a seed of its own, so that a campaign works it out once."""
    origin = origin_of(select(runs))
    specimens = list(batches(histories(runs).values(), origin))
    samplers = {
        name: family_sampler(FAMILIES[name], specimens, origin, 0, particles=_PARTICLES)
        for name in {FIELD, *families}
    }
    weights = family_weights({name: FAMILIES[name].prior_weight for name in families}, samplers)
    variates = {name: sampler.first(2 * _PARTICLES) for name, sampler in samplers.items()}
    return _SeriesFit(origin.cycles, weights, variates)


def similar_fields(
    series: RelatedSeries, families: Sequence[str], number: int, seed: int
) -> list[FamilyDraws]:
    """Single draws of fields that differ from this series as the prior expects, at its own strength."""
    fit, rng = _fit_alone(series.runs, tuple(families)), np.random.default_rng(seed)
    origin, found = origin_of(select(series.runs)), []
    for name, count in zip(fit.weights, shares(list(fit.weights.values()), number), strict=True):
        variates = fit.variates[name][:, rng.permutation(fit.variates[name].shape[1])]
        variates[1:] = _KEPT * variates[1:] + BETWEEN_SERIES * rng.standard_normal(variates[1:].shape)
        draws = FAMILIES[name].to_draws(variates, origin)
        found += [draws.take(np.array([index])) for index in np.flatnonzero(draws.allowed())[:count]]
    return [found[index] for index in rng.permutation(len(found))]


@dataclass(frozen=True)
class BorrowedPrior:
    """One family's prior: for each related series a normal law in the variates, and the ordinary prior."""

    weight: float  # of the family
    log_heights: Array  # (series + 1, 1); the ordinary prior comes last
    means: Array  # (series, variate, 1)
    inverse_roots: Array  # (series, variate, variate)

    @classmethod
    def of(
        cls, family: Family, related: Sequence[RelatedSeries], families: Sequence[str], origin: Origin
    ) -> Self:
        fits = [_fit_alone(series.runs, tuple(families)) for series in related]
        ordinary = family.prior_weight / sum(FAMILIES[name].prior_weight for name in {family.name, *families})
        masses = [(1 - UNRELATED) / len(fits) * fit.weights.get(family.name, ordinary) for fit in fits]
        masses.append(UNRELATED * ordinary)
        means, roots = [], []
        for fit in fits:
            shift = math.log(origin.cycles / fit.cycles)
            variates = family.at_other_life(fit.variates[family.name].astype(float), shift)[1:]
            means.append(_KEPT * variates.mean(axis=1, keepdims=True))
            spread = _KEPT**2 * np.cov(variates) + BETWEEN_SERIES**2 * np.eye(len(variates))
            roots.append(np.linalg.cholesky(spread))
        sizes = [*(np.log(np.diag(root)).sum() for root in roots), 0.0]
        heights = np.log(np.maximum(masses, 1e-30) / sum(masses)) - sizes
        parts = (heights[:, None], means, np.linalg.inv(roots))
        return cls(sum(masses), *(np.asarray(part, FLOAT) for part in parts))

    def _log_parts(self, variates: Array) -> Array:
        """(series + 1, draw): each part's density over the ordinary prior's."""
        shape = variates[1:]
        gains = np.square(shape).sum(axis=0) - np.square(self.inverse_roots @ (shape - self.means)).sum(
            axis=1
        )
        return np.asarray(self.log_heights + np.vstack((0.5 * gains, np.zeros_like(shape[:1]))))

    def log_ratio(self, variates: Array) -> Array:
        """This prior's density over the ordinary one."""
        logs = self._log_parts(variates)
        top = logs.max(axis=0)
        return np.asarray(top + np.log(np.exp(np.maximum(logs - top, -60)).sum(axis=0)))

    def shares(self, variates: Array) -> Array:
        """For each series, its probability given these draws of the posterior."""
        logs = self._log_parts(variates) - self.log_ratio(variates)
        return np.asarray(np.exp(np.maximum(logs[:-1], -60)).mean(axis=1, dtype=float))
