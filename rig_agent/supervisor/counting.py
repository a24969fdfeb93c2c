"""From a machine's counter, which wraps, is reset and is misread, to the cycles of one run.

A step forward that the machine can have run is accepted at once, and can be taken back by the next two
readings. Any other step is held until a second reading agrees with it. Where more than one explanation fits
the readings, the count's bounds cover them all.
"""

from dataclasses import replace

from rig_agent.count import Count
from rig_agent.supervisor.counter import (
    LAG_SECONDS,
    AcceptedReading,
    Counter,
    longest_step,
    mark_at,
)
from rig_agent.supervisor.counter_limits import (
    counter_advance,
    is_plain_step,
    largest_step,
    may_have_wrapped,
    most_cycles,
    readings_agree,
)
from rig_agent.supervisor.counter_steps import count_onward, explain_step
from rig_agent.supervisor.rules import Rules, TimedReading

MAX_REFRESH_SECONDS = 60.0
ANCHOR_STEPS = 3
_MAY_WRAP_TO_ZERO = ("running", "unknown", "tripped", "count_reached")


def rewound(counter: Counter, rules: Rules, timed: TimedReading) -> Counter:
    """After a gap almost any count is accepted. If the next two contradict it, the gap is judged anew."""
    held, mark, before = counter.held, counter.mark, counter.before
    if held is None or before is None or not counter.gap_before_mark or counter.blind or mark.repeated:
        return counter
    goes_on = 0 <= counter_advance(mark.value, held.reading.count, rules) <= most_cycles(mark, held, rules)
    zeroed = held.reading.count == 0 and held.reading.state not in ("running", "unknown")
    if goes_on or zeroed or held.reading.count > mark.value or held.reading.test != mark.test:
        return counter
    if is_plain_step(counter, rules, timed) or not readings_agree(held, timed, rules):
        return counter
    return Counter(before, pace=counter.pace, held=held, blind=True, away=True, carried=counter.carried)


def without_false_start(counter: Counter, rules: Rules, timed: TimedReading) -> Counter:
    """A long first step from the last test's count, which the next two readings lie below, was false.

    The counter has been zeroed meanwhile, so they lie below the count before that step as well.
    """
    held, mark, before = counter.held, counter.mark, counter.before
    if held is None or before is None or before.count.upper > 0 or rules.logged or mark.repeated:
        return counter
    long_step = mark.value - before.value > rules.max_frequency * LAG_SECONDS + rules.counter_step
    watched = not (counter.blind or counter.gap_before_mark) and held.reading.test == mark.test
    went_round = counter_advance(mark.value, held.reading.count, rules) <= most_cycles(mark, held, rules)
    zeroed = held.reading.count < before.value and not (rules.counter_span and went_round)
    if long_step and watched and zeroed and readings_agree(held, timed, rules):
        return Counter(before, held=held, carried=counter.carried)
    return counter


def without_unproven_step(counter: Counter, rules: Rules, timed: TimedReading) -> Counter:
    """When the counter begins again, a last step that nothing bore out leaves the count's lower bound.

    It may have been a false reading or, if it was the run's first, the count of the test before.
    """
    held, mark, before = counter.held, counter.mark, counter.before
    if held is None or rules.logged or not readings_agree(held, timed, rules):
        return counter
    new_test, at_rest = held.reading.test != mark.test, counter.origin is None
    zeroed = held.reading.count == 0 < mark.value and held.reading.state not in _MAY_WRAP_TO_ZERO
    unconfirmed = not mark.repeated and (at_rest or counter.gap_before_mark)
    first = at_rest and counter.stride == 0 and (before is None or before.count.upper == 0)
    if not ((new_test and first) or ((new_test or zeroed) and unconfirmed)):
        return counter
    lower = min(before.count.lower, mark.count.lower) if before else max(mark.count.lower - mark.value, 0.0)
    beyond_stop = unconfirmed and mark.count.cycles > 1.01 * rules.stop_cycles
    count = Count(lower if beyond_stop else mark.count.cycles, lower, mark.count.upper)
    return replace(counter, mark=replace(mark, count=count))


