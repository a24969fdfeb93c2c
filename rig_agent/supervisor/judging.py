"""What one accepted reading means for a run: it moves, it is at rest, or a criterion of failure is met."""

from dataclasses import replace

from rig_agent.count import Count, spell
from rig_agent.supervisor.counter import (
    SWAP_SECONDS,
    AcceptedReading,
)
from rig_agent.supervisor.last_count import with_unshown
from rig_agent.supervisor.rules import Rules
from rig_agent.supervisor.run_state import Step
from rig_agent.supervisor.signals import STRAY_READINGS, UNITS, take, threshold
from rig_agent.supervisor.verdicts import at_rest, conclude, doubt


def judge_reading(step: Step, rules: Rules, accepted: AcceptedReading, advance: float) -> Step:
    timed, count = accepted.timed, accepted.count
    state = timed.reading.state
    if advance > 0:
        step = _advance(step, accepted, advance)
    if state not in ("running", "unknown"):
        return judge_rest(step, rules, accepted)
    if step.state.rest is not None:
        step = step.changed(rest=None, rest_confirmed=False)
    if advance <= 0:
        return step
    run_state = step.state
    if count.cycles > rules.stop_cycles and not run_state.counter.held:
        text = (
            f"The run has passed its stopping count of {spell(rules.stop_cycles)}, and the machine runs on."
        )
        # Reported only once two counts in a row are past it, so that one false count stops no machine.
        if count.cycles - advance > rules.stop_cycles and "stop_count_passed" not in run_state.told:
            step = step.emit_once("stop_count_passed", text, True).changed(attention=text)
    if count.cycles - run_state.started_at < rules.criteria.settle_cycles:
        return step
    return _judge_signals(step, rules, accepted, advance)


def _advance(step: Step, accepted: AcceptedReading, advance: float) -> Step:
    run_state, timed, count = step.state, accepted.timed, accepted.count
    step = Step(replace(run_state, moved=timed.answered), step.events, (*step.samples, (timed, count.cycles)))
    # A machine coasts for a few cycles after an emergency stop: that is no new start.
    if not run_state.moving and timed.reading.state in ("running", "unknown", "tripped", "count_reached"):
        began = run_state.phase == "waiting"
        started_at = 0.0 if began else count.cycles - advance
        step = step.changed(phase="settling", started_at=started_at, attention=None)
        if not began:
            step = step.changed(standstill=replace(run_state.standstill, expected_at=None))
            step = step.emit("run_resumed", f"Running again, from {spell(started_at)} cycles.")
    if run_state.zeroed:
        step = step.changed(zeroed=False)
        if timed.answered - run_state.moved > SWAP_SECONDS:
            caveat = "the counter may have been reset in a long stop, so this may be another specimen."
            text = f"The count carries on, but {caveat} Resume the run if it is the same, or settle it."
            step = step.changed(caveat=caveat, attention=text).emit("specimen_unconfirmed", text, True)
    return step


def judge_rest(step: Step, rules: Rules, accepted: AcceptedReading) -> Step:
    """No stop is judged from one reading, unless no other will come: see `accept_last`."""
    reading, count, last = accepted.timed.reading, with_unshown(accepted.count, rules), step.state.rest
    broken = step.state.station.broken if reading.state == "tripped" else None
    rest = (reading.state, (broken or count).cycles)  # a shared counter runs on after the break
    trip_gone = last == ("tripped", count.cycles) and reading.state != "tripped"
    if trip_gone and not (step.state.rest_confirmed or rules.shared_counter):
        if reading.state == "stopped" and not step.state.zeroed:  # a trip that the machine does not latch
            return at_rest(step.changed(rest=rest, rest_confirmed=True), rules, "tripped", None, count)
        if count.cycles > step.state.judged_to and step.state.moving and reading.state != "count_reached":
            return doubt(
                step.changed(rest=rest), "The machine showed a trip once, and then no longer.", count
            )
    if rest != last:
        return step.changed(rest=rest, rest_confirmed=False, alarm=reading.alarm)
    if step.state.rest_confirmed:
        return step
    return at_rest(step.changed(rest_confirmed=True), rules, reading.state, reading.alarm, count)


def _judge_signals(step: Step, rules: Rules, accepted: AcceptedReading, advance: float) -> Step:
    reading, criteria = accepted.timed.reading, rules.criteria
    signals = take(step.state.signals, rules, reading, accepted.count, advance)
    step = step.changed(signals=signals, phase="running")
    if signals.astray >= STRAY_READINGS and rules.forces is not None:
        least, most = (
            rules.forces.static - rules.forces.amplitude,
            rules.forces.static + rules.forces.amplitude,
        )
        text = (
            f"The measured load runs from {reading.force_min:.4g} to {reading.force_max:.4g} kN, "
            f"but should run from {least:.4g} to {most:.4g} kN. Check the machine's set-points."
        )
        step = step.flagged("load_strayed").emit_once("load_strayed", text, True)
    first, cause = signals.first_beyond, signals.cause
    if first is None or cause is None or signals.beyond < criteria.confirm_readings:
        return step
    # The threshold was crossed after the last intact reading. A count taken back may lie below that.
    cycles = min(first.cycles, accepted.count.cycles)
    count = Count(cycles, min(signals.sound.lower + 1, first.lower, cycles), first.upper)
    why = f"The {cause} passed {threshold(signals, criteria, cause):.4g} {UNITS[cause]}."
    return conclude(step, rules, "failure", with_unshown(count, rules), why)
