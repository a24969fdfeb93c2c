"""The supervisor's inputs from a machine: a reading, or time that passes without one."""

from dataclasses import replace

from rig_agent.drivers.contract import Reading
from rig_agent.supervisor import standstill, stations
from rig_agent.supervisor.anomalies import record_gap, report_anomaly
from rig_agent.supervisor.counter import LAG_SECONDS, AcceptedReading, Counter, mark_at
from rig_agent.supervisor.counter_limits import most_cycles
from rig_agent.supervisor.counting import (
    MAX_REFRESH_SECONDS,
    follow,
    rewound,
    without_false_start,
    without_unproven_step,
)
from rig_agent.supervisor.judging import judge_reading, judge_rest
from rig_agent.supervisor.last_count import last_count
from rig_agent.supervisor.rules import Rules, TimedReading
from rig_agent.supervisor.run_state import RunState, Step
from rig_agent.supervisor.transitions import lose_sight
from rig_agent.supervisor.verdicts import at_rest


def observe(run_state: RunState, rules: Rules, timed: TimedReading) -> Step:
    """Take one reading."""
    step, pending = Step(run_state), _unrepeated_stop(run_state, rules)
    if pending is not None and rules.reports_once and _supersedes(timed.reading, pending.reading):
        step = _observe(step, rules, pending)
    return _observe(step, rules, timed)


def wait(
    run_state: RunState,
    rules: Rules,
    now: float,
    row_left_out: bool = False,
    proving_silence: float | None = None,
) -> Step:
    """Let time pass while the machine can be read. A count that stands still is a stop.

    `proving_silence` is the seconds of silence that show a device to be still connected; None if none do.
    """
    run_state = standstill.close_log_gap(run_state, now)
    if rules.only_changes and proving_silence is not None:
        run_state = _known_at_rest(run_state, now - proving_silence)
    if run_state.counter.row_left_out != row_left_out:
        run_state = replace(run_state, counter=replace(run_state.counter, row_left_out=row_left_out))
    step = accept_last(run_state, rules, now) if rules.reports_once else Step(run_state)
    run_state, criteria = step.state, rules.criteria
    if run_state.phase == "waiting":
        return _await_start(step, rules, now)
    unread = run_state.counter.blind and not rules.reports_once
    if not run_state.moving or unread or now - run_state.moved < criteria.quiet_seconds:
        return step
    if judged := standstill.judge_standstill(step, rules, now, proving_silence):
        return judged
    if rules.only_changes and (proving_silence is None or now - run_state.moved < proving_silence):
        step = replace(step, state=lose_sight(run_state, silent=True))  # its cable may as well be out
    expected = run_state.standstill.expected_at
    paused = expected is not None and run_state.moved - expected < criteria.quiet_seconds
    count = last_count(run_state.counter, rules)
    paused = paused and not run_state.stop_ordered and count.cycles <= rules.stop_cycles - 1
    return at_rest(step, rules, "paused" if paused else "unknown", None, count)


def _known_at_rest(run_state: RunState, until: float) -> RunState:
    """A connected device that prints each change has not counted, so its counter had no time to wrap."""
    counter = run_state.counter
    if run_state.moving or counter.blind or until - counter.mark.changed < MAX_REFRESH_SECONDS:
        return run_state
    mark = replace(counter.mark, changed=until - LAG_SECONDS)
    return replace(run_state, counter=replace(counter, mark=mark))


def accept_last(run_state: RunState, rules: Rules, now: float) -> Step:
    """A machine that sends unasked has fallen silent: a stop that it reported once is taken as reported."""
    timed = _unrepeated_stop(run_state, rules)
    if timed is None or now - timed.answered < rules.stand_seconds:
        return Step(run_state)
    counter = run_state.counter
    if counter.held is not None:
        return _observe(Step(run_state), rules, timed)
    step = judge_rest(Step(run_state), rules, AcceptedReading(timed, counter.count))
    return step.changed(counter=replace(counter, mark=replace(counter.mark, repeated=True)))


def _unrepeated_stop(run_state: RunState, rules: Rules) -> TimedReading | None:
    held, mark = run_state.counter.held, run_state.counter.mark
    if not run_state.unconfirmed:
        return None
    if held is not None:
        return held if rules.reports_once and held.reading.state not in ("running", "unknown") else None
    assert run_state.rest is not None
    reading = Reading(
        mark.value, run_state.rest[0], alarm=run_state.alarm, test=mark.test, power_ups=mark.power_ups
    )
    return TimedReading(reading, mark.asked, mark.answered)


