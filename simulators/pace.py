"""How fast simulated time passes."""

import math
from dataclasses import dataclass

from fatigue_core.errors import InputError


@dataclass(frozen=True)
class Pace:
    """A clock `speed` times as fast as the real one; or, with `run_seconds`, each run takes that long."""

    speed: float = 1.0
    run_seconds: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.speed <= 1e9:
            raise InputError(f"speed is {self.speed!r}. Give a number from 0 to 1e9.")
        if self.run_seconds is not None and not 1e-6 <= self.run_seconds < math.inf:
            raise InputError(f"run_seconds is {self.run_seconds!r}. Give a number above zero.")

    def cycles_per_second(self, frequency: float, run_cycles: float) -> float:
        """Cycles in a real second, for a run of `run_cycles` on a machine of this frequency."""
        return self.speed * frequency if self.run_seconds is None else run_cycles / self.run_seconds
