"""The staircase: one step down after a failure, one step up after a runout."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from fatigue_core.models.staircase_search import Staircase, find_staircase
from fatigue_core.runs import Run
from planner.advice import Declined
from planner.levels import limits, round_step, settable, without_float_error
from planner.plan import Plan
from planner.situation import Situation
from planner.strategies.choice import Choice, SetTest, schedule
from planner.strategies.fixed import long_life_guess

_STEP_SHARE = 0.05
_RECENT_TESTS = 5
# Levels within this share of a step are one level.
_SAME_LEVEL = 0.3


def choose(situation: Situation) -> Choice:
    declined = [Declined(name, "A staircase has no retests.") for name in situation.unbroken]
    if situation.specimens_left == 0:
        return schedule(situation, [], [], declined)
    test = _step(situation)
    if not situation.pending:
        return schedule(situation, [test], [], declined)
    waiting = replace(
        test, reason="Wait for the test under way: its outcome sets the next step of the staircase."
    )
    return replace(schedule(situation, [waiting], [], declined), assignments=())


def _step(situation: Situation) -> SetTest:
    plan = situation.plan
    firsts = [runs[0] for runs in situation.histories.values() if runs[0].outcome != "suspended"]
    if not firsts:
        start = settable(long_life_guess(situation), plan)
        return SetTest(None, start, "The staircase starts where about half the specimens should run out.")
    found = _staircase_among(firsts, plan)
    if found and found.following is None:
        mean = fmean(test.number for test in found.tests)
        middle = min(found.tests, key=lambda test: abs(test.number - mean)).run.stress_range
        return SetTest(
            None,
            _allowed(middle, plan),
            "The results do not show which test was the last, so the staircase goes on from its middle "
            "level.",
        )
    last, down = _last_test(firsts, found)
    level = _next_level(last, down, firsts, plan, found)
    ending = f"Specimen {last.specimen} {'failed' if down else 'ran out'}"
    if level is None:
        text = f"{ending}, but the next step of the staircase lies outside the plan's limits."
        return SetTest(None, _allowed(last.stress_range, plan), text)
    return SetTest(None, level, f"{ending}, so the staircase goes one step {'down' if down else 'up'}.")


def _allowed(level: float, plan: Plan) -> float:
    lowest, highest = limits(plan)
    return level if plan.levels is None and lowest <= level <= highest else settable(level, plan)


def _staircase_among(firsts: Sequence[Run], plan: Plan) -> Staircase | None:
    """None where the last tests follow the plan's own steps, so that there is nothing to look for."""
    if all(
        after.stress_range == (_next_level(before, before.failed, firsts, plan) or before.stress_range)
        for before, after in pairwise(firsts[-_RECENT_TESTS:])
    ):
        return None
    found = find_staircase(firsts)
    return found if found and found.certain else None


def _last_test(firsts: Sequence[Run], found: Staircase | None) -> tuple[Run, bool]:
    """The test to go on from, and whether it broke. Finite-life tests above the staircase do not count."""
    if not found:
        return firsts[-1], firsts[-1].failed
    members = [test.run for test in found.tests]
    if found.ordered and members == [run for run in firsts if run in members]:
        top = found.spacing.level(max(found.following or 0, *found.levels) + 0.5)
        last = next(
            run for run in reversed(firsts) if run in members or run.stress_range < top or not run.failed
        )
        return last, last.failed and last.cycles <= found.cycles
    test = next(test for test in reversed(found.tests) if test.following == found.following)
    return test.run, test.broke


def _next_level(
    last: Run, down: bool, firsts: Sequence[Run], plan: Plan, found: Staircase | None = None
) -> float | None:
    """By the plan's levels, step or factor; else by those that were `found`. None outside the limits."""
    direction, measure = -1 if down else 1, plan.level_measure()
    factor, step = plan.staircase_factor, plan.staircase_step
    tested = (
        [test.run.stress_range for test in found.tests] if found else [run.stress_range for run in firsts]
    )
    if plan.levels is not None:
        options = [level for level in plan.levels if (level - last.stress_range) * direction > 0]
    elif factor:
        options = [_rounded(last.stress_range * factor**direction, last, tested, plan)]
    elif found and not step:
        wanted = found.spacing.level(found.spacing.number(last.stress_range) + direction)
        options = [_rounded(wanted, last, tested, plan)]
    else:
        wanted = _STEP_SHARE * measure.from_range(firsts[0].stress_range)
        unit = round_step(wanted / 5)
        step = measure.from_range(step or 0.0) or unit * round(wanted / unit)
        options = [
            measure.to_range(without_float_error(measure.from_range(last.stress_range) + direction * step))
        ]
    lowest, highest = limits(plan)
    options = [level for level in options if level > 0 and lowest <= level <= highest]
    return min(options, key=lambda level: abs(level - last.stress_range), default=None)


def _rounded(wanted: float, last: Run, tested: Sequence[float], plan: Plan) -> float:
    """A level that was tested before, so that rounding never splits a level; or else a round one."""
    step, measure = abs(wanted - last.stress_range), plan.level_measure()
    if near := [level for level in tested if abs(level - wanted) < _SAME_LEVEL * step]:
        return Counter(near).most_common(1)[0][0]
    unit = 10.0 ** math.floor(math.log10(measure.from_range(step) / 10))
    return measure.to_range(without_float_error(unit * round(measure.from_range(wanted) / unit)))
