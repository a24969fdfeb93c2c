"""The materials of the benchmarks: six kinds, each drawn from a wide population by a seed.

Only the Weibull fields follow a law that the fit knows exactly. The others have other scatter, other damage
rules or another rounding than its families.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, stats

from fatigue_core.field import Block, WeibullField
from planner.study import FieldMaterial, Material
from planner.study.materials import Specimen


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_field(seed: int) -> FieldMaterial:
    """At 2e6 cycles its slope is 3.5 to 16 and the deviation of ln N 0.25 to 0.7. Its shape is 1.5 to 15."""
    rng = np.random.default_rng([seed, 6])  # apart from the specimens and the guess
    while True:
        slope, shape, strength = np.exp(rng.uniform(np.log([3.5, 1.5, 80]), np.log([16, 15, 450]))).tolist()
        threshold, scatter = rng.uniform([0, 0.25], [6.5, 0.7]).tolist()
        span = math.log(2e6) - threshold
        excess = span / slope
        law = stats.weibull_min(shape)
        scale = float(scatter * excess / law.std())
        if (location := span * excess - scale * float(law.median())) > 0:
            return FieldMaterial(WeibullField(threshold, math.log(strength) - excess, location, scale, shape))


class MinerSpecimen:
    """Breaks when Σ n/N reaches one."""

    def total_life(self, stress_range: float) -> float:
        raise NotImplementedError

    def life(self, stress_range: float, survived: Sequence[Block]) -> float:
        left = 1 - sum(cycles / self.total_life(level) for level, cycles in survived)
        return max(left, 1e-12) * self.total_life(stress_range)


@dataclass(frozen=True)
class Knee:
    """Two straight lines that meet at a knee, with log-normal scatter in strength."""

    knee_range: float
    knee_cycles: float
    upper_slope: float
    lower_slope: float
    scatter: float

    def strength(self, cycles: float, probability: float) -> float:
        slope = self.upper_slope if cycles < self.knee_cycles else self.lower_slope
        factor = math.exp(self.scatter * stats.norm.ppf(probability))
        return factor * self.knee_range * (self.knee_cycles / cycles) ** (1 / slope)

    def specimen(self, rng: np.random.Generator) -> MinerSpecimen:
        return _KneeSpecimen(self, self.knee_range * math.exp(self.scatter * rng.standard_normal()))


@dataclass(frozen=True)
class _KneeSpecimen(MinerSpecimen):
    material: Knee
    knee_range: float

    def total_life(self, stress_range: float) -> float:
        slope = self.material.upper_slope if stress_range > self.knee_range else self.material.lower_slope
        return self.material.knee_cycles * (self.knee_range / stress_range) ** slope


@dataclass(frozen=True)
class RandomLimit:
    """ln N = intercept − exponent·ln(Δσ − γ) + noise, with a log-normal fatigue limit γ for each specimen."""

    intercept: float
    exponent: float
    noise: float
    limit: float
    limit_scatter: float

    def failure_probability(self, stress_range: float, cycles: float) -> float:
        limits = self.limit * np.exp(self.limit_scatter * stats.norm.ppf((np.arange(4000) + 0.5) / 4000))
        centre = self.intercept - self.exponent * np.log(np.maximum(stress_range - limits, 1e-30))
        return float(stats.norm.cdf((math.log(cycles) - centre) / self.noise).mean())

    def strength(self, cycles: float, probability: float) -> float:
        return optimize.brentq(
            lambda level: self.failure_probability(level, cycles) - probability,
            self.limit / 3,
            self.limit * 30,
        )

    def specimen(self, rng: np.random.Generator) -> MinerSpecimen:
        limit, noise = rng.standard_normal(2)
        return _LimitSpecimen(
            self.intercept + self.noise * noise,
            self.exponent,
            self.limit * math.exp(self.limit_scatter * limit),
        )


@dataclass(frozen=True)
class _LimitSpecimen(MinerSpecimen):
    intercept: float
    exponent: float
    limit: float

    def total_life(self, stress_range: float) -> float:
        if stress_range <= self.limit:
            return math.inf
        return math.exp(self.intercept) * (stress_range - self.limit) ** -self.exponent


@dataclass(frozen=True)
class RoundedKnee:
    """The slope passes from the upper to the lower along a logistic curve in ln N, of this `width`."""

    corner: Knee
    width: float

    def log_median(self, log_cycles: float) -> float:
        knee = self.corner
        before = math.log(knee.knee_cycles) - log_cycles
        steep = self.width * np.logaddexp(0, before / self.width)
        return math.log(knee.knee_range) + steep / knee.upper_slope + (before - steep) / knee.lower_slope

    def strength(self, cycles: float, probability: float) -> float:
        return math.exp(self.log_median(math.log(cycles)) + self.corner.scatter * stats.norm.ppf(probability))

    def specimen(self, rng: np.random.Generator) -> MinerSpecimen:
        return _RoundedSpecimen(self, self.corner.scatter * rng.standard_normal())


@dataclass(frozen=True)
class _RoundedSpecimen(MinerSpecimen):
    material: RoundedKnee
    advantage: float

    def total_life(self, stress_range: float) -> float:
        wanted = math.log(stress_range) - self.advantage
        if self.material.log_median(600) > wanted:
            return math.inf
        return math.exp(optimize.brentq(lambda life: self.material.log_median(life) - wanted, -50, 600))


@dataclass(frozen=True)
class OtherDamage:
    """A material whose retests last `factor` times as long as its own damage rule says."""

    material: Material
    factor: float

    def strength(self, cycles: float, probability: float) -> float:
        return self.material.strength(cycles, probability)

    def specimen(self, rng: np.random.Generator) -> Specimen:
        return _OtherDamageSpecimen(self.material.specimen(rng), self.factor)


@dataclass(frozen=True)
class _OtherDamageSpecimen:
    specimen: Specimen
    factor: float

    def life(self, stress_range: float, survived: Sequence[Block]) -> float:
        if not survived:
            return self.specimen.life(stress_range, ())
        first = survived[0][0]
        worth = [(level, cycles if level == first else cycles / self.factor) for level, cycles in survived]
        return self.specimen.life(stress_range, worth) * (1.0 if stress_range == first else self.factor)


def random_knee(seed: int) -> Knee:
    """The slope is 3 to 12 down to a knee at 5e5 to 8e6 cycles, and from Haibach's 2k − 1 to 100 after."""
    rng = np.random.default_rng([seed, 2])
    slope = _log_uniform(rng, 3, 12)
    lower_slope = _log_uniform(rng, 2 * slope - 1, 100)
    scatter = rng.uniform(0.2, 0.6) / slope
    return Knee(_log_uniform(rng, 80, 450), _log_uniform(rng, 5e5, 8e6), slope, lower_slope, scatter)


