"""Many Weibull fields at once, in coordinates that stay well behaved as the field becomes a straight line.

With u = ln(Δσ/Δσ_r) and v = ln(N/N_r)/m, the damage is w = u + v + κ·u·v. It is the V of `WeibullField`
shifted and scaled: V = m(1 + κ·w)/κ². Arrays of levels and lives broadcast against the draws, which
always lie along the last axis.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fatigue_core.field import Block, WeibullField

# Single precision is twice as fast, and ample: all logarithms are taken about the data's own centre.
FLOAT = np.float32
Array = NDArray[np.floating[Any]]

MEDIAN_HAZARD = math.log(2.0)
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


@dataclass(frozen=True)
class Wear:
    """What a load history has left: its damage, and its total log life at the last level that did any."""

    damage: Array
    life: Array


NEW = Wear(np.asarray(-1e6, FLOAT), np.asarray(-np.inf, FLOAT))


@dataclass(frozen=True)
class Draws:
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

    def take(self, index: slice | NDArray[np.intp]) -> "Draws":
        return Draws(self.origin, *(getattr(self, part.name)[index] for part in fields(self)[1:]))

    def excess(self, level: Array) -> Array:
        """1 + κ·u: above zero where the level exceeds the endurance limit."""
        return (level - self.centre) * self.bend + 1

    def damage(self, level: Array, life: Array) -> Array:
        """w of a new specimen. At or below the endurance limit it is that of V ≤ 0."""
        offset = level - self.centre
        return offset + life * (np.maximum(offset * self.bend + 1, 0) / self.slope)

    def life_to(self, damage: Array, level: Array) -> Array:
        """The log life at this level that does `damage`; out of all reach below the endurance limit."""
        life = (damage - (level - self.centre)) * (self.slope / np.maximum(self.excess(level), TINY))
        return np.minimum(life, LOG_HUGE)

    def head_start(self, wear: Wear, level: Array) -> Array:
        """ln N_eq: the log life at this level that the history stands for."""
        past_threshold = wear.life * self.bend > -self.slope
        return np.where(past_threshold, self.life_to(wear.damage, level), wear.life)

    def carry(self, wear: Wear, level: Array, life: Array) -> Wear:
        """The wear after one more block, of log life `life`."""
        total = life if wear is NEW else log_sum(self.head_start(wear, level), life)
        bites = self.excess(level) > 0
        # The maximum holds where the equivalent life was cut off at LOG_HUGE.
        damage = np.maximum(self.damage(level, total), wear.damage)
        return Wear(np.where(bites, damage, wear.damage), np.where(bites, total, wear.life))

    def wear(self, blocks: Iterable[Block]) -> Wear:
        wear = NEW
        for stress_range, cycles in blocks:
            if cycles > 0:
                wear = self.carry(wear, self.origin.level(stress_range), self.origin.life(cycles))
        return wear

    def reduced(self, damage: Array) -> Array:
        return (damage - self.location) / self.scale

    def log_hazard(self, damage: Array) -> Array:
        # Bounded below too, since exp is very slow on results that underflow.
        logs = np.log(np.maximum(self.reduced(damage), TINY))
        logs *= self.shape
        return logs.clip(-LOG_HUGE, LOG_HUGE, out=logs)

    def hazard(self, damage: Array) -> Array:
        """The cumulative hazard: a specimen survives with probability exp(−hazard)."""
        return np.exp(self.log_hazard(damage))

    def damage_at(self, hazard: Array | float) -> Array:
        damage: Array = self.location + self.scale * np.power(FLOAT(hazard), 1 / self.shape)
        return damage

    def added_hazard(self, wear: Wear, level: Array, life: Array) -> Array:
        """The hazard of one more block, for a specimen that has survived `wear`."""
        if wear is NEW:
            return self.hazard(self.damage(level, life))
        total = log_sum(self.head_start(wear, level), life)
        return np.maximum(self.hazard(self.damage(level, total)) - self.hazard(wear.damage), 0)

    def further_cycles(self, wear: Wear, level: Array, hazard: Array | float) -> Array:
        """The cycles at this level in which a specimen that has survived `wear` takes on `hazard`."""
        end = self.life_to(self.damage_at(self.hazard(wear.damage) + hazard), level)
        cycles = np.exp(np.maximum(end, -LOG_HUGE).astype(float))
        if wear is not NEW:
            further = np.maximum(cycles - np.exp(self.head_start(wear, level).astype(float)), 0)
            cycles = np.where(end < LOG_HUGE, further, cycles)
        return np.asarray(cycles * self.origin.cycles)

    def log_strength(self, cycles: float, probability: float) -> Array:
        """ln(Δσ/origin) on the curve of this probability; infinite at or below the threshold life."""
        v = self.origin.life(cycles) / self.slope
        span = 1 + self.bend * v
        offset = (self.damage_at(-math.log1p(-probability)) - v) / np.maximum(span, TINY)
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


def log_sum(first: Array, second: Array) -> Array:
    """ln(e^first + e^second), several times faster than numpy's logaddexp."""
    gap = np.minimum(np.abs(first - second), LOG_HUGE)
    total: Array = np.maximum(first, second) + np.log1p(np.exp(-gap))
    return total


def survival(hazard: Array) -> Array:
    return np.exp(-np.minimum(hazard, LOG_HUGE))


def even_hazards(size: int, stream: int = 0) -> Array:
    """Unit exponential variates without a seed, spread evenly by an irrational rotation."""
    step = math.sqrt((2, 3, 5, 7, 11, 13)[stream % 6]) % 1
    uniform = (np.arange(size) * step + 0.5 + 0.37 * stream) % 1
    return (-np.log1p(-np.clip(uniform, 1e-6, 1 - 1e-6))).astype(FLOAT)
