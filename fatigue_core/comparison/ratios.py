"""The ratio of one quantity in two independent posteriors."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fatigue_core.families.coordinates import Array
from fatigue_core.fitted import Interval, check_quantile
from fatigue_core.posterior import Posterior

_SHARES = (np.arange(250) + 0.5) / 250


@dataclass(frozen=True)
class Ratio(Interval):
    """A ratio's posterior median and 90 % interval, and the probability that it is above one."""

    probability_above_one: float = 0.5

    @property
    def different(self) -> bool:
        """Whether the interval leaves out one. False means "not shown to differ", and never "equal"."""
        return self.lower > 1 or self.upper < 1

    @classmethod
    def of_logs(cls, logs: Array, reference_logs: Array) -> Self:
        """From draws of the two logarithms.

        Every quantile of one meets every quantile of the other. Pairing the draws by position would be
        wrong: two fits with one seed err alike, and both list their families in the same order.
        """
        differences = np.subtract.outer(_quantiles(logs), _quantiles(reference_logs)).ravel()
        value, lower, upper = np.exp(np.quantile(differences, (0.5, 0.05, 0.95))).tolist()
        return cls(value, lower, upper, float(1 + np.sign(differences).mean()) / 2)


def _quantiles(values: Array) -> Array:
    return np.sort(values)[(_SHARES * len(values)).astype(np.intp)].astype(float)


def _log_strengths(fitted: Posterior, cycles: float, probability: float) -> Array:
    origin = math.log(fitted.draws.origin.stress_range)
    return np.asarray(fitted.log_strengths(cycles, probability).astype(float) + origin)


def strength_ratio(fitted: Posterior, reference: Posterior, cycles: float, probability: float = 0.5) -> Ratio:
    """The strength of one default fit over that of another, which must be in the same unit.

    It takes a few milliseconds and checks nothing about the results; `compare_series` does.
    """
    check_quantile(cycles, probability)
    return Ratio.of_logs(*(_log_strengths(one, cycles, probability) for one in (fitted, reference)))
