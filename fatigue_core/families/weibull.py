"""The Weibull field of Castillo and Fernández-Canteli, with its own damage rule.

Its coordinates stay well behaved as the field becomes a straight line. With u = ln(Δσ/Δσ_r) and
v = ln(N/N_r)/m, the damage is w = u + v + κ·u·v. It is the V of `WeibullField` shifted and scaled:
V = m(1 + κ·w)/κ².
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fatigue_core.families.batches import Batch, steps_of
from fatigue_core.families.contract import Family
from fatigue_core.families.coordinates import FLOAT, LOG_HUGE, TINY, Array, Index, Origin, hazard_of, log_sum
from fatigue_core.families.field_damage import NEW, Wear, head_start, wear_after
from fatigue_core.family_names import FIELD
from fatigue_core.field import Block, WeibullField

# An impossible failure costs this much, and more the further off it is, instead of −∞. The posterior is the
# same, and the sampler can find its way from a prior under which hardly any field explains the results.
_IMPOSSIBLE = 1e4


@dataclass(frozen=True)
class FieldDraws:
    """One field in each position of the arrays. (w − location)/scale is Weibull with the given shape."""

    origin: Origin
    centre: Array  # ln(Δσ_r/origin)
    slope: Array  # m
    bend: Array  # κ
    location: Array
    scale: Array
    shape: Array

    def __len__(self) -> int:
        return len(self.centre)

    def take(self, index: Index) -> Self:
        return type(self)(self.origin, *(getattr(self, part.name)[index] for part in fields(self)[1:]))

    def longer(self, times: float) -> Self:
        return replace(self, scale=self.scale * np.exp(-math.log(times) / self.shape))

    def allowed(self) -> NDArray[np.bool_]:
        """Where a ≥ 0. A field with a < 0 would break specimens that have taken no damage."""
        return self.bend * self.location > -1

    def excess(self, level: Array) -> Array:
        """1 + κ·u: above zero where the level exceeds the asymptote."""
        return (level - self.centre) * self.bend + 1

    def damage(self, level: Array, life: Array) -> Array:
        """w of a new specimen. At or below the asymptote it is that of V ≤ 0."""
        offset = level - self.centre
        return offset + life * (np.maximum(offset * self.bend + 1, 0) / self.slope)

    def life_to(self, damage: Array, level: Array) -> Array:
        """The life at this level that does `damage`; out of all reach below the asymptote."""
        life = (damage - (level - self.centre)) * (self.slope / np.maximum(self.excess(level), TINY))
        return np.minimum(life, LOG_HUGE)

    def past_threshold(self, wear: Wear) -> NDArray[np.bool_]:
        return wear.life * self.bend > -self.slope

    def reduced(self, damage: Array) -> Array:
        return (damage - self.location) / self.scale

    def hazard(self, damage: Array) -> Array:
        # Bounded below too, since exp is very slow on results that underflow.
        logs = np.log(np.maximum(self.reduced(damage), TINY))
        logs *= self.shape
        return np.exp(logs.clip(-LOG_HUGE, LOG_HUGE, out=logs))

    def damage_at(self, hazard: Array | float) -> Array:
        damage: Array = self.location + self.scale * np.power(FLOAT(hazard), 1 / self.shape)
        return damage

    def log_life(self, level: Array, probability: float) -> Array:
        return self.life_to(self.damage_at(hazard_of(probability)), level)

    def added_hazard(self, survived: Sequence[Block], level: Array, life: Array) -> Array:
        wear = wear_after(self, steps_of(survived, self.origin))
        if wear is NEW:
            return self.hazard(self.damage(level, life))
        total = log_sum(head_start(self, wear, level), life)
        return np.maximum(self.hazard(self.damage(level, total)) - self.hazard(wear.damage), 0)

    def further_cycles(self, survived: Sequence[Block], level: Array, hazard: Array) -> Array:
        wear = wear_after(self, steps_of(survived, self.origin))
        end = self.life_to(self.damage_at(self.hazard(wear.damage) + hazard), level)
        cycles = np.exp(np.maximum(end, -LOG_HUGE).astype(float))
        if wear is not NEW:
            further = np.maximum(cycles - np.exp(head_start(self, wear, level).astype(float)), 0)
            cycles = np.where(end < LOG_HUGE, further, cycles)
        return np.asarray(cycles * self.origin.cycles)

    def _final_damage(self, batch: Batch) -> Array:
        if len(batch.levels) == 1:
            return self.damage(batch.levels[0], batch.lives[0])
        return wear_after(self, batch.steps).damage

    def total_hazard(self, batch: Batch) -> Array:
        return self.hazard(self._final_damage(batch))

    def explains(self, batch: Batch) -> bool:
        """Whether nearly all of these fields allow every result."""
        if not batch.failed:
            return True
        return bool(np.mean(self.reduced(self._final_damage(batch)).min(axis=0) > 0) > 0.9)

    def log_likelihood(self, batch: Batch) -> Array:
        """That of `WeibullField.log_likelihood`."""
        if not batch.failed:
            return np.asarray(-self.total_hazard(batch).sum(axis=0))
        excess = self.excess(batch.levels[-1])
        if len(batch.levels) == 1:
            reduced = excess * batch.lives[0]
            reduced /= self.slope
            reduced += batch.levels[0]
            reduced -= self.centre + self.location
            reduced /= self.scale
            total = np.zeros_like(self.slope)
        else:
            wear = wear_after(self, batch.steps)
            reduced = self.reduced(wear.damage)
            total = np.maximum(batch.lives[-1] - wear.life, -LOG_HUGE).clip(max=0).sum(axis=0)
        margin = np.minimum(reduced.min(axis=0), excess.min(axis=0))
        total -= np.where(margin > 0, 0, _IMPOSSIBLE * (1 - np.maximum(margin, -1e6)))
        total += len(batch.specimens) * np.log(self.shape / (self.scale * self.slope))
        total += np.log(np.maximum(excess, TINY, out=excess), out=excess).sum(axis=0)
        logs = np.log(np.maximum(reduced, TINY, out=reduced), out=reduced)
        total += (self.shape - 1) * logs.sum(axis=0)
        logs *= self.shape
        total -= np.exp(logs.clip(-LOG_HUGE, LOG_HUGE, out=logs), out=logs).sum(axis=0)
        return total

    def log_strength(self, cycles: float, probability: float) -> Array:
        v = self.origin.life(cycles) / self.slope
        span = 1 + self.bend * v
        offset = (self.damage_at(hazard_of(probability)) - v) / np.maximum(span, TINY)
        return np.where(span > 0, self.centre + offset, np.inf)

    def field(self, index: int) -> WeibullField:
        slope, bend = float(self.slope[index]), float(self.bend[index])
        return WeibullField(
            B=math.log(self.origin.cycles) - slope / bend,
            C=math.log(self.origin.stress_range) + float(self.centre[index]) - 1 / bend,
            a=slope / bend**2 * (1 + bend * float(self.location[index])),
            b=slope / bend * float(self.scale[index]),
            c=float(self.shape[index]),
        )


STRENGTH_SPREAD = 0.6
SLOPE, SLOPE_SPREAD = 8.0, 0.85
LIFE_SCATTER, LIFE_SCATTER_SPREAD = 0.5, 0.75
CURVATURE = 0.12
SHAPES = (1.1, 50.0)
# A Weibull law of this shape has no skew. Few results hardly show the shape, and a prior that leaned towards
# smaller ones would assume a short lower tail, which puts low quantiles too high.
SYMMETRIC_SHAPE = 3.6

_PRIOR = (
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
_LOG_HAZARDS = (math.log(-math.log(0.8413)), math.log(math.log(2.0)), math.log(-math.log(0.1587)))


def to_draws(variates: Array, origin: Origin) -> FieldDraws:
    """The fields for an array of variates of shape (5, draws)."""
    strength, steepness, curving, scattering, shaping = variates.clip(-9, 9)
    slope = SLOPE * np.exp(SLOPE_SPREAD * steepness)
    curvature = CURVATURE * np.log1p(np.exp(_LOGISTIC * curving))
    scatter = LIFE_SCATTER * np.exp(LIFE_SCATTER_SPREAD * scattering) / slope
    odds = _SHAPE_ODDS * np.exp(-_LOGISTIC * shaping)
    inverse_shape = 1 / SHAPES[1] + (1 / SHAPES[0] - 1 / SHAPES[1]) / (1 + odds)
    low, median, high = (np.exp(inverse_shape * log_hazard) for log_hazard in _LOG_HAZARDS)
    scale = 2 * scatter / (high - low)
    return FieldDraws(
        origin,
        STRENGTH_SPREAD * strength,
        slope,
        slope * curvature,
        -scale * median,
        scale,
        1 / inverse_shape,
    )


def at_other_life(variates: Array, shift: float) -> Array:
    """With t = 1 + shift/(ln N_r − B), the slope grows by t², the scatter by t, and the curvature by 1/t."""
    strength, steepness, curving, scattering, shaping = variates
    curvature = np.logaddexp(0, _LOGISTIC * curving)
    growth = np.maximum(1 + CURVATURE * curvature * shift, 0.3)
    steepness = steepness + 2 * np.log(growth) / SLOPE_SPREAD
    scattering = scattering + np.log(growth) / LIFE_SCATTER_SPREAD
    return np.array(
        [strength, steepness, np.log(np.expm1(curvature / growth)) / _LOGISTIC, scattering, shaping]
    )


FAMILY = Family(FIELD, "Weibull field", 0.4, 5, to_draws, _PRIOR, at_other_life)