def random_rounded_knee(seed: int) -> RoundedKnee:
    return RoundedKnee(random_knee(seed), _log_uniform(np.random.default_rng([seed, 3]), 0.3, 1.5))


def random_limit(seed: int) -> RandomLimit:
    """The exponent is 1.5 to 5, and the median strength at 1e5 cycles 1.4 to 3 times the limit."""
    rng = np.random.default_rng([seed, 4])
    exponent, limit = _log_uniform(rng, 1.5, 5), _log_uniform(rng, 60, 400)
    intercept = math.log(1e5) + exponent * math.log(limit * (_log_uniform(rng, 1.4, 3) - 1))
    return RandomLimit(intercept, exponent, rng.uniform(0.2, 0.45), limit, _log_uniform(rng, 0.025, 0.12))


def _with_other_damage(low: float, high: float) -> Callable[[int], Material]:
    def material(seed: int) -> Material:
        base = (random_field, random_knee, random_limit)[seed % 3](seed)
        return OtherDamage(base, _log_uniform(np.random.default_rng([seed, 5]), low, high))

    return material


KINDS: dict[str, Callable[[int], Material]] = {
    "Weibull fields": random_field,
    "knees": random_knee,
    "rounded knees": random_rounded_knee,
    "random limits": random_limit,
    "faster damage": _with_other_damage(0.2, 0.5),
    "slower damage": _with_other_damage(1.5, 3),
}


def any_material(seed: int) -> Material:
    """The kinds in turn, each with materials of its own."""
    return list(KINDS.values())[seed % len(KINDS)](seed + seed // len(KINDS))


@dataclass(frozen=True)
class _WiderDraws:
    """A random generator whose specimens lie `factor` times as far from the median."""

    rng: np.random.Generator
    factor: float

    def standard_normal(self, size: int | None = None) -> np.ndarray:
        return self.factor * self.rng.standard_normal(size)

    def random(self) -> float:
        return float(stats.norm.cdf(self.standard_normal()).clip(1e-12, 1 - 1e-12))


@dataclass(frozen=True)
class Variant:
    """A material like another, but for these factors on its strength, slope, scatter and lives."""

    material: Material
    stronger: float
    flatter: float
    wider: float
    longer: float

    @cached_property
    def _pivot(self) -> float:
        return self.material.strength(1e6, 0.5)

    def original_level(self, stress_range: float) -> float:
        return self._pivot * (stress_range / self.stronger / self._pivot) ** self.flatter

    def strength(self, cycles: float, probability: float) -> float:
        share = float(stats.norm.cdf(self.wider * stats.norm.ppf(probability)))
        original = self.material.strength(cycles / self.longer, share)
        return self.stronger * self._pivot * (original / self._pivot) ** (1 / self.flatter)

    def specimen(self, rng: np.random.Generator) -> Specimen:
        return _VariantSpecimen(self, self.material.specimen(_WiderDraws(rng, self.wider)))


@dataclass(frozen=True)
class _VariantSpecimen:
    variant: Variant
    specimen: Specimen

    def life(self, stress_range: float, survived: Sequence[Block]) -> float:
        level, longer = self.variant.original_level, self.variant.longer
        blocks = [(level(earlier), cycles / longer) for earlier, cycles in survived]
        return longer * self.specimen.life(level(stress_range), blocks)


def related_material(material: Material, seed: int) -> Variant:
    """The factors are log-normal: with a deviation of 0.3 for the strength, and of 0.2 for the others."""
    return Variant(material, *np.random.default_rng([seed, 7]).lognormal(0, [0.3, 0.2, 0.2, 0.2]).tolist())
