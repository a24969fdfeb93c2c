"""A machine with no run on it: notices a test that nobody declared, and how that ended."""

from dataclasses import dataclass, replace

from fatigue_core.runs import Outcome
from rig_agent.count import Count
from rig_agent.drivers.contract import MachineState, Reading
from rig_agent.supervisor.counter import LAG_SECONDS, Mark
from rig_agent.supervisor.last_count import with_unshown
from rig_agent.supervisor.rules import Rules, TimedReading

_OUTCOMES: dict[MachineState, Outcome] = {"tripped": "failure", "count_reached": "runout"}
_ENDS = (*_OUTCOMES, "stopped")


@dataclass(frozen=True)
class UndeclaredTest:
    """`count` is None if the counter, which shows `shown`, does not give it."""

    count: Count | None
    state: MachineState
    shown: float
    test: str | None

    @property
    def outcome(self) -> Outcome | None:
        return _OUTCOMES.get(self.state)


@dataclass(frozen=True)
class IdleState:
    left: Mark | None = None  # where the last run left the counter
    result: UndeclaredTest | None = None  # the last that was found, until the machine moves again
    last: TimedReading | None = None
    sure: TimedReading | None = None  # the last reading that agreed with the one before
    zero: float | None = None  # the counter when the test began, at the least; None: not known
    latest_zero: float = 0.0  # and at the most
    moved: float = 0.0
    ran: bool = False  # there are cycles that have not been reported
    tail: bool = False  # the machine has not stopped since the last run was closed
    began: float | None = None  # the last moment known to be before the test
    blind: bool = False  # the machine could not be read since `sure`
    reset: bool = False  # its counter may have been reset since the test began


def after_run(mark: Mark, timed: TimedReading) -> IdleState:
    """A run has just been closed, and the machine shows `timed`."""
    if (
        timed.reading.test != mark.test or timed.reading.count < mark.value
    ):  # which is the next test's already
        timed = TimedReading(
            Reading(mark.value, test=mark.test, power_ups=mark.power_ups), mark.asked, mark.answered
        )
    return IdleState(
        mark, None, timed, timed, mark.value, mark.value, timed.answered, tail=True, began=timed.asked
    )


def see(idle: IdleState, rules: Rules, timed: TimedReading) -> tuple[IdleState, list[UndeclaredTest]]:
    """The state after a reading, and the tests that are now known to have ended."""
    last = idle.last
    found: list[UndeclaredTest] = []
    if last is not None and rules.reports_once and _starts_again(last, timed):
        idle, found = _take(idle, rules, last, still=True) if last.reading.state in _ENDS else (idle, [])
    idle = replace(idle, last=timed)
    if last is None or _starts_again(last, timed) or not _within_reach(last, timed, rules):
        return idle, found
    still = (last.reading.count, last.reading.state) == (timed.reading.count, timed.reading.state)
    idle, more = _take(idle, rules, timed, still)
    return idle, found + more


def wait(idle: IdleState, rules: Rules, now: float) -> tuple[IdleState, list[UndeclaredTest]]:
    """Let time pass while the machine can be read."""
    last, sure = idle.last, idle.sure
    if last is None:
        return idle, []
    if rules.reports_once and now - last.answered >= rules.stand_seconds:
        if last.reading.state in _ENDS or sure is None:
            return _take(idle, rules, last, still=True)
        silent = True
    else:
        silent = last.reading.state == "unknown"
    if sure is not None and silent and now - idle.moved >= rules.criteria.quiet_seconds:
        return _ended(idle, rules, sure, "unknown")
    return idle, []


def _starts_again(earlier: TimedReading, later: TimedReading) -> bool:
    return later.reading.test != earlier.reading.test or later.reading.count < earlier.reading.count


def _within_reach(earlier: TimedReading, later: TimedReading, rules: Rules) -> bool:
    seconds = later.answered - earlier.asked + LAG_SECONDS + rules.backlog_seconds
    reach = max(rules.max_frequency * seconds + rules.counter_step, rules.stop_cycles * rules.logged)
    return later.reading.count - earlier.reading.count <= reach


