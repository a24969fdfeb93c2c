"""A test piece with a hidden strength, which keeps its damage from run to run."""

import math
import random
from dataclasses import dataclass

from fatigue_core.field import Block, WeibullField


@dataclass(frozen=True)
class RemainingLife:
    """At one level: the `life` of the specimen had it been new, and the cycles `left` to it."""

    life: float
    left: float


class VirtualSpecimen:
    """It fails when its damage V reaches a value drawn from the field, by the seed and its name."""

    def __init__(self, name: str, field: WeibullField, seed: int) -> None:
        self.field = field
        self.critical_damage = max(field.damage_at(random.Random(f"{seed}/{name}").random()), 1e-9)
        self.blocks: list[Block] = []
        self.broken = False

    def load(self, stress_range: float, cycles: int) -> None:
        if self.blocks and self.blocks[-1][0] == stress_range:
            self.blocks[-1] = (stress_range, self.blocks[-1][1] + cycles)
        else:
            self.blocks.append((stress_range, cycles))

    def outlook(self, stress_range: float) -> RemainingLife:
        """Infinite at or below the endurance limit. A pause never moves the cycle of failure."""
        life = self.field.equivalent_cycles(self.critical_damage, stress_range)
        if math.isinf(life):
            return RemainingLife(life, life)
        earlier, here = self.blocks, 0.0
        if earlier and earlier[-1][0] == stress_range:
            earlier, here = earlier[:-1], earlier[-1][1]
        damage = self.field.damage_after(earlier)
        if damage > 0:
            spent = self.field.equivalent_cycles(damage, stress_range)
        else:
            spent = sum(cycles for level, cycles in earlier if math.log(level) > self.field.C)
        return RemainingLife(life, max(math.ceil(life - spent), 1) - here)
