"""From a machine's counter, which wraps, is reset and is misread, to the cycles of one run.

A step forward that the machine can have run is believed at once, and can be taken back by the next two
readings. Any other step is held until a second reading agrees with it. Where more than one story fits
the readings, the count's bounds cover them all.
"""

from dataclasses import dataclass, replace
from typing import Literal

from rig_agent.count import Count
from rig_agent.supervisor.rules import Rules, TimedReading

# What a step was, where it was not plain counting. "unseen": it may have wrapped or been reset in a gap.
Oddity = Literal["wild", "reset", "jumped", "unseen", "restored", "new_test", "not_zeroed"]

# Controllers refresh their registers at their own pace, some only every so many cycles.
LAG_SECONDS = 2.0
MAX_REFRESH_SECONDS = 60.0
PACE_TOLERANCE = 0.1
SHORTFALL = 0.03
ANCHOR_STEPS = 3
# In less time than this nobody changes a specimen, and no computer is back from a power cut.
SWAP_SECONDS = 120.0


@dataclass(frozen=True)
class Mark:
    """The counter at one believed reading, and the run's count there."""

    value: float
    test: str | None
    asked: float
    answered: float
    changed: float  # when the counter last showed a new value, or stood at rest
    count: Count
    repeated: bool = False
    power_ups: int | None = None
    frequency: float | None = None


@dataclass(frozen=True)
class Counter:
    mark: Mark
    before: Mark | None = None  # the last other value: where a wild reading is taken back to
    anchor: Mark | None = None  # from before a reset or a jump, in case the counter returns there
    anchor_steps: int = 0
    origin: Mark | None = None  # where the present stretch of running was first seen
    pace: tuple[float, float] | None = None  # the least and the most cycles a second on such a stretch
    held: TimedReading | None = None
    blind: bool = False  # the machine could not be read since the mark
    silent: bool = False  # and it was asked, so it may have been without power
    row_left_out: bool = False  # a log's last row could not be read
    stride: float = 0.0  # the longest step so far, which for a log is the most cycles between two rows
    carried: float = 0.0  # cycles on the counter that are the run's, if it goes on without being zeroed
    away: bool = False  # the agent was not running, or its computer slept
    gap_after_held: bool = False
    gap_before_mark: bool = False

    @property
    def count(self) -> Count:
        return self.mark.count

    def may_hide_cut(self, look: TimedReading) -> bool:
        """Whether the machine may have lost power, and been restarted by hand, in the gap before a look."""
        return self.silent or (self.blind and look.answered - self.mark.asked > SWAP_SECONDS)


@dataclass(frozen=True)
class Believed:
    look: TimedReading
    count: Count
    oddity: Oddity | None = None


def mark_at(look: TimedReading, count: Count) -> Mark:
    seen = look.reading
    return Mark(
        seen.count,
        seen.test,
        look.asked,
        look.answered,
        look.asked,
        count,
        False,
        seen.power_ups,
        seen.frequency,
    )


def rewound(counter: Counter, rules: Rules, look: TimedReading) -> Counter:
    """After a gap almost any count is believed. If the next two contradict it, the gap is judged anew."""
    held, mark, before = counter.held, counter.mark, counter.before
    if held is None or before is None or not counter.gap_before_mark or counter.blind or mark.repeated:
        return counter
    goes_on = 0 <= _advance(mark.value, held.reading.count, rules) <= _most(mark, held, rules)
    zeroed = held.reading.count == 0 and held.reading.state not in ("running", "unknown")
    if goes_on or zeroed or held.reading.count > mark.value or held.reading.test != mark.test:
        return counter
    if _is_plain(counter, rules, look) or not _agree(held, look, rules):
        return counter
    return Counter(before, pace=counter.pace, held=held, blind=True, away=True, carried=counter.carried)


