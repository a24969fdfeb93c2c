"""The logarithms in which all families work.

A `level` is ln(Δσ/origin) and a `life` is ln(N/origin). Arrays of them broadcast against the draws, which
always lie along the last axis.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Single precision is twice as fast, and ample: all logarithms are taken about the data's own centre.
FLOAT = np.float32
Array = NDArray[np.floating[Any]]
Index = slice | NDArray[np.intp]

TINY = 1e-20
LOG_HUGE = 60.0


@dataclass(frozen=True)
class Origin:
    """The stress range and the life about which logarithms are taken."""

    stress_range: float
    cycles: float

    def level(self, stress_range: Any) -> Array:
        return _centred_log(stress_range, self.stress_range)

    def life(self, cycles: Any) -> Array:
        return _centred_log(cycles, self.cycles)


def _centred_log(value: Any, centre: float) -> Array:
    with np.errstate(divide="ignore"):
        # Rounding makes the same data in another unit the same to the last bit.
        return np.asarray(np.round(np.log(np.asarray(value, float) / centre), 7) + 0.0, FLOAT)


def log_sum(first: Array, second: Array) -> Array:
    """ln(e^first + e^second), several times faster than numpy's logaddexp."""
    gap = np.minimum(np.abs(first - second), LOG_HUGE)
    total: Array = np.maximum(first, second) + np.log1p(np.exp(-gap))
    return total


def survival(hazard: Array) -> Array:
    return np.exp(-np.minimum(hazard, LOG_HUGE))


def hazard_of(probability: float) -> float:
    """The cumulative hazard by which this share has failed."""
    return -math.log1p(-probability)


def even_hazards(size: int, stream: int = 0) -> Array:
    """Unit exponential variates without a seed, spread evenly by an irrational rotation."""
    step = math.sqrt((2, 3, 5, 7, 11, 13)[stream % 6]) % 1
    uniform = (np.arange(size) * step + 0.5 + 0.37 * stream) % 1
    return (-np.log1p(-np.clip(uniform, 1e-6, 1 - 1e-6))).astype(FLOAT)
