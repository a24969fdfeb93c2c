"""The default fit: a posterior by the exact likelihood, averaged over curve families."""

from fatigue_core.families.weibull import FAMILY as _FIELD
from fatigue_core.posterior.fit import FamilyWeight, Posterior, fit_posterior

PRIOR_DESCRIPTION = _FIELD.prior_description

__all__ = ["PRIOR_DESCRIPTION", "FamilyWeight", "Posterior", "fit_posterior"]
