"""The chances of a test under way, worked out once with each fit and then read off as its count grows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fatigue_core.field import Block
from fatigue_core.posterior import Posterior
from rig_agent.store import RunRecord

POINTS = 32
DRAWS = 2000


@dataclass(frozen=True, eq=False)
class Survival:
    """The chance of being unbroken at each count, from the count at the fit to the stopping count."""

    run_id: int
    cycles: tuple[float, ...]
    unbroken: tuple[float, ...]

    @classmethod
    def of(cls, run: RunRecord, earlier: Sequence[Block], fit: Posterior) -> Self:
        fit = fit.thinned(DRAWS)
        start, level = run.cycles_lower, run.stress_range
        stop = max(run.stop_cycles or 0, start + 1)
        survived = [block for block in (*earlier, (level, start)) if block[1] > 0]
        cycles = [start, *np.geomspace(start + (stop - start) / 1000, stop, POINTS).tolist()]
        unbroken = [1 - fit.failure_probability(level, count - start, survived) for count in cycles]
        return cls(run.id, tuple(cycles), tuple(unbroken))

    def outlook(self, cycles: float) -> tuple[float, float] | None:
        """The chance of failing before the stopping count, and the expected cycles until the run ends.

        None for a specimen that has outlived all that the fit thought possible.
        """
        here = float(np.interp(cycles, self.cycles, self.unbroken))
        if here < 1e-6:
            return None
        ahead = [point for point in zip(self.cycles, self.unbroken, strict=True) if point[0] > cycles]
        counts, chances = zip((cycles, here), *ahead, strict=True)
        return max(1 - self.unbroken[-1] / here, 0.0), float(np.trapezoid(chances, counts)) / here