def follow(counter: Counter, rules: Rules, timed: TimedReading) -> tuple[Counter, list[AcceptedReading]]:
    """The counter after a reading, and those now accepted: none, this one, or the held one too."""
    held, mark = counter.held, counter.mark
    if held is not None and counter.gap_after_held and may_have_wrapped(held, timed, rules):
        held = None  # the two say nothing of each other
    agrees = held is not None and readings_agree(held, timed, rules)
    if is_plain_step(counter, rules, timed):
        count, anomaly = count_onward(counter, rules, timed)
        if held is not None and agrees and counter.blind and held.reading.count < mark.value:
            # Either one false reading, or a reset so early in the run that the counter has caught up.
            count = replace(count, upper=mark.count.plus(0, most=most_cycles(mark, timed, rules)).upper)
            count, anomaly = replace(count, upper=max(count.upper, count.cycles)), "unseen"
        elif held is not None and agrees and rules.logged and _may_be_early_reset(counter, held):
            count, anomaly = count.plus(0, most=mark.value + 2 * longest_step(counter)), "unseen"
        count = _allow_for_old_messages(counter, rules, timed.reading.count, count)
        return _moved(counter, rules, timed, count), [
            AcceptedReading(timed, count, anomaly or ("outlier" if held else None))
        ]
    unconfirmed = replace(counter, held=timed, gap_after_held=False)
    if held is None or not agrees:
        return unconfirmed, []
    count, anomaly = explain_step(counter, rules, held, timed)
    jumped = anomaly == "jumped" or (
        held.reading.count > mark.value and not is_plain_step(counter, rules, held)
    )
    if jumped and timed.reading.count < held.reading.count:
        return unconfirmed, []  # a jump and a wrap at once are less likely than one wild count
    if anomaly in ("reset", "unseen") and not rules.logged:
        count = _allow_for_false_mark(counter, held.reading.count, count)
    counter = _moved(counter, rules, held, count)
    if anomaly == "jumped" and rules.logged and mark.count.upper == 0:
        counter = replace(counter, anchor=replace(mark, value=0.0, test=held.reading.test), anchor_steps=0)
    elif anomaly in ("reset", "jumped") or (rules.logged and anomaly is None and mark.count.upper > 0):
        counter = replace(counter, anchor=counter.anchor or mark, anchor_steps=0)
    elif anomaly is not None:
        counter = replace(counter, anchor=None)
    counter = replace(counter, before=None, origin=None)
    advance = counter_advance(held.reading.count, timed.reading.count, rules)
    too_fast = not rules.logged and advance > largest_step(counter.mark, timed, rules)
    after = count.plus(advance, least=0 if too_fast else advance)
    accepted = [
        AcceptedReading(held, count, anomaly),
        AcceptedReading(timed, after, "jumped" if too_fast else None),
    ]
    return _moved(counter, rules, timed, after), accepted


def _allow_for_false_mark(counter: Counter, value: float, count: Count) -> Count:
    """The only reading since a gap may have been wild, if the counter then shows a lower `value`."""
    mark, before = counter.mark, counter.before
    if before is None or mark.repeated or not counter.gap_before_mark or value >= mark.value:
        return count
    least = value - before.value if value >= before.value else value
    return replace(count, lower=min(count.lower, before.count.lower + least))


def _allow_for_old_messages(counter: Counter, rules: Rules, value: float, count: Count) -> Count:
    """If the counter is soon back where it stood before a reset, the low counts may have been old ones."""
    anchor = counter.anchor
    if anchor is None or not rules.backlog_seconds or not counter.mark.value < anchor.value <= value:
        return count
    return replace(count, lower=min(count.lower, anchor.count.lower + value - anchor.value))


def _may_be_early_reset(counter: Counter, held: TimedReading) -> bool:
    """Whether a log's low row may be the first after a reset, so early that the next row has caught up."""
    return held.reading.count < counter.mark.value <= ANCHOR_STEPS * longest_step(counter)


def _moved(counter: Counter, rules: Rules, timed: TimedReading, count: Count) -> Counter:
    old, mark = counter.mark, mark_at(timed, count)
    running = timed.reading.state in ("running", "unknown")
    if (mark.value, mark.test) == (old.value, old.test):
        refresh = max(MAX_REFRESH_SECONDS, rules.criteria.quiet_seconds)
        changed = max(old.changed, timed.asked - refresh) if running else timed.asked
        mark = replace(mark, changed=changed, repeated=True)
        origin = counter.origin if running and not counter.blind else None
        return replace(counter, mark=mark, origin=origin, held=None, blind=False, silent=False, away=False)
    origin, pace = (counter.origin if running and not counter.blind else None), counter.pace
    if origin is not None and old.asked > origin.answered:
        # Up to the old mark only: the new one is not yet confirmed.
        cycles = old.count.cycles - origin.count.cycles
        pace = cycles / (old.answered - origin.asked), cycles / (old.asked - origin.answered)
    anchor = counter.anchor if counter.anchor_steps < ANCHOR_STEPS else None
    origin = origin or (mark if running else None)
    steps = counter.anchor_steps + 1 if anchor else 0
    return Counter(
        mark, old, anchor, steps, origin, pace, stride=longest_step(counter), gap_before_mark=counter.blind
    )
