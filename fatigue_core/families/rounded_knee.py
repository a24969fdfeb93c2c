"""Two straight lines joined by a hyperbola. A wide rounding is close to a random fatigue limit."""

import numpy as np

from fatigue_core.families.contract import Family
from fatigue_core.families.coordinates import Array, Origin
from fatigue_core.families.two_slopes import SHARED_PRIOR, TwoSlopeDraws, two_slopes

WIDTH, WIDTH_SPREAD = 1.5, 0.8

_PRIOR = (
    *SHARED_PRIOR,
    f"Half the length of the rounding, in ln N, is log-normal about {WIDTH}, with a deviation "
    f"of {WIDTH_SPREAD}.",
)


def to_draws(variates: Array, origin: Origin) -> TwoSlopeDraws:
    width = WIDTH * np.exp(WIDTH_SPREAD * variates[-2].clip(-9, 9))
    return two_slopes(np.delete(variates, -2, axis=0), origin, width)


FAMILY = Family("rounded-knee", "rounded knee", 0.25, 9, to_draws, _PRIOR)
