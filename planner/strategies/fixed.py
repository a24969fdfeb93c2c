"""The fixed plan: five equidistant levels and one below them, four specimens at each, runouts retested."""

import math
from collections import Counter

import numpy as np

from planner.advice import Declined
from planner.levels import limits, settable
from planner.plan import Plan
from planner.situation import Situation
from planner.strategies.choice import Choice, SetTest, schedule

SPECIMENS = 24

_BELOW_LOWEST = 0.9
_RETEST_RISE = 1.16
_LONG_LIFE_SLOPE = 10.0  # only to carry the guess from the target life to the runout count


def long_life_guess(situation: Situation) -> float:
    """The range at which about half the specimens should run out."""
    plan = situation.plan
    return situation.expected_strength * math.pow(
        plan.target_cycles / plan.runout_cycles, 1 / _LONG_LIFE_SLOPE
    )


def table(situation: Situation) -> list[float]:
    """The levels, falling. A plan's own list of `levels` is the table."""
    plan = situation.plan
    floor, highest = limits(plan)
    if plan.levels is not None:
        return [level for level in reversed(plan.levels) if floor <= level <= highest]
    lowest = min(max(long_life_guess(situation), floor / _BELOW_LOWEST), 0.95 * highest)
    return [
        settable(float(level), plan) for level in (*np.linspace(highest, lowest, 5), _BELOW_LOWEST * lowest)
    ]


def choose(situation: Situation) -> Choice:
    plan, levels = situation.plan, table(situation)
    started = {name: runs[0].stress_range for name, runs in situation.histories.items()}
    for test in situation.pending:
        started.setdefault(test.specimen, test.stress_range)
    # A test at a level of the operator's own counts for the nearest level of the table.
    done = Counter(min(levels, key=lambda level: abs(level - used)) for used in started.values())
    left = (
        SPECIMENS - situation.specimens_used if situation.specimens_left is None else situation.specimens_left
    )
    new = []
    for _ in range(min(left, len(situation.rigs))):
        level = min(levels, key=lambda level: done[level] / levels.count(level))
        done[level] += 1
        reason = (
            f"Level {levels.index(level) + 1} of {len(levels)} in the fixed plan has had the fewest tests."
        )
        new.append(SetTest(None, level, reason))
    verdicts = [_retest(situation, name, levels, plan) for name in situation.unbroken]
    retests = [verdict for verdict in verdicts if isinstance(verdict, SetTest)]
    return schedule(
        situation, new, retests, [verdict for verdict in verdicts if isinstance(verdict, Declined)]
    )


def _retest(situation: Situation, name: str, levels: list[float], plan: Plan) -> SetTest | Declined:
    history = situation.histories[name]
    if not plan.use_retests:
        return Declined(name, "This campaign leaves retests out of its fit.")
    if len(history) > 1:
        return Declined(name, "The fixed plan retests a specimen once.")
    own = history[-1].stress_range
    level = settable(max(levels[(len(levels) - 1) // 2], _RETEST_RISE * own), plan)
    if level <= own:
        return Declined(name, "It survived the highest level that the plan allows.")
    return SetTest(
        name, level, "The fixed plan retests a runout at the middle level, and 16 % above its own."
    )