def _take(
    idle: IdleState, rules: Rules, timed: TimedReading, still: bool
) -> tuple[IdleState, list[UndeclaredTest]]:
    reading, sure = timed.reading, idle.sure
    found: list[UndeclaredTest] = []
    if sure is None:
        idle = _first(idle, rules, timed)
    elif (reading.test, reading.count) != (sure.reading.test, sure.reading.count):
        same_test = reading.test == sure.reading.test
        goes_round = rules.counter == "total" or (_may_wrap(rules) and same_test and reading.count > 0)
        if _starts_again(sure, timed) and not goes_round:
            if not (rules.logged and same_test):  # there, the rows before were false
                idle, found = _ended(idle, rules, sure, "unknown")
            idle = replace(idle, zero=0.0, latest_zero=0.0, tail=idle.tail and same_test and rules.logged)
        if not same_test:
            idle = replace(idle, began=sure.asked, reset=False)
        reset = idle.reset or _may_be_reset(idle, rules, sure, timed)
        idle = replace(idle, moved=timed.answered, ran=True, result=None, reset=reset)
    idle = replace(idle, sure=timed, blind=False)
    if still and reading.state in _ENDS:
        idle, more = _ended(idle, rules, timed, reading.state)
        found += more
    return idle, found


def _may_be_reset(idle: IdleState, rules: Rules, sure: TimedReading, timed: TimedReading) -> bool:
    earlier, later = sure.reading, timed.reading
    if later.test is not None and later.test == earlier.test and later.count < earlier.count:
        return rules.counter != "total" and not rules.logged
    if rules.counter != "volatile" or later.count > rules.max_frequency * (timed.answered - sure.asked):
        return False
    if earlier.power_ups is not None and later.power_ups is not None:
        return earlier.power_ups != later.power_ups and later.count > 0
    return idle.blind and not rules.logged


def _first(idle: IdleState, rules: Rules, timed: TimedReading) -> IdleState:
    """What the machine has done while no agent ran. On a new rig, a mere count is an old test's."""
    reading, left, known = timed.reading, idle.left, idle.result
    ran = left is not None or reading.state in (*_OUTCOMES, "running")
    idle = replace(idle, moved=timed.answered, ran=ran, zero=0.0)
    if reading.count == 0:
        idle = replace(idle, began=timed.asked)
    if known is not None and (known.test, known.shown) == (reading.test, reading.count):
        idle = replace(idle, ran=False)
    else:
        idle = replace(idle, result=None)
    if rules.counter == "total":
        if not idle.ran:
            return replace(idle, zero=reading.count, latest_zero=reading.count)
        # Any number of tests may have been run since the last one that is known.
        return replace(idle, zero=None, ran=left is None or left.value != reading.count, tail=False)
    if left is None or left.test != reading.test or reading.count < left.value:
        return idle
    if reading.count == left.value or reading.test is not None:
        return replace(idle, zero=left.value, latest_zero=left.value, tail=True)
    return replace(idle, latest_zero=left.value)  # zeroed since, or not


def _may_wrap(rules: Rules) -> bool:
    return rules.counter_span is not None and rules.counter_span <= rules.stop_cycles


def _ended(
    idle: IdleState, rules: Rules, timed: TimedReading, state: MachineState
) -> tuple[IdleState, list[UndeclaredTest]]:
    shown, known = timed.reading.count, idle.result
    if idle.tail or (not idle.ran and known is None and rules.counter == "total"):
        return replace(idle, zero=shown, latest_zero=shown, tail=False, ran=False, began=timed.asked), []
    if not idle.ran:
        if known is None or known.outcome is not None or state not in _OUTCOMES:
            return idle, []
        known = replace(known, state=state)  # the machine has said why, after all
        return replace(idle, result=known), [known]
    if shown == idle.zero:
        return replace(idle, ran=False), []
    count = None
    if idle.zero is not None and not _may_wrap(rules):
        span = rules.counter_span or float("inf")
        cycles = (shown - idle.zero) % span
        count = with_unshown(Count(cycles, min((shown - idle.latest_zero) % span, cycles), cycles), rules)
        if idle.reset:
            most = rules.max_frequency * (timed.answered - (idle.began or 0.0))
            count = None if idle.began is None else count.plus(0, most=most - count.upper)
    test = UndeclaredTest(count, state, shown, timed.reading.test)
    if state in _OUTCOMES:
        idle = replace(idle, zero=shown, latest_zero=shown, began=timed.asked, reset=False)
    elif rules.counter == "total":  # what follows is this test again, or the next
        idle = replace(idle, latest_zero=shown)
    return replace(idle, ran=False, result=test), [test]
