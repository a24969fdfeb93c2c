"""A chosen test, described with its chances and its duration."""

import math
from collections.abc import Sequence

import numpy as np

from planner.advice import Proposal, RunnerUp
from planner.costs import frequency_of, hours_for
from planner.plan import Rig
from planner.situation import Situation


def affordable_cycles(situation: Situation, rig: Rig | None, taken: Sequence[Proposal] = ()) -> float:
    """The cycles that the plan's remaining hours buy on this rig, after the tests just assigned."""
    plan, hours = situation.plan, situation.hours_left
    if hours is None:
        return math.inf
    by_name = {each.name: each for each in plan.rigs}
    for test in taken:
        hours -= hours_for(test.stop_cycles, frequency_of(plan, by_name.get(test.rig or "")) or 1.0)
    return max(hours, 0.0) * 3600.0 * (frequency_of(plan, rig) or 1.0)


def describe(
    situation: Situation,
    specimen: str | None,
    stress_range: float,
    stop_cycles: float,
    rig: Rig | None,
    reason: str,
    runners_up: tuple[RunnerUp, ...] = (),
) -> Proposal:
    working_fit, blocks = situation.working_fit, situation.blocks(specimen)
    lives = np.sort(np.minimum(working_fit.further_lives(stress_range, blocks), stop_cycles))
    expected = float(lives.mean())
    shortest, longest = (float(lives[int(share * len(lives))]) for share in (0.05, 0.95))
    frequency = frequency_of(situation.plan, rig)
    return Proposal(
        stress_range=stress_range,
        stop_cycles=int(stop_cycles),
        failure_probability=working_fit.failure_probability(stress_range, stop_cycles, blocks),
        expected_cycles=expected,
        reason=reason,
        specimen=specimen,
        rig=None if rig is None else rig.name,
        cycles_range=(shortest, longest),
        expected_hours=None if frequency is None else hours_for(expected, frequency),
        hours_range=None
        if frequency is None
        else (hours_for(shortest, frequency), hours_for(longest, frequency)),
        runners_up=runners_up,
    )
