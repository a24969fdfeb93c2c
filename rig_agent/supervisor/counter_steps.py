"""What one step of the counter adds to the run's count: plain counting, a wrap, a reset or a jump."""

from dataclasses import replace

from rig_agent.count import Count
from rig_agent.supervisor.counter import (
    PACE_TOLERANCE,
    SHORTFALL,
    Anomaly,
    Counter,
    Mark,
    longest_step,
)
from rig_agent.supervisor.counter_limits import (
    counter_advance,
    cycles_at_pace,
    is_plain_step,
    largest_step,
    most_cycles,
)
from rig_agent.supervisor.rules import Rules, TimedReading


def count_onward(counter: Counter, rules: Rules, timed: TimedReading) -> tuple[Count, Anomaly | None]:
    """The count if the counter has gone on from the mark, round its span as often as there was time for."""
    mark, reading, span = counter.mark, timed.reading, rules.counter_span
    advance, most = counter_advance(mark.value, reading.count, rules), most_cycles(mark, timed, rules)
    if advance == 0:
        return mark.count, None
    if mark.count.upper == 0 and mark.value > 0 and rules.counter != "total":
        in_use = rules.shared_counter  # by other specimens, so that it is not zeroed for each
        if reading.test is None and mark.value < reading.count <= most and (counter.blind or not in_use):
            return mark.count.plus(reading.count, least=advance), "unseen"  # zeroed in between, or not
        if not in_use:
            return mark.count.plus(counter.carried + advance), None if counter.carried else "not_zeroed"
    if rules.logged:
        return mark.count.plus(advance), None
    may_be_reset = counter.blind and rules.counter == "volatile"
    least = min(advance, reading.count) if may_be_reset else advance
    if span and (laps := (most - advance) // span) >= 1:
        if to_limit := _to_limit(mark, rules, timed):
            return mark.count.plus(to_limit), None
        paced = cycles_at_pace(counter, timed)
        likely = (sum(paced) / 2 - advance) / span if paced and reading.state == "running" else 0
        return mark.count.plus(advance + span * min(max(round(likely), 0), laps), least, most), "unseen"
    if may_be_reset and fell_short(counter, rules, timed):
        return mark.count.plus(advance, least, most), "unseen"  # it stood for a while, perhaps without power
    return mark.count.plus(advance), None


def fell_short(counter: Counter, rules: Rules, timed: TimedReading) -> bool:
    """Whether the machine may have lost time in a gap that was long enough for all that its counter shows."""
    mark, reading, most = counter.mark, timed.reading, most_cycles(counter.mark, timed, rules)
    if reading.state in ("tripped", "count_reached"):
        return False
    if counter.pace is None and counter.may_hide_cut(timed):  # as when the run began in the gap
        due = (reading.frequency or 0.0) * (timed.answered - mark.asked)
        kept_pace = counter.origin is not None and abs(reading.count - mark.value - due) < SHORTFALL * due
        return reading.count <= most and not kept_pace
    if mark.count.upper == 0:
        return False  # it is not known when it was started
    frequency = reading.frequency if reading.state == "running" else None
    if counter.origin is None or (counter.pace is None and not frequency):  # it stood, or has shown no pace
        return reading.count <= most
    slowest, fastest = counter.pace or (frequency or 0.0, frequency or 0.0)
    least = min(counter_advance(mark.value, reading.count, rules), reading.count)
    rate = slowest
    if counter.may_hide_cut(
        timed
    ):  # early in a run the pace is vague, and its low end would hide a long halt
        rate = min(frequency, fastest) if frequency and frequency > (1 - SHORTFALL) * slowest else fastest
    short = least < (1 - SHORTFALL) * rate * (timed.asked - mark.answered)
    return short and reading.count <= (1 + PACE_TOLERANCE) * fastest * (timed.answered - mark.asked)


def _to_limit(mark: Mark, rules: Rules, timed: TimedReading) -> float | None:
    """A machine stopped by its cycle limit shows how often a short counter has wrapped."""
    left = rules.stop_cycles - mark.count.cycles
    if timed.reading.state != "count_reached" or mark.count.uncertain or not rules.counter_span:
        return None
    fits = (mark.value + left - timed.reading.count) % rules.counter_span == 0
    return left if fits and 0 < left <= largest_step(mark, timed, rules) else None


def explain_step(
    counter: Counter, rules: Rules, timed: TimedReading, second: TimedReading
) -> tuple[Count, Anomaly | None]:
    """The count after an unusual step that a second reading has confirmed."""
    mark, value = counter.mark, timed.reading.count
    new_test, most = timed.reading.test != mark.test, most_cycles(mark, timed, rules)
    from_zero = rules.logged or value <= largest_step(mark, timed, rules)
    anchor, before = counter.anchor, counter.before
    if anchor and value >= anchor.value > 0 and is_plain_step(Counter(anchor), rules, timed):
        return anchor.count.plus(value - anchor.value), "restored"
    if (
        rules.logged
        and not new_test
        and anchor
        and anchor.value == anchor.count.upper == 0
        and value < mark.value
    ):
        return Count.exactly(value), "restored"  # its first rows were false
    cut_off = value == 0 and counter.origin is not None and timed.reading.state not in ("running", "unknown")
    proven = mark.repeated and not _was_old_count(counter, rules, timed)
    doubted = not (proven or cut_off or (counter.blind and from_zero and not rules.logged))
    doubted = doubted and not (
        rules.counter_span and counter_advance(mark.value, value, rules) <= most
    )  # it wrapped
    if doubted and before and timed.reading.test == before.test and before.value <= value < mark.value:
        return before.count.plus(value - before.value), "outlier"
    if mark.count.upper == 0 and rules.counter == "total" and new_test:  # the start that was awaited
        begun = replace(counter, mark=replace(mark, test=timed.reading.test))
        plain = is_plain_step(begun, rules, timed)
        return count_onward(begun, rules, timed) if plain else explain_step(begun, rules, timed, second)
    if mark.count.upper == 0 and rules.counter != "total" and (new_test or value < mark.value):
        if rules.shared_counter and not new_test and value and _has_wrapped(counter, rules, timed, second):
            advance = counter_advance(mark.value, value, rules)
            return mark.count.plus(advance, least=value, most=most if counter.blind else 0), None
        if rules.logged and value > 2 * rules.stop_cycles:
            return mark.count.plus(0, most=value), "jumped"
        if from_zero or (counter.blind and value <= rules.stop_cycles):
            zeroed = Counter(replace(mark, value=0.0), blind=counter.blind, silent=counter.silent)
            return count_onward(zeroed, rules, timed)
        at_rest = timed.reading.state == "stopped" and not counter.blind
        return (mark.count, None) if at_rest else (mark.count.plus(0, most=most), "jumped")
    if rules.logged:
        if not new_test and value > mark.value:
            if mark.count.cycles + value - mark.value > 2 * rules.stop_cycles:
                return mark.count.plus(0, most=value - mark.value), "jumped"
            return count_onward(counter, rules, timed)
        unlogged = 2 * longest_step(counter)  # rows come unevenly
        goes_on = value - mark.value if value > mark.value else value
        return mark.count.plus(goes_on, most=value + unlogged), "new_test" if new_test else "reset"
    if new_test:
        return mark.count.plus(value if from_zero else 0, least=0, most=most), "new_test"
    if value < mark.value:
        if _has_wrapped(counter, rules, timed, second):
            return count_onward(counter, rules, timed)
        if from_zero:
            # A counter zeroed in plain sight, on a machine at rest, has lost nothing.
            watched = mark.repeated and mark.changed == mark.asked and not counter.blind
            either = counter.blind and 0 < counter_advance(mark.value, value, rules) <= most and value > 0
            return mark.count.plus(value, most=0 if watched else most), "unseen" if either else "reset"
    elif mark.count.cycles + value - mark.value <= 1.01 * rules.stop_cycles:
        # Across a gap the clock is the less trustworthy: the computer may have slept, or been set back.
        least = value - mark.value if counter.blind else 0
        return mark.count.plus(value - mark.value, least), None if counter.blind else "jumped"
    return mark.count.plus(0, most=max(most, value - mark.value if counter.blind else 0)), "jumped"


def _was_old_count(counter: Counter, rules: Rules, timed: TimedReading) -> bool:
    """Whether the machine had no time to reach the mark, and now goes on from the count before it.

    A late message of an earlier test looks so, and is no truer for coming twice.
    """
    mark, before = counter.mark, counter.before
    if before is None or counter.blind or counter.gap_before_mark or rules.logged:
        return False
    most = most_cycles(before, timed, rules)
    return mark.value - before.value > most and 0 < timed.reading.count - before.value <= most


def _has_wrapped(counter: Counter, rules: Rules, timed: TimedReading, second: TimedReading) -> bool:
    mark, span = counter.mark, rules.counter_span
    advance, most = counter_advance(mark.value, timed.reading.count, rules), most_cycles(mark, timed, rules)
    if not span or advance > largest_step(mark, timed, rules):
        return False
    if _to_limit(mark, rules, timed) or rules.counter == "total":
        return True
    power_ups = {mark.power_ups, timed.reading.power_ups} - {None}
    if len(power_ups) > 1 and rules.counter == "volatile":
        return False
    if second.reading.count == 0 and second.reading.state != "running" and (counter.blind or advance > most):
        return False
    if not counter.blind or rules.counter == "retentive" or timed.reading.count > most:
        return True
    paced = cycles_at_pace(counter, timed)
    if paced is None or timed.reading.state not in ("running", "unknown"):
        return False
    return (paced[1] - advance) // span >= max(-((advance - paced[0]) // span), 0)
