"""A damage rule with one uncertain number, for the knee families.

At a change of level, a specimen's history is worth N_eq cycles: those that bring a new specimen to the same
percentile. If its life as a new specimen is N, it has

    n = N·ρe/(1 + ρe),    e = N/N_eq − 1

cycles left. At ρ = 1 that is N − N_eq, the Weibull field's rule of equal percentiles. Where ρ is the scatter
of ln N at the old level over that at the new one, it is close to Miner's rule, and the same for the weakest
survivors. A smaller ρ is faster damage, and ρ = ∞ is none. Unlike Miner's rule and the power rule, it can be
solved for N in closed form, which keeps fits and advice quick.

No such rule lets a runout grow stronger, as some steels do, or weakens one that ran far below its strength.
So where ρ is far from its usual value, the cycles left are also multiplied by a factor g.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fatigue_core.families.coordinates import FLOAT, LOG_HUGE, Array, log_sum

MINER_SHARE = 0.7
SPREAD = 1.5
USUAL, FACTOR_SPREAD = 0.7, 0.7
# Between levels closer than this, in logarithms, all rules agree more and more.
_FULL_STEP = 0.1
# A history that ends further below the median than this, in deviations, soon counts as none.
_UNTOUCHED = 4.0

PRIOR = (
    f"The damage rule has one number, ρ. ln ρ is normal, {MINER_SHARE:.0%} of the way from the rule of equal "
    f"percentiles to Miner's rule. Its deviation is half that way plus {SPREAD}, so that damage may run "
    "faster or slower than under either. Beyond "
    f"{USUAL} deviations, each further one also multiplies or divides a retest's life by e^{FACTOR_SPREAD}."
)


def rule(variate: Array, scatter_ratio: Array, step: Array, damage: Array) -> tuple[Array, Array]:
    """ln ρ and ln g. `scatter_ratio` is Miner's ln ρ, `step` the change of level, `damage` the z so far."""
    change = np.minimum(np.abs(step) / _FULL_STEP, 1)
    delay = MINER_SHARE * scatter_ratio + (0.5 * np.abs(scatter_ratio) + SPREAD * change) * variate
    unusual = FACTOR_SPREAD * (variate - variate.clip(-USUAL, USUAL))
    return delay.clip(-10, 10), unusual * change * np.exp((damage + _UNTOUCHED).clip(-30, 0))


@dataclass(frozen=True)
class LevelState:
    """A specimen at one level, in logarithms: N_eq, ρ and g on arrival, and the cycles run there."""

    level: Array
    head: Array
    delay: Array
    gain: Array
    life: Array

    @classmethod
    def of_new(cls, level: Array, life: Array) -> Self:
        return cls(level, _NO_HEAD, np.asarray(0, FLOAT), np.asarray(0, FLOAT), life)

    def after(self, life: Array) -> Self:
        return replace(self, life=log_sum(self.life, life))

    @cached_property
    def _excess(self) -> Array:
        """e, from ρe² + ρ(1 − t)e = t with t = n/(g·N_eq). Each branch is free of cancellation."""
        share = np.exp(np.clip(self.life - self.gain - self.head, -40, 20))
        scaled, half = share * np.exp(-self.delay), 0.5 * (share - 1)
        root = np.sqrt(half * half + scaled) + np.abs(half)
        return np.asarray(np.where(half > 0, root, scaled / root))

    @cached_property
    def total_life(self) -> Array:
        """The life of a new specimen that would fail just now."""
        if self.head is _NO_HEAD:
            return self.life
        return np.asarray(np.maximum(self.head + np.log1p(self._excess), self.life - self.gain))

    @property
    def log_derivative(self) -> Array:
        """ln(d ln N/d ln n)."""
        excess = self._excess
        return -np.log1p((1 + excess) / (excess * (1 + np.exp(self.delay) * excess)))

    def cycles_until(self, total_life: Array) -> Array:
        """The further cycles until `total_life` is reached."""
        total = total_life.astype(float)
        odds = np.exp(self.delay) * np.expm1(np.maximum(total - self.head, 0))
        left: Array = np.exp(total + self.gain) * odds / (1 + odds) - np.exp(self.life.astype(float))
        return np.maximum(left, 0)


_NO_HEAD = np.asarray(-LOG_HUGE, FLOAT)
