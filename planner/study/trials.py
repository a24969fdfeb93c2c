"""Campaigns to simulate, and running them on all cores."""

import math
import multiprocessing
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from fatigue_core.comparison import strength_ratio
from fatigue_core.fitted import Interval
from fatigue_core.posterior import Posterior
from fatigue_core.runs import Run
from planner.goals import target_of
from planner.plan import Plan
from planner.study.campaign import Stage, fitted_stages, follow
from planner.study.materials import Material, ScaledMaterial

GUESS_ERROR = 0.15
"""The deviation of the logarithm of an engineer's guess of a strength."""

_SECOND_SERIES = 2**31  # added to the seed


@dataclass(frozen=True)
class Trial:
    """One campaign to simulate. The plan is given a guess that is off by a factor drawn from the seed.

    With a `gain`, a second campaign follows on a material that is stronger by that share. A stage then holds
    the runs of both, and its estimate and truth are the ratio of their strengths.
    """

    plan: Plan
    material: Material
    sizes: tuple[int, ...]
    seed: int
    guess_error: float = GUESS_ERROR
    related: tuple[Iterable[Run], ...] = ()
    gain: float | None = None

    def _guessing_plan(self) -> Plan:
        factor = math.exp(self.guess_error * np.random.default_rng([self.seed, 1]).standard_normal())
        guess = factor * self.material.strength(self.plan.target_cycles, 0.5)
        return replace(self.plan, strength_guess=guess, seed=self.seed)

    def _stages(self) -> Iterator[tuple[Stage, Posterior]]:
        return fitted_stages(self._guessing_plan(), self.material, self.sizes, self.seed, self.related)

    def run(self) -> list[Stage]:
        with threadpool_limits(1):
            if self.gain is None:
                return [stage for stage, _ in self._stages()]
            stronger = ScaledMaterial(self.material, 1 + self.gain)
            second = replace(self, material=stronger, seed=self.seed + _SECOND_SERIES)
            return [self._compared(*pair) for pair in zip(self._stages(), second._stages(), strict=True)]

    def _compared(self, first: tuple[Stage, Posterior], second: tuple[Stage, Posterior]) -> Stage:
        (one, reference), (other, fitted) = first, second
        ratio = strength_ratio(fitted, reference, *target_of(self.plan))
        renamed = (replace(run, specimen=f"{run.specimen}b") for run in other.runs)
        hours = None if one.elapsed_hours is None else one.elapsed_hours + (other.elapsed_hours or 0.0)
        estimate = Interval(ratio.value, ratio.lower, ratio.upper)
        return Stage(one.specimens, (*one.runs, *renamed), estimate, other.truth / one.truth, hours)

    def runs(self) -> tuple[Run, ...]:
        """The results of the whole campaign, not yet fitted."""
        *_, (_, runs, _) = follow(self._guessing_plan(), self.material, self.sizes, self.seed, self.related)
        return runs


def run_trials(trials: Sequence[Trial], workers: int | None = None) -> Iterator[list[Stage]]:
    """The stages of each trial, in order, worked out in `workers` processes: by default one for each core."""
    workers = min(workers or os.cpu_count() or 1, len(trials), 61)  # Windows waits on 61 processes at most
    if workers <= 1:
        yield from map(Trial.run, trials)
        return
    pool = ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(Trial.run, trials)
    finally:
        pool.shutdown(cancel_futures=True)
