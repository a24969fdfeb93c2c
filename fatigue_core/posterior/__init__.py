"""The default fit: a posterior by the exact likelihood, averaged over curve families."""

from fatigue_core.families.weibull import FAMILY as _FIELD
from fatigue_core.posterior.fit import Borrowed, FamilyWeight, Posterior, fit_posterior
from fatigue_core.posterior.related import RelatedSeries

PRIOR_DESCRIPTION = _FIELD.prior_description

__all__ = ["PRIOR_DESCRIPTION", "Borrowed", "FamilyWeight", "Posterior", "RelatedSeries", "fit_posterior"]
