"""The mean-stress field of Castillo, Fernández-Canteli and Ruiz Ripoll, in its Gumbel and Weibull forms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fatigue_core.errors import InputError
from fatigue_core.fitted import check_quantile
from fatigue_core.models.loading_path import Constant
from fatigue_core.models.weibull_estimators import Floats
from fatigue_core.runs import Run

COEFFICIENTS = tuple(f"C{index}" for index in range(8))
Stress = TypeVar("Stress", float, Floats)


@dataclass(frozen=True)
class MeanStressField:
    """With m = σmin/σ₀, M = σmax/σ₀ and N* = N/N₀, a specimen's damage is

        H = C0 + C1·m + C2·M + C3·m·M + G·ln N*,    G = C4 + C5·m + C6·M + C7·m·M

    and P = 1 − exp(−exp H) (Gumbel, `shape` None) or 1 − exp(−H^A) (Weibull, `shape` A).
    """

    coefficients: tuple[float, ...]
    reference_stress: float
    reference_cycles: float
    shape: float | None = None

    def line(self, minimum: Stress, maximum: Stress) -> tuple[Stress, Stress]:
        """H at N = N₀, and G: H is a straight line in ln N*."""
        return self.line_of(
            self.coefficients, minimum / self.reference_stress, maximum / self.reference_stress
        )

    @staticmethod
    def line_of(c: Sequence[float | Stress], m: Stress, big: Stress) -> tuple[Stress, Stress]:
        return c[0] + c[1] * m + c[2] * big + c[3] * m * big, c[4] + c[5] * m + c[6] * big + c[7] * m * big

    def hazard_of(self, damage: float) -> float:
        if self.shape is None:
            return math.exp(min(damage, 700.0))
        return math.exp(min(self.shape * math.log(damage), 700.0)) if damage > 0 else 0.0

    def _damage_of(self, hazard: float) -> float:
        return math.log(hazard) if self.shape is None else math.pow(hazard, 1 / self.shape)

    def probability(self, damage: float) -> float:
        return -math.expm1(-self.hazard_of(damage))

    def damage_at(self, probability: float) -> float:
        return self._damage_of(-math.log1p(-probability))

    def damage_after(self, history: Sequence[Run]) -> float:
        """H after the runs in order; −∞ for a new specimen. Where G ≤ 0, cycles add nothing."""
        damage = -math.inf
        for run in history:
            base, growth = self.line(*run.extremes)
            if growth > 0 and run.cycles > 0:
                added = math.log(run.cycles / self.reference_cycles)
                damage = base + growth * float(np.logaddexp((damage - base) / growth, added))
        return damage

    def hazard(self, history: Sequence[Run]) -> float:
        return self.hazard_of(self.damage_after(history))

    def cycles_until(self, hazard: float, history: Sequence[Run]) -> float:
        base, growth = self.line(*history[-1].extremes)
        end, start = self._damage_of(hazard) - base, self.damage_after(history[:-1]) - base
        if growth <= 0 or end > 600 * growth:
            return math.inf
        return self.reference_cycles * (math.exp(end / growth) - math.exp(min(start, end) / growth))

    def strength(self, cycles: float, probability: float, constant: Constant) -> float:
        """Along each kind of curve H is quadratic in Δσ: the root at which it rises through its quantile."""
        check_quantile(cycles, probability)
        log_life = math.log(cycles / self.reference_cycles)
        lines = [self.line(*constant.extremes(x * self.reference_stress)) for x in (-1.0, 0.0, 1.0)]
        below, at_zero, above = (
            base + growth * log_life - self.damage_at(probability) for base, growth in lines
        )
        curvature, slope = (above + below) / 2 - at_zero, (above - below) / 2
        discriminant = slope**2 - 4 * curvature * at_zero
        divisor = slope + math.sqrt(max(discriminant, 0.0))
        stress_range = -2 * at_zero / divisor * self.reference_stress if discriminant > 0 and divisor else 0.0
        if (
            not 0 < stress_range < 100 * self.reference_stress
            or self.line(*constant.extremes(stress_range))[1] <= 0
        ):
            raise InputError(
                f"At {constant} the field gives no stress range for {cycles:g} cycles and probability "
                f"{probability:g}. Ask for a curve and a life nearer to the results."
            )
        return stress_range
