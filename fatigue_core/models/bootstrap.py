"""The parametric bootstrap: repeat the campaign on specimens drawn from a fitted law, and refit each time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from fatigue_core.errors import InputError
from fatigue_core.fitted import Estimate, Notice
from fatigue_core.models.options import FEWEST_REPLICATES, Options, Progress
from fatigue_core.runs import Run, histories

T = TypeVar("T")


class LifeLaw(Protocol):
    """The distribution of a specimen's life, in terms of its cumulative hazard −ln(1 − P)."""

    def hazard(self, history: Sequence[Run]) -> float:
        """The hazard that a specimen has gathered by the end of these runs."""
        ...

    def cycles_until(self, hazard: float, history: Sequence[Run]) -> float:
        """The cycles into the last run at which `hazard` is reached; infinite if it never is."""
        ...


def simulate(law: LifeLaw, runs: Sequence[Run], random: np.random.Generator) -> list[Run]:
    """The same tests on new specimens.

    A test that ended unbroken stops at the same count again. One that failed would have been stopped at
    the campaign's next higher runout count; where there is none, it goes on until failure.
    """
    limits = sorted({run.cycles for run in runs if run.outcome == "runout"})
    simulated = []
    for history in histories(runs).values():
        hazard = random.exponential()
        for index, run in enumerate(history):
            life = law.cycles_until(hazard, history[: index + 1])
            stop = run.cycles
            if run.failed and math.isfinite(life):
                stop = next((limit for limit in limits if limit >= run.cycles), math.inf)
            if life <= stop:
                simulated.append(replace(run, cycles=max(life, 1e-9 * run.cycles), outcome="failure"))
                break
            simulated.append(replace(run, cycles=stop, outcome="runout" if run.failed else run.outcome))
    return simulated


def replicate(
    law: LifeLaw,
    runs: Sequence[Run],
    evaluate: Callable[[list[Run]], T],
    replicates: int,
    seed: int,
    progress: Progress | None = None,
) -> tuple[tuple[T, ...], tuple[Notice, ...]]:
    """`evaluate` on simulated campaigns. Those without an answer are left out, and a warning counts them."""
    random = np.random.default_rng(seed)
    results = []
    for done in range(1, replicates + 1):
        try:
            results.append(evaluate(simulate(law, runs, random)))
        except InputError:
            continue
        finally:
            if progress:
                progress(done, replicates)
    lost = f"{replicates - len(results)} of {replicates} bootstrap replicates had no solution"
    if replicates and len(results) < max(FEWEST_REPLICATES, replicates / 4):
        return (), (Notice("bootstrap", f"{lost}, so the bootstrap gives no result."),)
    if len(results) < 0.9 * replicates:
        return tuple(results), (Notice("bootstrap", f"{lost}. Take what the others give as rough."),)
    return tuple(results), ()


def refit_replicates(
    law: LifeLaw, runs: Sequence[Run], refit: Callable[[list[Run]], T], options: Options
) -> tuple[tuple[T, ...], tuple[Notice, ...]]:
    """The refits that a fit's options ask for."""
    return replicate(law, runs, refit, options.bootstrap, options.seed, options.progress)


def with_interval(
    strength: Callable[[T, float], float],
    fitted: T,
    replicates: Sequence[T],
    probability: float,
    confidence: float = 0.95,
) -> Estimate:
    """A strength with bounds that each have this `confidence`, where there are enough replicates for it.

    `strength(law, probability)` gives the strength under one law.

    The interval spans the percentile and the bootstrap-t interval, which measures each replicate's error in
    ln Δσ in units of its own scatter. Each alone has the truth below its lower bound too often.
    """

    def place(law: T) -> tuple[float, float]:
        return math.log(strength(law, probability)), math.log(strength(law, 0.9) / strength(law, 0.1))

    value = strength(fitted, probability)
    placed = []
    for law in (fitted, *replicates) if replicates else ():
        try:
            placed.append(place(law))
        except InputError:
            if law is fitted:
                return Estimate(value)
    usable = [(level - placed[0][0], scatter) for level, scatter in placed[1:] if scatter > 0]
    if len(usable) < max(FEWEST_REPLICATES, 0.9 * len(replicates), 1 / (1 - confidence) - 1.001):
        return Estimate(value)
    errors, scatters = np.transpose(usable)
    shares = (round(1 - confidence, 12), confidence)
    ends = np.quantile([errors, -errors * placed[0][1] / scatters], shares, axis=1, method="weibull")
    low, high = np.clip(ends[0].min(), -50, 0), np.clip(ends[1].max(), 0, 50)
    return Estimate(value, value * math.exp(low), value * math.exp(high))
