"""Many simulated campaigns, on all cores, and what they add up to."""

import math
import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from fatigue_core.errors import InputError
from fatigue_core.runs import Run
from planner.plan import Plan, StrategyName
from planner.study.campaign import Stage, follow, simulate
from planner.study.materials import Material

GUESS_ERROR = 0.15
"""The deviation of the logarithm of an engineer's guess of a strength."""


@dataclass(frozen=True)
class Trial:
    """One campaign to simulate. The plan is given a guess that is off by a factor drawn from the seed."""

    plan: Plan
    material: Material
    sizes: tuple[int, ...]
    seed: int
    guess_error: float = GUESS_ERROR
    related: tuple[Iterable[Run], ...] = ()

    def _guessing_plan(self) -> Plan:
        factor = math.exp(self.guess_error * np.random.default_rng([self.seed, 1]).standard_normal())
        guess = factor * self.material.strength(self.plan.target_cycles, 0.5)
        return replace(self.plan, strength_guess=guess, seed=self.seed)

    def run(self) -> list[Stage]:
        with threadpool_limits(1):
            return list(simulate(self._guessing_plan(), self.material, self.sizes, self.seed, self.related))

    def runs(self) -> tuple[Run, ...]:
        """The results of the whole campaign, not yet fitted."""
        *_, (_, runs, _) = follow(self._guessing_plan(), self.material, self.sizes, self.seed, self.related)
        return runs


@dataclass(frozen=True)
class Row:
    """Means over campaigns. `error` is the root mean square of ln(estimate/truth)."""

    strategy: str
    specimens: int
    campaigns: int
    error: float
    error_deviation: float  # the sampling error of `error`
    half_width: float
    coverage: float  # the share of 90 % intervals that held the truth
    cycles: float
    machine_days: float | None
    calendar_days: float | None


def summarise(strategy: str, stages: Sequence[Stage]) -> Row:
    squares = np.array([math.log(stage.estimate.value / stage.truth) ** 2 for stage in stages])
    error = math.sqrt(squares.mean())

    def days(hours: list[float | None]) -> float | None:
        return None if None in hours else float(np.mean(np.array(hours, float))) / 24

    return Row(
        strategy=strategy,
        specimens=stages[0].specimens,
        campaigns=len(stages),
        error=error,
        error_deviation=float(squares.std() / math.sqrt(len(stages)) / (2 * error)),
        half_width=float(np.median([stage.estimate.half_width for stage in stages])),
        coverage=float(
            np.mean([stage.estimate.lower <= stage.truth <= stage.estimate.upper for stage in stages])
        ),
        cycles=float(np.mean([stage.cycles for stage in stages])),
        machine_days=days([stage.machine_hours for stage in stages]),
        calendar_days=days([stage.elapsed_hours for stage in stages]),
    )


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


def study(
    plan: Plan,
    materials: Sequence[Material],
    sizes: Sequence[int],
    campaigns: int = 40,
    *,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """The plan under each strategy, with the same specimens and guesses, at each number of specimens.

    The campaigns take the materials in turn. `progress` gets the number done, and the number in all.
    """
    if campaigns < 2 or not sizes or min(sizes) < 1:
        raise InputError("A study needs at least two campaigns, and at least one specimen in each.")
    counts = tuple(sorted(set(sizes)))
    strategies: tuple[StrategyName, ...] = get_args(StrategyName)
    trials = [
        Trial(replace(plan, strategy=strategy), materials[index % len(materials)], counts, plan.seed + index)
        for index in range(campaigns)
        for strategy in strategies
    ]
    found: list[list[Stage]] = []
    for stages in run_trials(trials, workers):
        found.append(stages)
        if progress is not None:
            progress(len(found), len(trials))
    return [
        summarise(strategy, [stages[position] for stages in found[offset :: len(strategies)]])
        for offset, strategy in enumerate(strategies)
        for position in range(len(counts))
    ]
