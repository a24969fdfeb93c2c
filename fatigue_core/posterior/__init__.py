"""The default fit: the Weibull field by its exact likelihood, with a posterior."""

from fatigue_core.posterior.fit import Posterior, fit_posterior
from fatigue_core.posterior.prior import PRIOR_DESCRIPTION

__all__ = ["PRIOR_DESCRIPTION", "Posterior", "fit_posterior"]
