"""The prior of the default fit: five standard normal variates, mapped to a field.

It is centred on the data's own stresses and lives, so it has no unit.
"""

import math
from collections.abc import Iterable
from statistics import geometric_mean

import numpy as np
from numpy.typing import NDArray

from fatigue_core.posterior.draws import MEDIAN_HAZARD, Array, Draws, Origin
from fatigue_core.runs import Run

DIMENSIONS = 5

STRENGTH_SPREAD = 0.6
SLOPE, SLOPE_SPREAD = 8.0, 0.85
LIFE_SCATTER, LIFE_SCATTER_SPREAD = 0.5, 0.75
CURVATURE = 0.12
SHAPES = (1.1, 50.0)
# A Weibull law of this shape has no skew. Few results hardly tell the shape, and a prior that leaned towards
# smaller ones would assume a short lower tail, which puts low quantiles too high.
SYMMETRIC_SHAPE = 3.6

PRIOR_DESCRIPTION = (
    "The reference life N_r is the geometric mean of the lives of the failures.",
    "The median strength at N_r is log-normal about the geometric mean of their stress ranges, "
    f"with a deviation of {STRENGTH_SPREAD}.",
    f"The slope m at N_r is log-normal about {SLOPE:g}, with a deviation of {SLOPE_SPREAD}.",
    f"The scatter of ln N at N_r is log-normal about {LIFE_SCATTER}, "
    f"with a deviation of {LIFE_SCATTER_SPREAD}.",
    f"The curvature 1/(ln N_r − B) is close to exponential with mean {CURVATURE}; zero is a straight line.",
    f"The shape c lies from {SHAPES[0]:g} to {SHAPES[1]:g}. 1/c is logit-normal, with a deviation of 1.7, "
    f"about c = {SYMMETRIC_SHAPE:g}, where the scatter has no skew. The location a is at least zero.",
)

# The logistic function of 1.7·x is within 0.01 of the normal distribution function of x.
_LOGISTIC = 1.7
_SHAPE_ODDS = (1 / SHAPES[0] - 1 / SYMMETRIC_SHAPE) / (1 / SYMMETRIC_SHAPE - 1 / SHAPES[1])
# The hazards one deviation either side of the median of a normal law: half the gap is the scatter.
_LOG_HAZARDS = (math.log(-math.log(0.8413)), math.log(MEDIAN_HAZARD), math.log(-math.log(0.1587)))


def origin_of(runs: Iterable[Run]) -> Origin:
    """The centre of the failures; while there is none, a little above the best survival."""
    tested = sorted((run for run in runs if run.cycles > 0), key=lambda run: (run.stress_range, run.cycles))
    failures = [run for run in tested if run.failed]
    if failures:
        return Origin(
            geometric_mean(run.stress_range for run in failures),
            geometric_mean(run.cycles for run in failures),
        )
    best = max(tested, key=lambda run: math.log(run.stress_range) + math.log(run.cycles) / SLOPE)
    return Origin(1.2 * best.stress_range, best.cycles)


def to_draws(variates: Array, origin: Origin) -> Draws:
    """The fields for an array of variates of shape (5, draws)."""
    strength, steepness, curving, scattering, shaping = variates.clip(-9, 9)
    slope = SLOPE * np.exp(SLOPE_SPREAD * steepness)
    curvature = CURVATURE * np.log1p(np.exp(_LOGISTIC * curving))
    scatter = LIFE_SCATTER * np.exp(LIFE_SCATTER_SPREAD * scattering) / slope
    odds = _SHAPE_ODDS * np.exp(-_LOGISTIC * shaping)
    inverse_shape = 1 / SHAPES[1] + (1 / SHAPES[0] - 1 / SHAPES[1]) / (1 + odds)
    low, median, high = (np.exp(inverse_shape * log_hazard) for log_hazard in _LOG_HAZARDS)
    scale = 2 * scatter / (high - low)
    return Draws(
        origin,
        STRENGTH_SPREAD * strength,
        slope,
        slope * curvature,
        -scale * median,
        scale,
        1 / inverse_shape,
    )


def allowed(draws: Draws) -> NDArray[np.bool_]:
    """Where a ≥ 0. A field with a < 0 would break specimens that have taken no damage."""
    return draws.bend * draws.location > -1
