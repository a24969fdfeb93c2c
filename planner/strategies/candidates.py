"""The levels and stopping counts that the adaptive strategy weighs."""

import math

import numpy as np

from fatigue_core.posterior.checks import single_level
from planner.goals import goal_points
from planner.levels import limits, settable, settable_levels
from planner.situation import Situation

# A runout is retested at least this much higher, so that a chain of retests ends.
_RETEST_RISE = 1.03

# Lives this many times shorter than the goal's belong to another regime, whatever the model says of them.
_SHORTEST_LIFE = 100.0

# The shares of the runout count at which a test may stop early.
_EARLY_STOPS = (0.1, 0.2, 0.3, 0.5)


def new_levels(situation: Situation) -> list[float]:
    """Levels for a new specimen: close together around the goal, wider apart above it."""
    plan, working_fit = situation.plan, situation.working_fit
    lives = [life for life, _ in goal_points(plan)]
    low = working_fit.interval(max(plan.runout_cycles, *lives), 0.03).lower
    middle = working_fit.interval(min(plan.runout_cycles, max(lives)), 0.9).upper
    top = min(
        working_fit.interval(min(plan.runout_cycles, *lives) / _SHORTEST_LIFE, 0.5).value, limits(plan)[1]
    )
    low, middle = min(low, 0.9 * top), min(middle, top)
    capacities = [settable(top, plan, plan.highest_range(rig)) for rig in plan.rigs]
    levels = settable_levels(
        [*np.geomspace(low, middle, 14), *np.geomspace(middle, top, 8), *capacities], plan
    )
    return _unexplored(situation, levels) or levels


def _unexplored(situation: Situation, levels: list[float]) -> list[float]:
    """While the results lack a failure or a slope, only the levels that can give one."""
    runs = [run for runs in situation.histories.values() for run in runs if run.outcome != "suspended"]
    if runs and not any(run.failed for run in runs):
        return [level for level in levels if level > _RETEST_RISE * max(run.stress_range for run in runs)]
    if len(runs) > 1 and single_level(runs):
        return [level for level in levels if abs(math.log(level / runs[0].stress_range)) > 0.05]
    return levels


def retest_levels(situation: Situation, specimen: str, levels: list[float]) -> list[float]:
    """Levels above the specimen's own. One stopped short of the runout count may also carry on as it was."""
    plan, history = situation.plan, situation.histories[specimen]
    own = history[-1].stress_range
    floor = _RETEST_RISE * max(run.stress_range for run in history)
    lowest, highest = limits(plan)
    start = max(floor, min(levels))
    options = settable_levels(np.geomspace(start, max(start, max(levels), min(1.2 * own, highest)), 9), plan)
    options = [level for level in options if level >= floor]
    spent = sum(run.cycles for run in history if run.stress_range == own)
    allowed = lowest <= own <= highest and (plan.levels is None or own in plan.levels)
    return [own, *options] if allowed and spent < 0.9 * plan.runout_cycles else options


def stopping_counts(situation: Situation, affordable: list[float]) -> list[int]:
    """The runout count; earlier ones if the plan allows; and what the last hours buy on each rig."""
    plan = situation.plan
    stops = {int(plan.runout_cycles)}
    if plan.early_stop:
        stops |= {int(share * plan.runout_cycles) for share in _EARLY_STOPS}
    for cycles in affordable:
        if plan.runout_cycles / _SHORTEST_LIFE <= cycles < plan.runout_cycles:
            unit = 10 ** max(math.floor(math.log10(cycles)) - 1, 0)
            stops.add(int(cycles // unit * unit))
    return sorted(stop for stop in stops if stop > 0)
