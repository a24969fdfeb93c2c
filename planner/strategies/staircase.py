"""The staircase: one step down after a failure, one step up after a runout."""

from dataclasses import replace

from planner.advice import Declined
from planner.levels import limits, round_step, settable, tidy
from planner.situation import Situation
from planner.strategies.choice import Choice, SetTest, schedule
from planner.strategies.fixed import long_life_guess

_STEP_SHARE = 0.05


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
    last = firsts[-1]
    direction = -1 if last.failed else 1
    lowest, highest = limits(plan)
    if plan.levels is not None:
        options = [level for level in plan.levels if (level - last.stress_range) * direction > 0]
    else:
        measure = plan.level_measure()
        wanted = _STEP_SHARE * measure.from_range(firsts[0].stress_range)
        unit = round_step(wanted / 5)
        step = measure.from_range(plan.staircase_step or 0.0) or unit * round(wanted / unit)
        options = [measure.to_range(tidy(measure.from_range(last.stress_range) + direction * step))]
    options = [level for level in options if level > 0 and lowest <= level <= highest]
    ending = f"Specimen {last.specimen} {'failed' if last.failed else 'ran out'}"
    if options:
        level = min(options, key=lambda level: abs(level - last.stress_range))
        return SetTest(
            None, level, f"{ending}, so the staircase goes one step {'down' if last.failed else 'up'}."
        )
    stays = plan.levels is None and lowest <= last.stress_range <= highest
    level = last.stress_range if stays else settable(last.stress_range, plan)
    return SetTest(
        None, level, f"{ending}, but the next step of the staircase lies outside the plan's limits."
    )