def _supersedes(reading: Reading, stop: Reading) -> bool:
    """Whether a reading shows what came after a stop, rather than that there was none."""
    if reading.test != stop.test:
        return True
    if stop.state in ("tripped", "count_reached") and reading.state not in (stop.state, "running", "unknown"):
        return True
    return reading.count < stop.count


def _await_start(step: Step, rules: Rules, now: float) -> Step:
    seconds = rules.criteria.start_seconds or rules.criteria.quiet_seconds
    if now - step.state.moved < seconds or "run_not_started" in step.state.told:
        return step
    text = (
        f"No cycle has been counted in the {seconds:g} s since the run began. Start the machine, "
        "or check that the agent reads the right one. If the test is over, settle the run."
    )
    # The first reading after a gap may still wait for a second to confirm it.
    gap = step.state.missed or (step.state.counter.blind and rules.counter == "volatile")
    if gap and rules.shared_counter:
        text += " The machine could not be read for a while, so the specimen may have run and broken unseen."
    elif gap and not step.state.held_back:
        text += (
            " The machine could not be read for a while, so it may have run and lost its count in a "
            "power cut: look at the specimen first."
        )
    return step.emit_once("run_not_started", text, True).changed(attention=step.state.attention or text)


def _with_baseline(run_state: RunState, rules: Rules, timed: TimedReading) -> RunState:
    """A device that prints only changes may first show its counter when the run has begun to move it."""
    run_state, counter = replace(run_state, no_baseline=False), run_state.counter
    from_zero = rules.counter != "total" and not rules.shared_counter and counter.count.upper == 0
    if from_zero or not rules.only_changes:
        return run_state
    most = rules.max_frequency * LAG_SECONDS + rules.counter_step
    if timed.reading.count <= most and counter.count.upper == 0:
        return run_state
    if counter.blind:
        most = most_cycles(counter.mark, timed, rules)
    count = counter.count.plus(0, most=min(most, timed.reading.count))
    return replace(run_state, counter=Counter(mark_at(timed, count)))


def _observe(step: Step, rules: Rules, timed: TimedReading) -> Step:
    run_state = step.state
    if run_state.phase == "finished":
        return step
    if run_state.no_baseline:
        run_state = _with_baseline(run_state, rules, timed)
    empty = stations.awaits_specimen(run_state, rules)
    if empty and timed.reading.state == "tripped":
        return replace(step, state=stations.while_empty(run_state, rules, timed))
    step = replace(step, state=run_state)
    counter = without_false_start(run_state.counter, rules, timed)
    if counter is not run_state.counter:
        step = step.changed(flags=tuple(flag for flag in run_state.flags if flag != "not_zeroed"))
    counter = without_unproven_step(rewound(counter, rules, timed), rules, timed)
    run_state = replace(run_state, counter=counter)
    counter, accepted = follow(run_state.counter, rules, timed)
    if empty and accepted:
        counter, accepted = stations.just_clamped(counter, accepted)
    step, before = step.changed(counter=counter), run_state.counter.count
    if accepted:
        step = record_gap(step, run_state.counter, rules, accepted[0])
    if len(accepted) > 1 and run_state.counter.gap_after_held:
        between = replace(run_state.counter, mark=mark_at(accepted[0].timed, accepted[0].count))
        step = record_gap(step, between, rules, accepted[1])
    for one in accepted:
        if one.anomaly is not None and not step.state.decided:
            step = report_anomaly(step, one, before)
        advance = one.count.cycles - before.cycles
        if rules.criteria.stop_is_failure and not step.state.decided:
            step = standstill.note_reading(step, run_state.counter, rules, one, advance)
        if rules.shared_counter and not step.state.decided:
            step = stations.note_signal(step, run_state.counter, rules, one)
        if not step.state.decided:
            step = judge_reading(step, rules, one, advance)
        before = one.count
    if step.state.may_go_on and (result := step.state.result) is not None:
        step = step.changed(result=replace(result, upper=max(result.upper, last_count(counter, rules).upper)))
    return step
