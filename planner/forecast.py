"""How narrow the interval is, and how many more tests it takes to narrow it."""

import math

from fatigue_core.posterior.checks import ENOUGH_FAILURES
from planner.advice import Forecast
from planner.goals import goal_points
from planner.situation import Situation
from planner.strategies import Choice

# Beyond this multiple of the specimens so far, a forecast says no more than "out of reach".
_HORIZON = 50


def half_width(situation: Situation) -> float:
    """Of the widest interval among the goal's points."""
    return max(situation.fit.interval(*point).half_width for point in goal_points(situation.plan))


def precise_enough(situation: Situation) -> bool:
    precision = situation.plan.precision
    return (
        precision is not None and situation.failures >= ENOUGH_FAILURES and half_width(situation) <= precision
    )


def forecast(situation: Situation, choice: Choice) -> Forecast:
    """Information adds up: after k more specimens the variance is divided by 1 + k·r.

    r is the larger of what the next test should add and the mean of what the specimens so far have added.
    """
    plan, left = situation.plan, situation.specimens_left
    if choice.next is None or (plan.precision is None and left is None):
        return Forecast()
    if situation.failures < ENOUGH_FAILURES:
        return Forecast(text=f"A forecast follows once {ENOUGH_FAILURES} specimens have failed.")
    width, tested = half_width(situation), len(situation.histories)
    rate = max(1 / tested, 0.0 if choice.gain is None else choice.gain / (1 - min(choice.gain, 0.5)))
    running = len(situation.pending)
    final = None if left is None else width / math.sqrt(1 + (left + running) * rate)
    sentences = []
    needed = hours = None
    if plan.precision is not None:
        needed = max(math.ceil(((width / plan.precision) ** 2 - 1) / rate) - running, 1)
        asked = f"± {100 * plan.precision:g} %"
        if needed > _HORIZON * tested:
            needed = None
            sentences.append(f"{asked} is out of reach of any usual number of specimens.")
        else:
            each = choice.next.expected_hours
            hours = None if each is None else needed * each
            time = "" if hours is None else f" and {hours:,.0f} machine hours"
            sentences.append(f"{asked} should take about {_specimens(needed)}{time}.")
    if final is not None and left is not None and (needed is None or needed > left):
        sentences.append(f"The plan has {_specimens(left)}, enough for about ± {100 * final:.1f} %.")
    return Forecast(needed, hours, final, " ".join(sentences))


def _specimens(number: int) -> str:
    return f"{number:,} more specimen{'' if number == 1 else 's'}"
