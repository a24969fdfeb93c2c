"""How far a counter can have moved between two readings."""

from rig_agent.count import Count
from rig_agent.supervisor.counter import LAG_SECONDS, PACE_TOLERANCE, Counter, Mark, mark_at
from rig_agent.supervisor.rules import Rules, TimedReading


def counter_advance(earlier: float, later: float, rules: Rules) -> float:
    return (later - earlier) % rules.counter_span if rules.counter_span else later - earlier


def _speed(timed: TimedReading, rules: Rules) -> float:
    return max(rules.max_frequency, 1.25 * min(timed.reading.frequency or 0.0, 1000.0))


def most_cycles(mark: Mark, timed: TimedReading, rules: Rules) -> float:
    """The most cycles that can have been run since the mark."""
    return _speed(timed, rules) * max(timed.answered - mark.changed, 0.0) + rules.counter_step


def largest_step(mark: Mark, timed: TimedReading, rules: Rules) -> float:
    """The longest step that the counter can show since the mark."""
    return most_cycles(mark, timed, rules) + _speed(timed, rules) * (LAG_SECONDS + rules.backlog_seconds)


def is_plain_step(counter: Counter, rules: Rules, timed: TimedReading) -> bool:
    mark = counter.mark
    reach = largest_step(mark, timed, rules)
    if rules.logged:
        reach = max(reach, mark.value)  # rows are thinned, often by decades
    return timed.reading.test == mark.test and 0 <= timed.reading.count - mark.value <= reach


def readings_agree(held: TimedReading, timed: TimedReading, rules: Rules) -> bool:
    advance = counter_advance(held.reading.count, timed.reading.count, rules)
    mark = mark_at(held, Count())
    if timed.reading.count >= held.reading.count:
        # Up to the stopping count, so that a machine faster than declared is still followed.
        reach = max(largest_step(mark, timed, rules), rules.stop_cycles)
    else:  # a wild count near the top of the span, and then a zeroed counter, look like a long wrap
        reach = most_cycles(mark, timed, rules)
    return held.reading.test == timed.reading.test and 0 <= advance <= reach


def may_have_wrapped(earlier: TimedReading, later: TimedReading, rules: Rules) -> bool:
    """Whether a short counter had time to pass its span between two readings."""
    most = most_cycles(mark_at(earlier, Count()), later, rules)
    return rules.counter_span is not None and earlier.reading.count + most >= rules.counter_span


def cycles_at_pace(counter: Counter, timed: TimedReading) -> tuple[float, float] | None:
    """The cycles since the mark, if the machine has kept running at its pace."""
    if counter.pace is None:
        return None
    mark, (slowest, fastest) = counter.mark, counter.pace
    return (
        (1 - PACE_TOLERANCE) * slowest * (timed.asked - mark.answered),
        (1 + PACE_TOLERANCE) * fastest * (timed.answered - mark.asked),
    )
