"""The default fit as one of the models: its entry in the catalogue, and its law for goodness of fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fatigue_core.families.contract import hazard_after
from fatigue_core.families.coordinates import LOG_HUGE
from fatigue_core.family_names import FIELD
from fatigue_core.models.options import Options
from fatigue_core.models.weibull_fit import FieldLaw
from fatigue_core.posterior import Posterior, fit_posterior
from fatigue_core.posterior.averaging import QUICK_DRAWS
from fatigue_core.posterior.mixture import Mixture
from fatigue_core.posterior.related import related_series
from fatigue_core.runs import Run

AVERAGED_DRAWS = 200


def fit_bayes(runs: Sequence[Run], options: Options) -> Posterior:
    related = related_series(options.related)
    posterior = fit_posterior(runs, options.seed, options.use, families=options.families, related=related)
    return posterior if options.length_ratio == 1 else posterior.longer(options.length_ratio)


@dataclass(frozen=True)
class PosteriorLaw:
    """A specimen's percentile is its mean over the posterior; new specimens come from the central draw."""

    posterior: Posterior

    @cached_property
    def _specimens(self) -> Posterior:
        return self.posterior.longer(1 / self.posterior.length_ratio)

    @cached_property
    def _draws(self) -> Mixture:
        return self._specimens.draws.spread_evenly(AVERAGED_DRAWS)

    @cached_property
    def _central(self) -> Mixture:
        draws = self._specimens.draws
        return draws.take(np.array([self._specimens.central_index(draws)]))

    def hazard(self, history: Sequence[Run]) -> float:
        hazards = hazard_after(self._draws, [(run.stress_range, run.cycles) for run in history])
        return -math.log(max(float(np.exp(-hazards.astype(float)).mean()), 1e-300))

    def cycles_until(self, hazard: float, history: Sequence[Run]) -> float:
        if self.posterior.family_names == (FIELD,):
            return FieldLaw(self._specimens.field).cycles_until(hazard, history)
        draws, earlier = self._central, [(run.stress_range, run.cycles) for run in history[:-1]]
        left = np.maximum(hazard - hazard_after(draws, earlier), 0)
        cycles = float(draws.further_cycles(earlier, draws.origin.level(history[-1].stress_range), left)[0])
        return cycles if cycles < draws.origin.cycles * math.exp(LOG_HUGE - 1) else math.inf

    def refit(self, runs: Sequence[Run]) -> "PosteriorLaw":
        seed, families = self.posterior.seed, self.posterior.family_names
        return PosteriorLaw(
            fit_posterior(runs, seed, draws=QUICK_DRAWS, families=families, related=self.posterior.related)
        )