def follow(counter: Counter, rules: Rules, look: TimedReading) -> tuple[Counter, list[Believed]]:
    """The counter after a look, and the looks that are now believed: none, this one, or the held one too."""
    held, mark = counter.held, counter.mark
    if held is not None and counter.gap_after_held and _may_have_wrapped(held, look, rules):
        held = None  # the two say nothing of each other
    agrees = held is not None and _agree(held, look, rules)
    if _is_plain(counter, rules, look):
        count, oddity = _onward(counter, rules, look)
        if held is not None and agrees and counter.blind and held.reading.count < mark.value:
            # Either one wild reading, or a reset so early in the run that the counter has caught up.
            count = replace(count, upper=mark.count.plus(0, most=_most(mark, look, rules)).upper)
            count, oddity = replace(count, upper=max(count.upper, count.cycles)), "unseen"
        elif held is not None and agrees and rules.logged and _begun_anew(counter, held):
            count, oddity = count.plus(0, most=mark.value + 2 * longest_step(counter)), "unseen"
        return _moved(counter, rules, look, count), [
            Believed(look, count, oddity or ("wild" if held else None))
        ]
    if held is None or not agrees:
        return replace(counter, held=look, gap_after_held=False), []
    count, oddity = _explain(counter, rules, held, look)
    counter = _moved(counter, rules, held, count)
    if oddity == "jumped" and rules.logged and mark.count.upper == 0:
        counter = replace(counter, anchor=replace(mark, value=0.0, test=held.reading.test), anchor_steps=0)
    elif oddity in ("reset", "jumped") or (rules.logged and oddity is None and mark.count.upper > 0):
        counter = replace(counter, anchor=counter.anchor or mark, anchor_steps=0)
    elif oddity is not None:
        counter = replace(counter, anchor=None)
    counter = replace(counter, before=None, origin=None)
    advance = _advance(held.reading.count, look.reading.count, rules)
    hasty = not rules.logged and advance > _reach(counter.mark, look, rules)
    after = count.plus(advance, least=0 if hasty else advance)
    believed = [Believed(held, count, oddity), Believed(look, after, "jumped" if hasty else None)]
    return _moved(counter, rules, look, after), believed


def _may_have_wrapped(earlier: TimedReading, later: TimedReading, rules: Rules) -> bool:
    """Whether a short counter had time to pass its span between two looks."""
    most = _most(mark_at(earlier, Count()), later, rules)
    return rules.counter_span is not None and earlier.reading.count + most >= rules.counter_span


def _begun_anew(counter: Counter, held: TimedReading) -> bool:
    """Whether a log's low row may be the first after a reset, so early that the next row has caught up."""
    return held.reading.count < counter.mark.value <= ANCHOR_STEPS * longest_step(counter)


def _advance(earlier: float, later: float, rules: Rules) -> float:
    return (later - earlier) % rules.counter_span if rules.counter_span else later - earlier


def _speed(look: TimedReading, rules: Rules) -> float:
    return max(rules.max_frequency, 1.25 * min(look.reading.frequency or 0.0, 1000.0))


def _most(mark: Mark, look: TimedReading, rules: Rules) -> float:
    """The most cycles that can have been run since the mark."""
    return _speed(look, rules) * max(look.answered - mark.changed, 0.0) + rules.counter_step


def _reach(mark: Mark, look: TimedReading, rules: Rules) -> float:
    """The longest step that the counter can show since the mark."""
    return _most(mark, look, rules) + _speed(look, rules) * (LAG_SECONDS + rules.backlog_seconds)


def _is_plain(counter: Counter, rules: Rules, look: TimedReading) -> bool:
    mark = counter.mark
    reach = _reach(mark, look, rules)
    if rules.logged:
        reach = max(reach, mark.value)  # rows are thinned, often by decades
    return look.reading.test == mark.test and 0 <= look.reading.count - mark.value <= reach


def _agree(held: TimedReading, look: TimedReading, rules: Rules) -> bool:
    advance = _advance(held.reading.count, look.reading.count, rules)
    reach = _reach(mark_at(held, Count()), look, rules)
    if look.reading.count >= held.reading.count:
        reach = max(reach, rules.stop_cycles)  # so that a machine faster than declared is still followed
    return held.reading.test == look.reading.test and 0 <= advance <= reach


def _moved(counter: Counter, rules: Rules, look: TimedReading, count: Count) -> Counter:
    old, mark = counter.mark, mark_at(look, count)
    running = look.reading.state in ("running", "unknown")
    if (mark.value, mark.test) == (old.value, old.test):
        refresh = max(MAX_REFRESH_SECONDS, rules.criteria.quiet_seconds)
        changed = max(old.changed, look.asked - refresh) if running else look.asked
        mark = replace(mark, changed=changed, repeated=True)
        origin = counter.origin if running and not counter.blind else None
        return replace(counter, mark=mark, origin=origin, held=None, blind=False, silent=False, away=False)
    origin, pace = (counter.origin if running and not counter.blind else None), counter.pace
    if origin is not None and old.asked > origin.answered:
        # Up to the old mark only: the new one is not yet borne out.
        cycles = old.count.cycles - origin.count.cycles
        pace = cycles / (old.answered - origin.asked), cycles / (old.asked - origin.answered)
    anchor = counter.anchor if counter.anchor_steps < ANCHOR_STEPS else None
    origin = origin or (mark if running else None)
    steps = counter.anchor_steps + 1 if anchor else 0
    return Counter(
        mark, old, anchor, steps, origin, pace, stride=longest_step(counter), gap_before_mark=counter.blind
    )


