"""The materials of the planner's benchmark: Weibull fields, and two kinds that follow other laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from fatigue_core.field import Block, WeibullField
from planner.study import FieldMaterial

FIELDS = [
    FieldMaterial(WeibullField(*parameters))
    for parameters in [
        (2.94, 4.029, 12.83, 1.68, 2.30),
        (5.93, 2.969, 6.63, 7.67, 17.99),
        (2.85, 3.353, 15.62, 1.34, 1.84),
        (5.45, 2.964, 12.57, 4.09, 6.22),
        (0, 4.647, 11.61, 2.07, 1.55),
    ]
]


def random_field(seed: int) -> FieldMaterial:
    """At 2e6 cycles its slope is 3.5 to 16 and the deviation of ln N 0.25 to 0.7. Its shape is 1.5 to 15."""
    rng = np.random.default_rng([seed, 1])  # apart from the specimens, which the bare seed decides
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


KNEES = [
    Knee(200, 2e6, 5, 9, 0.06),  # Haibach's second slope, 2m − 1
    Knee(300, 1e6, 8, 45, 0.04),  # plain steel, nearly flat past the knee
    Knee(90, 5e6, 3, 22, 0.09),  # a welded joint
]

RANDOM_LIMITS = [
    RandomLimit(22.0, 2.1, 0.30, 200, 0.05),
    RandomLimit(25.0, 2.6, 0.35, 70, 0.12),
    RandomLimit(30.3, 3.9, 0.29, 230, 0.03),
]
