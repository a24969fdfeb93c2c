"""What may have happened in a gap in the readings without leaving a trace on the counter.

A counter that is reset, and runs past its old value before it is read again, looks like one that ran on.
That is ruled out only if the gap was too short for all that it shows, or the machine says that it had power.
"""

from rig_agent.count import Count
from rig_agent.supervisor.counter import PACE_TOLERANCE, SHORTFALL, SWAP_SECONDS, Counter
from rig_agent.supervisor.counter_steps import fell_short
from rig_agent.supervisor.rules import Rules, TimedReading

# A power cut and a restart by hand take so long at least; in a short gap, the share SHORTFALL of it.
RESTART_SECONDS = 60.0
FREQUENCY_NOISE = 0.005


def lost_power(counter: Counter, timed: TimedReading) -> bool | None:
    """None if the machine does not count its power-ups."""
    before, now = counter.mark.power_ups, timed.reading.power_ups
    return None if before is None or now is None else before != now


def hidden_cycles(counter: Counter, rules: Rules, timed: TimedReading, count: Count) -> float:
    """How many cycles beyond the bounds of `count` an unseen reset may have taken from the counter."""
    if rules.counter != "volatile" or rules.logged or not _may_hide_reset(counter, rules, timed):
        return 0.0
    most = counter.count.upper + rules.max_frequency * _gap(counter, timed)
    return max(most - count.upper, 0.0)


def ended_unseen(counter: Counter, rules: Rules, timed: TimedReading) -> bool:
    """Whether it ended in a gap with time for a power cut, a restart and all that the counter shows."""
    unseen = (
        rules.counter == "volatile"
        and counter.may_hide_cut(timed)
        and lost_power(counter, timed) is not False
    )
    return (
        unseen
        and _has_ended(counter, timed)
        and timed.reading.count <= rules.max_frequency * _gap(counter, timed)
    )


def may_be_next_test(counter: Counter, rules: Rules, timed: TimedReading) -> bool:
    """Whether the machine had time to end this test and get so far with another, with nothing to show it."""
    gap = _gap(counter, timed)
    if rules.counter == "total":
        return False
    if counter.count.upper == 0:  # a new test number was to be expected, and proves nothing
        return timed.reading.count <= rules.max_frequency * (gap - SWAP_SECONDS)
    if timed.reading.test is not None:
        return False
    if _has_ended(counter, timed):
        return _from_zero(rules, timed) <= _fastest(counter, rules) * (gap - SWAP_SECONDS)
    return gap > SWAP_SECONDS and fell_short(counter, rules, timed)


def _gap(counter: Counter, timed: TimedReading) -> float:
    return timed.answered - counter.mark.asked


def _from_zero(rules: Rules, timed: TimedReading) -> float:
    """The fewest cycles that bring a zeroed counter to what it shows."""
    span, reading = rules.counter_span, timed.reading
    at_limit = reading.state == "count_reached" and span and rules.stop_cycles % span == reading.count
    return rules.stop_cycles if at_limit else reading.count


def _has_ended(counter: Counter, timed: TimedReading) -> bool:
    return timed.reading.state in ("tripped", "count_reached") and timed.reading.count != counter.mark.value


def _may_hide_reset(counter: Counter, rules: Rules, timed: TimedReading) -> bool:
    mark, reading, gap = counter.mark, timed.reading, _gap(counter, timed)
    cut = lost_power(counter, timed)
    if cut is not None:
        return cut and reading.count <= rules.max_frequency * gap
    if not counter.blind:
        return False
    if reading.count == mark.value > 0 and reading.state != "running" and counter.origin is None:
        return False  # it stood there, and still does
    if reading.count == counter.count.upper == 0:
        return counter.may_hide_cut(timed)
    if not (counter.silent or counter.away):  # the reading was merely late
        return _from_zero(rules, timed) <= _fastest(counter, rules) * (gap - SWAP_SECONDS)
    if reading.state in ("running", "unknown"):
        return reading.count <= _pace(counter, rules, timed) * (gap - min(RESTART_SECONDS, SHORTFALL * gap))
    return reading.count <= gap * (
        rules.max_frequency if counter.may_hide_cut(timed) else _fastest(counter, rules)
    )


def _fastest(counter: Counter, rules: Rules) -> float:
    if counter.pace is None:
        return rules.max_frequency
    return min((1 + SHORTFALL) * counter.pace[1], rules.max_frequency)


def _pace(counter: Counter, rules: Rules, timed: TimedReading) -> float:
    """Cycles a second of a running machine: the frequency that it reports, if its counter agrees."""
    frequency = (1 + FREQUENCY_NOISE) * max(timed.reading.frequency or 0.0, counter.mark.frequency or 0.0)
    if counter.pace is None:
        most = (1 + PACE_TOLERANCE) * frequency * _gap(counter, timed)
        return frequency if 0 < timed.reading.count - counter.mark.value <= most else rules.max_frequency
    slowest, fastest = counter.pace
    return frequency if frequency >= (1 - SHORTFALL) * slowest else min(fastest, rules.max_frequency)