def longest_step(counter: Counter) -> float:
    return max(counter.stride, counter.mark.value - counter.before.value if counter.before else 0.0)


def _paced(counter: Counter, look: TimedReading) -> tuple[float, float] | None:
    """The cycles since the mark, if the machine has kept running at its pace."""
    if counter.pace is None:
        return None
    mark, (slowest, fastest) = counter.mark, counter.pace
    return (
        (1 - PACE_TOLERANCE) * slowest * (look.asked - mark.answered),
        (1 + PACE_TOLERANCE) * fastest * (look.answered - mark.asked),
    )


def _onward(counter: Counter, rules: Rules, look: TimedReading) -> tuple[Count, Oddity | None]:
    """The count if the counter has gone on from the mark, round its span as often as there was time for."""
    mark, reading, span = counter.mark, look.reading, rules.counter_span
    advance, most = _advance(mark.value, reading.count, rules), _most(mark, look, rules)
    if advance == 0:
        return mark.count, None
    if mark.count.upper == 0 and mark.value > 0 and rules.counter != "total":
        if reading.test is None and mark.value < reading.count <= most:
            return mark.count.plus(reading.count, least=advance), "unseen"  # zeroed in between, or not
        return mark.count.plus(counter.carried + advance), None if counter.carried else "not_zeroed"
    if rules.logged:
        return mark.count.plus(advance), None
    may_be_reset = counter.blind and rules.counter == "volatile"
    least = min(advance, reading.count) if may_be_reset else advance
    if span and (laps := (most - advance) // span) >= 1:
        if to_limit := _to_limit(mark, rules, look):
            return mark.count.plus(to_limit), None
        paced = _paced(counter, look)
        likely = (sum(paced) / 2 - advance) / span if paced and reading.state == "running" else 0
        return mark.count.plus(advance + span * min(max(round(likely), 0), laps), least, most), "unseen"
    if may_be_reset and fell_short(counter, rules, look):
        return mark.count.plus(advance, least, most), "unseen"  # it stood for a while, perhaps without power
    return mark.count.plus(advance), None


def fell_short(counter: Counter, rules: Rules, look: TimedReading) -> bool:
    """Whether the machine may have lost time in a gap that was long enough for all that its counter shows."""
    mark, reading, most = counter.mark, look.reading, _most(counter.mark, look, rules)
    if reading.state in ("tripped", "count_reached"):
        return False
    if counter.pace is None and counter.may_hide_cut(look):  # as when the run began in the gap
        due = (reading.frequency or 0.0) * (look.answered - mark.asked)
        kept_pace = counter.origin is not None and abs(reading.count - mark.value - due) < SHORTFALL * due
        return reading.count <= most and not kept_pace
    if mark.count.upper == 0:
        return False  # it is not known when it was started
    frequency = reading.frequency if reading.state == "running" else None
    if counter.origin is None or (counter.pace is None and not frequency):  # it stood, or has shown no pace
        return reading.count <= most
    slowest, fastest = counter.pace or (frequency or 0.0, frequency or 0.0)
    least = min(_advance(mark.value, reading.count, rules), reading.count)
    rate = slowest
    if counter.may_hide_cut(look):  # early in a run the pace is vague, and its low end would hide a long halt
        rate = min(frequency, fastest) if frequency and frequency > (1 - SHORTFALL) * slowest else fastest
    short = least < (1 - SHORTFALL) * rate * (look.asked - mark.answered)
    return short and reading.count <= (1 + PACE_TOLERANCE) * fastest * (look.answered - mark.asked)


def _to_limit(mark: Mark, rules: Rules, look: TimedReading) -> float | None:
    """A machine stopped by its cycle limit tells how often a short counter has wrapped."""
    left = rules.stop_cycles - mark.count.cycles
    if look.reading.state != "count_reached" or mark.count.uncertain or not rules.counter_span:
        return None
    fits = (mark.value + left - look.reading.count) % rules.counter_span == 0
    return left if fits and 0 < left <= _reach(mark, look, rules) else None


def _explain(
    counter: Counter, rules: Rules, look: TimedReading, second: TimedReading
) -> tuple[Count, Oddity | None]:
    """The count after an odd step that a second reading has borne out."""
    mark, value = counter.mark, look.reading.count
    new_test, most = look.reading.test != mark.test, _most(mark, look, rules)
    from_zero = rules.logged or value <= _reach(mark, look, rules)
    anchor, before = counter.anchor, counter.before
    if anchor and value >= anchor.value > 0 and _is_plain(Counter(anchor), rules, look):
        return anchor.count.plus(value - anchor.value), "restored"
    if (
        rules.logged
        and not new_test
        and anchor
        and anchor.value == anchor.count.upper == 0
        and value < mark.value
    ):
        return Count.exactly(value), "restored"  # its first rows were wild
    cut_off = value == 0 and counter.origin is not None and look.reading.state not in ("running", "unknown")
    doubted = not (mark.repeated or cut_off or (counter.blind and from_zero and not rules.logged))
    doubted = doubted and not (
        rules.counter_span and _advance(mark.value, value, rules) <= most
    )  # it wrapped
    if doubted and before and look.reading.test == before.test and before.value <= value < mark.value:
        return before.count.plus(value - before.value), "wild"
    if mark.count.upper == 0 and rules.counter == "total" and new_test:  # the start that was awaited
        begun = replace(counter, mark=replace(mark, test=look.reading.test))
        plain = _is_plain(begun, rules, look)
        return _onward(begun, rules, look) if plain else _explain(begun, rules, look, second)
    if mark.count.upper == 0 and rules.counter != "total" and (new_test or value < mark.value):
        if rules.logged and value > 2 * rules.stop_cycles:
            return mark.count.plus(0, most=value), "jumped"
        if from_zero or (counter.blind and value <= rules.stop_cycles):
            zeroed = Counter(replace(mark, value=0.0), blind=counter.blind, silent=counter.silent)
            return _onward(zeroed, rules, look)
        at_rest = look.reading.state == "stopped" and not counter.blind
        return (mark.count, None) if at_rest else (mark.count.plus(0, most=most), "jumped")
    if rules.logged:
        if not new_test and value > mark.value:
            if mark.count.cycles + value - mark.value > 2 * rules.stop_cycles:
                return mark.count.plus(0, most=value - mark.value), "jumped"
            return _onward(counter, rules, look)
        unlogged = 2 * longest_step(counter)  # rows come unevenly
        goes_on = value - mark.value if value > mark.value else value
        return mark.count.plus(goes_on, most=value + unlogged), "new_test" if new_test else "reset"
    if new_test:
        return mark.count.plus(value if from_zero else 0, least=0, most=most), "new_test"
    if value < mark.value:
        if _has_wrapped(counter, rules, look, second):
            return _onward(counter, rules, look)
        if from_zero:
            # A counter zeroed in plain sight, on a machine at rest, has lost nothing.
            watched = mark.repeated and mark.changed == mark.asked and not counter.blind
            either = counter.blind and 0 < _advance(mark.value, value, rules) <= most and value > 0
            return mark.count.plus(value, most=0 if watched else most), "unseen" if either else "reset"
    elif mark.count.cycles + value - mark.value <= 1.01 * rules.stop_cycles:
        # Across a gap the clock is the less trustworthy: the computer may have slept, or been set back.
        least = value - mark.value if counter.blind else 0
        return mark.count.plus(value - mark.value, least), None if counter.blind else "jumped"
    return mark.count.plus(0, most=max(most, value - mark.value if counter.blind else 0)), "jumped"


def _has_wrapped(counter: Counter, rules: Rules, look: TimedReading, second: TimedReading) -> bool:
    mark, span = counter.mark, rules.counter_span
    advance, most = _advance(mark.value, look.reading.count, rules), _most(mark, look, rules)
    if not span or advance > _reach(mark, look, rules):
        return False
    if _to_limit(mark, rules, look) or rules.counter == "total":
        return True
    if second.reading.count == 0 and second.reading.state != "running" and (counter.blind or advance > most):
        return False
    if not counter.blind or rules.counter == "retentive" or look.reading.count > most:
        return True
    paced = _paced(counter, look)
    if paced is None or look.reading.state not in ("running", "unknown"):
        return False
    return (paced[1] - advance) // span >= max(-((advance - paced[0]) // span), 0)
