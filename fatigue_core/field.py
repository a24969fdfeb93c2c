"""The Weibull S-N field of Castillo and Fernández-Canteli, with its damage rule."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from fatigue_core.errors import InputError
from fatigue_core.fitted import check_quantile
from fatigue_core.runs import Run, histories

Block = tuple[float, float]
"""A stress range and the cycles spent at it."""


@dataclass(frozen=True)
class WeibullField:
    """V = (ln N − B)(ln Δσ − C) follows a Weibull law with location a, scale b and shape c.

    The asymptotes e^B and e^C are called the threshold life and the endurance limit. V is also a specimen's
    damage: it carries over when the level changes.
    """

    B: float
    C: float
    a: float
    b: float
    c: float

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.B, self.C, self.a, self.b, self.c))) or min(self.b, self.c) <= 0:
            raise InputError(f"{self} is no Weibull field. Give finite values, with b and c above zero.")

    def damage(self, stress_range: float, cycles: float) -> float:
        """V of a new specimen after `cycles`; zero up to the threshold life or the endurance limit."""
        if cycles <= 0:
            return 0.0
        return max(math.log(cycles) - self.B, 0.0) * max(math.log(stress_range) - self.C, 0.0)

    def equivalent_cycles(self, damage: float, stress_range: float) -> float:
        """N = exp(B + V/(ln Δσ − C)): the cycles at this level that do `damage`. Infinite if none do."""
        if damage <= 0:
            return 0.0
        excess = math.log(stress_range) - self.C
        if excess <= 0 or self.B + damage / excess > 700:
            return math.inf
        return math.exp(self.B + damage / excess)

    def damage_after(self, blocks: Iterable[Block], start: float = 0.0) -> float:
        """V after the blocks in order, from damage `start`. A block at or below e^C adds nothing."""
        return self._wear(blocks, start)[0]

    def carried_cycles(self, blocks: Iterable[Block], stress_range: float) -> float:
        """N_eq: what the blocks are worth in cycles at this level. Infinite if it could never match them."""
        damage, life = self._wear(blocks)
        return self.equivalent_cycles(damage, stress_range) if damage > 0 else math.exp(life)

    def _wear(self, blocks: Iterable[Block], start: float = 0.0) -> tuple[float, float]:
        """V, and ln N_total at the last level that counted."""
        # Imported here, so that reading a plan needs no numpy.
        from fatigue_core.families.field_damage import published_wear

        return published_wear(self.B, self.C, blocks, start)

    def hazard(self, damage: float) -> float:
        """((V − a)/b)^c, the cumulative hazard; zero up to V = a and for an undamaged specimen."""
        if damage <= max(self.a, 0.0):
            return 0.0
        return math.exp(min(self.c * math.log((damage - self.a) / self.b), 700.0))

    def probability(self, damage: float) -> float:
        """The share of specimens that have failed by damage V."""
        return -math.expm1(-self.hazard(damage))

    def damage_at(self, probability: float) -> float:
        """V = a + b(−ln(1 − p))^(1/c): the damage by which a share p has failed."""
        return self.a + self.b * math.pow(-math.log1p(-probability), 1.0 / self.c)

    def failure_probability(self, stress_range: float, cycles: float) -> float:
        return self.probability(self.damage(stress_range, cycles))

    def strength(self, cycles: float, probability: float) -> float:
        """Δσ = exp(C + V_p/(ln N − B)). Refused at or too near the threshold life, where it is unbounded."""
        check_quantile(cycles, probability)
        span = math.log(cycles) - self.B
        damage = max(self.damage_at(probability), 0.0)
        if span <= 0 or self.C + damage / span > 700:
            raise InputError(
                f"The field gives no strength at {cycles:g} cycles: its threshold life is "
                f"{math.exp(self.B):.4g} cycles. Ask for a longer life."
            )
        return math.exp(self.C + damage / span)

    def life(self, stress_range: float, probability: float) -> float:
        """The cycles by which a share `probability` has failed; infinite at or below the endurance limit."""
        return self.equivalent_cycles(max(self.damage_at(probability), math.ulp(1.0)), stress_range)

    def longer(self, times: float) -> Self:
        """The field of a piece `times` as long as the specimen: its scale is b·n^(−1/c)."""
        if not (math.isfinite(times) and times > 0):
            raise InputError(f"The length ratio is {times!r}. Give a number above zero.")
        return replace(self, b=self.b * math.pow(times, -1.0 / self.c))

    def log_likelihood(self, runs: Iterable[Run]) -> float:
        """One term for each specimen, from its whole history; −∞ where a result is impossible.

        A survivor gives ln(1 − F(V)). A failure gives its density in ln N_last:
        ln f(V) + ln(ln Δσ_last − C) + ln(N_last/N_total).
        """
        total = 0.0
        for history in histories(runs).values():
            damage = self.damage_after((run.stress_range, run.cycles) for run in history)
            total -= self.hazard(damage)
            last = history[-1]
            if last.failed:
                excess = math.log(last.stress_range) - self.C
                if excess <= 0 or damage <= max(self.a, 0.0):
                    return -math.inf
                total += math.log(self.c / self.b) + (self.c - 1) * math.log((damage - self.a) / self.b)
                total += math.log(excess) + math.log(last.cycles) - (self.B + damage / excess)
        return total
