"""`stop_is_failure`: when a count that stands still is a broken specimen.

A failure needs evidence that the count stands, and the absence of readings is none. A stop that may have
the same cause as a gap in the readings, such as a power cut, is left to a person.
"""

from dataclasses import replace

from rig_agent.count import Count, spell
from rig_agent.supervisor.counter import LAG_SECONDS, AcceptedReading, Counter
from rig_agent.supervisor.gaps import lost_power
from rig_agent.supervisor.last_count import last_count
from rig_agent.supervisor.rules import Rules
from rig_agent.supervisor.run_state import RunState, Step
from rig_agent.supervisor.transitions import lose_sight
from rig_agent.supervisor.verdicts import conclude, doubt, early_cycles, interrupt, may_be_break

GAP_SHARE = 0.1  # of quiet_seconds, at most, is counted for a gap with the same count on both sides
RESTART_SECONDS = 5.0  # no device is back from a power cut in less
SHORTEST_INTERVAL = 0.1

_STOPPED_IN_GAP = "it stopped when the readings did, as it would in a power cut"
_LOST_POWER = "the counter was reset or lost power at that time"


def note_reading(
    step: Step, counter: Counter, rules: Rules, accepted: AcceptedReading, advance: float
) -> Step:
    """Keep track of how long readings have shown the same count. `counter` is as before this reading."""
    old, timed, count = step.state.standstill, accepted.timed, accepted.count.cycles
    interval = 0.0 if old.read_at is None else timed.answered - old.read_at
    gap = counter.blind or old.log_gap
    counted = min(interval, GAP_SHARE * rules.criteria.quiet_seconds) if gap else interval
    new = replace(
        old,
        seconds=0.0 if advance else old.seconds + counted,
        read_at=timed.answered,
        interval=old.interval if gap or not interval else interval,
        cycling=timed.reading.state == "running" and bool(timed.reading.frequency),
    )
    if accepted.anomaly in ("reset", "jumped"):  # a shaft that coasts adds a few cycles
        new = replace(new, suspect_to=count + rules.max_frequency * LAG_SECONDS, suspicion=_LOST_POWER)
    elif lost_power(counter, timed):
        new = replace(new, suspect_to=count, suspicion=_LOST_POWER)
    elif _stopped_with_readings(step.state, counter, rules, interval, advance):
        new = replace(new, suspect_to=count, suspicion=_STOPPED_IN_GAP)
    return step.changed(standstill=new)


def _stopped_with_readings(
    run_state: RunState, counter: Counter, rules: Rules, gap: float, advance: float
) -> bool:
    """Whether the count rose until a gap began, and hardly at all within it."""
    if not counter.blind or gap < min(RESTART_SECONDS, rules.criteria.quiet_seconds / 2):
        return False
    if not counter.silent and rules.counter == "volatile":
        return False  # only the agent was away, and a power cut would have zeroed the counter
    old = run_state.standstill
    pace = min(counter.pace[1], rules.max_frequency) if counter.pace else rules.max_frequency
    # The last reading that was stored may be older than the last that was taken.
    margin = 2 * max(old.interval, SHORTEST_INTERVAL) + LAG_SECONDS * counter.away
    was_moving = (old.seconds - margin) * pace <= rules.counter_step
    return was_moving and advance <= pace * margin + rules.counter_step


def close_log_gap(run_state: RunState, now: float) -> RunState:
    """The log can be read again."""
    if not run_state.standstill.log_gap:
        return run_state
    return replace(run_state, standstill=replace(run_state.standstill, log_gap=False, log_read_from=now))


def judge_standstill(step: Step, rules: Rules, now: float, proving_silence: float | None) -> Step | None:
    """Judge a count that has not risen for `quiet_seconds`. None: it is a stop like any other.

    `proving_silence` is the seconds of silence that show a device to be connected; None if none do.
    """
    run_state, quiet = step.state, rules.criteria.quiet_seconds
    still, count = run_state.standstill, last_count(run_state.counter, rules)
    if not may_be_break(run_state, rules, count):
        return None
    by_silence = still.seconds < quiet
    if by_silence and not rules.reports_once:
        unusable = now - (still.read_at or run_state.moved) >= quiet
        return _not_failed(step, count, "no two of its readings agree") if unusable else step
    by_silence = by_silence and run_state.rest is None  # otherwise it has reported its stop
    if by_silence:
        if obstacle := _silence_obstacle(run_state, rules, proving_silence):
            unseen = lose_sight(run_state, silent=True) if rules.only_changes else run_state
            return _not_failed(replace(step, state=unseen), count, obstacle)
        if rules.only_changes and now - run_state.moved < (proving_silence or 0.0):
            return step
    if run_state.counter.count.cycles <= still.suspect_to:
        return _not_failed(step, count, still.suspicion)
    if still.cycling and not by_silence:
        return _not_failed(step, count, "the machine reports that it runs, so the counter may be faulty")
    if by_silence:
        step, count = step.flagged("ended_in_silence"), _with_unprinted(count, run_state.counter, rules)
    return _failed(step, rules, count)


def _silence_obstacle(run_state: RunState, rules: Rules, proving_silence: float | None) -> str | None:
    """Why the silence of a device or a log does not show that its count stands."""
    still, counter = run_state.standstill, run_state.counter
    if rules.logged:
        watched = still.log_read_from is None or run_state.moved >= still.log_read_from + rules.stand_seconds
        return None if watched else "its log ended while it was not read, perhaps in a power cut"
    if counter.blind or counter.held is not None:
        return "a line may have been missed or corrupted since its last count"
    if proving_silence is None:
        return (
            "the device is silent, and its cable may be out. For a stream on the device's own port or "
            "address, give the profile direct_link = true"
        )
    return None


def _with_unprinted(count: Count, counter: Counter, rules: Rules) -> Count:
    """No line confirms the last one, and a device that prints every hundredth cycle omits the last few."""
    mark, before = counter.mark, counter.before
    if before is None or rules.logged:
        return count
    step = mark.count.cycles - before.count.cycles
    if step > rules.max_frequency * (mark.answered - before.asked + LAG_SECONDS) + rules.counter_step:
        return replace(count, lower=min(count.lower, before.count.lower))
    regular = step > rules.counter_step and (mark.value % step == 0 or count.cycles % step == 0)
    return count.plus(0, most=step - rules.counter_step) if regular else count


def _not_failed(step: Step, count: Count, why: str) -> Step:
    return interrupt(step, f"The count stands at {count}. That is not taken as a failure, because {why}.")


def _failed(step: Step, rules: Rules, count: Count) -> Step:
    since_start = count.cycles - step.state.started_at
    if since_start < early_cycles(rules.criteria):
        question = f"The count stopped only {spell(since_start)} cycles after the machine was started."
        return doubt(step, question, count)
    if count.upper >= rules.stop_cycles:
        question = f"The count stopped at {count}, so the run may have reached its stopping count."
        return doubt(step, question, count)
    counter = step.state.counter
    step = step.changed(counter=replace(counter, mark=replace(counter.mark, taken_as_break=True)))
    why = f"Its count has stood still for {rules.criteria.quiet_seconds:g} s."
    return conclude(step, rules, "failure", count, why)
