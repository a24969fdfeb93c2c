"""Two straight lines that meet in a knee, sharp or rounded: the curves of the two knee families.

With u and x the level and the life measured from the knee, a specimen's place z in the scatter is

    z₁ = (u + x/k₁)/s₁    z₂ = (u + x/k₂)/s₂    (z₁ − z)(z₂ − z) = r², with z below both.

At r = 0 that is z = min(z₁, z₂). z follows Burr's law, with the hazard ln(1 + t·e^y)/t of
y = shift + spread·z: a small t gives Weibull lives, t = 1 log-logistic ones, and a large t a long upper tail.
z has the median 0, and would have the deviation 1 if it were normal.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fatigue_core.families import uncertain_damage
from fatigue_core.families.batches import Batch, steps_of
from fatigue_core.families.coordinates import FLOAT, LOG_HUGE, TINY, Array, Index, Origin, hazard_of
from fatigue_core.families.uncertain_damage import LevelState
from fatigue_core.field import Block

Steps = Iterable[tuple[Array, Array]]


def _smooth_max(first: Array, second: Array, squared: Array | None) -> Array:
    """The y above both with (y − first)(y − second) = `squared`, free of cancellation."""
    larger: Array = np.maximum(first, second)
    if squared is None:
        return larger
    half = 0.5 * np.abs(first - second)
    return np.asarray(larger + squared / (half + np.sqrt(half * half + squared)))


@dataclass(frozen=True)
class TwoSlopeDraws:
    """One pair of lines in each position of the arrays. `upper` is the line above the knee."""

    origin: Origin
    slope: Array
    knee_level: Array
    knee_life: Array
    upper_slope: Array  # k₁
    lower_slope: Array  # k₂
    upper_scatter: Array  # s₁
    lower_scatter: Array  # s₂
    rounding: Array | None  # r²; None for a sharp knee
    tail: Array  # t
    shift: Array
    spread: Array
    damage_rule: Array  # the variate of `uncertain_damage.rule`
    length: Array  # of the piece, in specimens

    def __len__(self) -> int:
        return len(self.slope)

    def take(self, index: Index) -> Self:
        parts = {part.name: getattr(self, part.name) for part in fields(self)[1:]}
        return replace(self, **{name: part[index] for name, part in parts.items() if part is not None})

    def longer(self, times: float) -> Self:
        return replace(self, length=self.length * FLOAT(times))

    def allowed(self) -> NDArray[np.bool_]:
        return np.ones(len(self), bool)

    def _lines(self, level: Array, life: Array) -> tuple[Array, Array]:
        above, beyond = level - self.knee_level, life - self.knee_life
        return (
            (above + beyond / self.upper_slope) / self.upper_scatter,
            (above + beyond / self.lower_slope) / self.lower_scatter,
        )

    def damage(self, level: Array, life: Array) -> Array:
        """z of a new specimen."""
        upper, lower = self._lines(level, life)
        return -_smooth_max(-upper, -lower, self.rounding)

    def _damage_and_rate(self, level: Array, life: Array) -> tuple[Array, Array]:
        """z, and its derivative by the life: one over the scatter of ln N there."""
        upper, lower = self._lines(level, life)
        fast, slow = 1 / (self.upper_slope * self.upper_scatter), 1 / (self.lower_slope * self.lower_scatter)
        if self.rounding is None:
            return np.minimum(upper, lower), np.where(upper < lower, fast, slow)
        damage = -_smooth_max(-upper, -lower, self.rounding)
        upper -= damage
        lower -= damage
        return damage, np.maximum((lower * fast + upper * slow) / (upper + lower + TINY), TINY)

    def life_to(self, damage: Array, level: Array) -> Array:
        """The life at this level in which a new specimen reaches z."""
        above = level - self.knee_level
        upper = (damage * self.upper_scatter - above) * self.upper_slope
        lower = (damage * self.lower_scatter - above) * self.lower_slope
        squared = self._rounding_times(self.upper_slope * self.lower_slope)
        return np.clip(self.knee_life + _smooth_max(upper, lower, squared), -LOG_HUGE, LOG_HUGE)

    def _rounding_times(self, factor: Array | float) -> Array | None:
        if self.rounding is None:
            return None
        return np.asarray(self.rounding * self.upper_scatter * self.lower_scatter * factor)

    def log_strength(self, cycles: float, probability: float) -> Array:
        damage, beyond = self.damage_at(hazard_of(probability)), self.origin.life(cycles) - self.knee_life
        upper = damage * self.upper_scatter - beyond / self.upper_slope
        lower = damage * self.lower_scatter - beyond / self.lower_slope
        return np.asarray(self.knee_level + _smooth_max(upper, lower, self._rounding_times(1.0)))

    def log_life(self, level: Array, probability: float) -> Array:
        return self.life_to(self.damage_at(hazard_of(probability)), level)

    def _exponent(self, damage: Array) -> tuple[Array, Array]:
        """y + ln t, and ln(1 + t·e^y)."""
        exponent = damage * self.spread + (self.shift + np.log(self.tail))
        # Bounded, since exp is very slow on results that underflow or overflow.
        return exponent, np.maximum(np.log1p(np.exp(exponent.clip(-LOG_HUGE, LOG_HUGE))), exponent)

    def hazard(self, damage: Array) -> Array:
        return np.asarray(self._exponent(damage)[1] * (self.length / self.tail))

    def damage_at(self, hazard: Array | float) -> Array:
        return np.asarray((burr_quantile(hazard / self.length, self.tail) - self.shift) / self.spread)

    def _state_at(self, before: LevelState, level: Array) -> LevelState:
        """What a specimen brings to this level. At its last level, its cycles there go on."""
        damage, rate = self._damage_and_rate(before.level, before.total_life)
        head = self.life_to(damage, level)
        scatter_ratio = np.log(self._damage_and_rate(level, head)[1] / rate)
        rule = uncertain_damage.rule(self.damage_rule, scatter_ratio, level - before.level, damage)
        fresh = LevelState(level, head, *rule, np.asarray(-np.inf, FLOAT))
        same = level == before.level
        if not same.any():
            return fresh
        kept = [part.name for part in fields(LevelState)[1:]]
        return LevelState(
            level, *(np.where(same, getattr(before, name), getattr(fresh, name)) for name in kept)
        )

    def _last_state(self, steps: Steps) -> LevelState | None:
        state = None
        for level, life in steps:
            state = (
                LevelState.of_new(level, life) if state is None else self._state_at(state, level).after(life)
            )
        return state

    def _hazard_after(self, state: LevelState | None) -> Array:
        if state is None:
            return np.zeros_like(self.slope)
        return self.hazard(self.damage(state.level, state.total_life))

    def total_hazard(self, batch: Batch) -> Array:
        return self._hazard_after(self._last_state(batch.steps))

    def added_hazard(self, survived: Sequence[Block], level: Array, life: Array) -> Array:
        before = self._last_state(steps_of(survived, self.origin))
        if before is None:
            return self.hazard(self.damage(level, life))
        after = self._state_at(before, level).after(life)
        return np.maximum(self._hazard_after(after) - self._hazard_after(before), 0)

    def further_cycles(self, survived: Sequence[Block], level: Array, hazard: Array) -> Array:
        before = self._last_state(steps_of(survived, self.origin))
        end = self.life_to(self.damage_at(self._hazard_after(before) + hazard), level)
        cycles = np.exp(end.astype(float))
        if before is not None:
            cycles = np.where(end < LOG_HUGE, self._state_at(before, level).cycles_until(end), cycles)
        return np.asarray(cycles * self.origin.cycles)

    def log_likelihood(self, batch: Batch) -> Array:
        state = self._last_state(batch.steps)
        assert state is not None
        if not batch.failed:
            return np.asarray(-self._hazard_after(state).sum(axis=0))
        damage, rate = self._damage_and_rate(state.level, state.total_life)
        exponent, logs = self._exponent(damage)
        total = (exponent + np.log(rate)).sum(axis=0) - logs.sum(axis=0) * (1 + self.length / self.tail)
        if len(batch.levels) > 1:
            total += (state.log_derivative + batch.lives[-1] - state.life).sum(axis=0)
        return np.asarray(total + len(batch.specimens) * np.log(self.spread * self.length / self.tail))


def burr_quantile(hazard: Array | float, tail: Array) -> Array:
    """y = ln((e^(t·H) − 1)/t)."""
    scaled = np.maximum(tail * hazard, TINY)
    return np.asarray(scaled + np.log(-np.expm1(-np.minimum(scaled, LOG_HUGE)) / tail))


STRENGTH_SPREAD = 0.6
SLOPE, SLOPE_SPREAD = 7.0, 0.85
FLATTENING, FLATTENING_SPREAD = 0.2, 1.4
KNEE_LIFE, KNEE_SPREAD = 4.0, 1.8
LIFE_SCATTER, LIFE_SCATTER_SPREAD = 0.5, 0.75
SCATTER_RATIO_SPREAD = 0.6
TAIL, TAIL_SPREAD = 0.7, 1.0

SHARED_PRIOR = (
    "The median strength at N_r is log-normal about the geometric mean of the failures' stress ranges, "
    f"with a deviation of {STRENGTH_SPREAD}.",
    f"The slope is log-normal about {SLOPE:g}, with a deviation of {SLOPE_SPREAD}.",
    f"The ratio k₁/k₂ of the slopes above and below the knee is logit-normal about {FLATTENING}, with a "
    f"deviation of {FLATTENING_SPREAD}.",
    f"The life at the knee is log-normal about {KNEE_LIFE:g}·N_r, with a deviation of {KNEE_SPREAD}. A knee "
    "beyond the results is a straight line.",
    f"The scatter of ln N is log-normal about {LIFE_SCATTER}, with a deviation of {LIFE_SCATTER_SPREAD}. The "
    f"scatter in strength below the knee is log-normal about that above it, with {SCATTER_RATIO_SPREAD}.",
    f"The tail t is log-normal about {TAIL}, with a deviation of {TAIL_SPREAD:g}: near 0 the lives are "
    "Weibull, and at 1 log-logistic.",
    uncertain_damage.PRIOR,
)

# The hazards one deviation either side of the median of a normal law: half the gap is the scatter.
_HAZARDS = (hazard_of(0.1587), math.log(2.0), hazard_of(0.8413))


def two_slopes(variates: Array, origin: Origin, width: Array | None = None) -> TwoSlopeDraws:
    """The prior for eight variates. `width` is half the length of the rounding, in ln N.

    The slope and the scatter that are drawn are those above a sharp knee, and those at N_r on a rounded one.
    """
    strength, steepness, flattening, scattering, widening, tailing, damage_rule, knee = variates.clip(-9, 9)
    slope = SLOPE * np.exp(SLOPE_SPREAD * steepness)
    ratio = 1 / (1 + (1 / FLATTENING - 1) * np.exp(-FLATTENING_SPREAD * flattening))
    knee_life = math.log(KNEE_LIFE) + KNEE_SPREAD * knee
    upper_scatter = LIFE_SCATTER * np.exp(LIFE_SCATTER_SPREAD * scattering) / slope
    lower_scatter = upper_scatter * np.exp(SCATTER_RATIO_SPREAD * widening)
    upper_slope, gap, rounding = slope, None, None
    if width is not None:
        upper_slope = 0.5 * slope * (1 + ratio + (1 - ratio) * knee_life / np.hypot(knee_life, width))
        gap = np.square(0.5 * width * (1 - ratio) / upper_slope) + TINY
        rounding = gap / (upper_scatter * lower_scatter)
    drop = knee_life / upper_slope
    tail = TAIL * np.exp(TAIL_SPREAD * tailing.clip(-5, 4))
    low, median, high = (burr_quantile(hazard, tail) for hazard in _HAZARDS)
    return TwoSlopeDraws(
        origin,
        slope,
        STRENGTH_SPREAD * strength - _smooth_max(drop, drop * ratio, gap),
        knee_life,
        upper_slope,
        upper_slope / ratio,
        upper_scatter,
        lower_scatter,
        rounding,
        tail,
        median,
        0.5 * (high - low),
        damage_rule,
        np.ones_like(slope),
    )


def with_knee_kept(variates: Array, shift: float) -> Array:
    """The variates of the same knee life, once the origin's ln N has moved by `shift`."""
    return np.vstack((variates[:-1], variates[-1] - shift / KNEE_SPREAD))
