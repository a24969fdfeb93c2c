"""A number of cycles, with the bounds within which the true number lies."""

import math
from dataclasses import dataclass
from typing import Self


def spell(cycles: float) -> str:
    """A count as people read it: 1,234,567 or 999.5."""
    return f"{cycles:,.2f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Count:
    cycles: float = 0.0
    lower: float = 0.0
    upper: float = 0.0

    @classmethod
    def exactly(cls, cycles: float) -> Self:
        return cls(cycles, cycles, cycles)

    @property
    def uncertain(self) -> bool:
        return self.lower != self.upper

    @property
    def bounds(self) -> str:
        return f"{spell(self.lower)} to {spell(self.upper)}"

    def plus(self, cycles: float, least: float = math.inf, most: float = 0.0) -> "Count":
        """So many cycles more; in truth perhaps as few as `least` or as many as `most`."""
        most = math.ceil(most) if most > cycles else cycles
        return Count(self.cycles + cycles, self.lower + min(least, cycles), self.upper + most)

    def __str__(self) -> str:
        return f"{spell(self.cycles)} cycles" + (f" (uncertain: {self.bounds})" if self.uncertain else "")
