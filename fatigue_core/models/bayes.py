"""The default fit as one of the models: its entry in the catalogue, and its law for goodness of fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fatigue_core.field import WeibullField
from fatigue_core.models.options import Options
from fatigue_core.models.weibull_fit import FieldLaw, damage_of
from fatigue_core.posterior import Posterior, fit_posterior
from fatigue_core.posterior.sampling import QUICK_DRAWS
from fatigue_core.runs import Run

AVERAGED_DRAWS = 200


def fit_bayes(runs: Sequence[Run], options: Options) -> Posterior:
    posterior = fit_posterior(runs, options.seed, options.use)
    return posterior if options.length_ratio == 1 else posterior.longer(options.length_ratio)


@dataclass(frozen=True)
class PosteriorLaw:
    """A specimen's percentile is its mean over the posterior; new specimens come from the central field."""

    posterior: Posterior

    @cached_property
    def _specimens(self) -> Posterior:
        return self.posterior.longer(1 / self.posterior.length_ratio)

    @cached_property
    def _fields(self) -> list[WeibullField]:
        return self._specimens.fields(AVERAGED_DRAWS)

    def hazard(self, history: Sequence[Run]) -> float:
        survival = sum(math.exp(-field.hazard(damage_of(field, history))) for field in self._fields)
        return -math.log(max(survival / len(self._fields), 1e-300))

    def cycles_until(self, hazard: float, history: Sequence[Run]) -> float:
        return FieldLaw(self._specimens.field).cycles_until(hazard, history)

    def refit(self, runs: Sequence[Run]) -> "PosteriorLaw":
        return PosteriorLaw(fit_posterior(runs, self.posterior.seed, draws=QUICK_DRAWS))
