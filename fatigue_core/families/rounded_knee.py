"""Two straight lines joined by a hyperbola. A wide rounding is close to a random fatigue limit."""

import numpy as np

from fatigue_core.families.contract import Family
from fatigue_core.families.coordinates import Array, Origin
from fatigue_core.families.two_slopes import (
    LIFE_SCATTER_SPREAD,
    SHARED_PRIOR,
    SLOPE_SPREAD,
    TwoSlopeDraws,
    two_slopes,
    with_knee_kept,
)

WIDTH, WIDTH_SPREAD = 1.5, 0.8

_PRIOR = (
    *SHARED_PRIOR,
    f"Half the length of the rounding, in ln N, is log-normal about {WIDTH}, with a deviation "
    f"of {WIDTH_SPREAD}.",
)


def to_draws(variates: Array, origin: Origin) -> TwoSlopeDraws:
    width = WIDTH * np.exp(WIDTH_SPREAD * variates[-2].clip(-9, 9))
    return two_slopes(np.delete(variates, -2, axis=0), origin, width)


def at_other_life(variates: Array, shift: float) -> Array:
    """The slope and the scatter of ln N are drawn at N_r, so both follow the curve to the new one."""
    moved, origin = with_knee_kept(variates, shift), Origin(1.0, 1.0)
    growth = np.log(to_draws(variates, origin).upper_slope / to_draws(moved, origin).upper_slope)
    moved[1] += growth / SLOPE_SPREAD
    moved[3] += growth / LIFE_SCATTER_SPREAD
    return moved


FAMILY = Family("rounded-knee", "rounded knee", 0.25, 9, to_draws, _PRIOR, at_other_life)
