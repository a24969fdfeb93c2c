"""`shared_counter`: one of several specimens on a counter that runs on when this one has broken.

The counter does not show when the specimen broke. That lies between the last reading that showed it intact
and the first that showed it broken, however far apart those are.
"""

from dataclasses import replace

from rig_agent.count import Count, spell
from rig_agent.supervisor.counter import AcceptedReading, Counter, mark_at
from rig_agent.supervisor.counter_limits import most_cycles
from rig_agent.supervisor.last_count import with_unshown
from rig_agent.supervisor.rules import Rules, TimedReading
from rig_agent.supervisor.run_state import RunState, StationState, Step
from rig_agent.supervisor.transitions import begin
from rig_agent.supervisor.verdicts import conclude

# A break signal that comes so long after the last cycle is more likely a specimen being taken out.
AT_REST_SECONDS = 10.0


def begin_station(timed: TimedReading | None, now: float, cycles: float) -> RunState:
    """Begin a run at `cycles`, wherever the counter stands."""
    run_state = begin(timed, now, cycles)
    if timed is not None and timed.reading.state == "tripped":
        return replace(run_state, rest=None, station=StationState(Count() if cycles else None))
    return replace(run_state, station=StationState(run_state.count))


def awaits_specimen(run_state: RunState, rules: Rules) -> bool:
    """Whether the break signal has been on since the run was declared: the station is still empty."""
    return rules.shared_counter and run_state.station.intact is None and run_state.count.upper == 0


def while_empty(run_state: RunState, rules: Rules, timed: TimedReading) -> RunState:
    """The cycles of the other stations are not this run's. But a whole test may fit in a gap."""
    counter, missed = run_state.counter, run_state.missed
    if counter.blind and timed.reading.count != counter.mark.value:
        missed = min(missed + most_cycles(counter.mark, timed, rules), rules.stop_cycles)
    return replace(run_state, counter=Counter(replace(mark_at(timed, Count()), repeated=True)), missed=missed)


def just_clamped(counter: Counter, accepted: list[AcceptedReading]) -> tuple[Counter, list[AcceptedReading]]:
    """The specimen came in at some time since the last reading, and may have had none of those cycles."""
    unsure = accepted[0].count.lower
    accepted = [replace(one, count=replace(one.count, lower=one.count.lower - unsure)) for one in accepted]
    return replace(counter, mark=replace(counter.mark, count=accepted[-1].count)), accepted


def note_signal(step: Step, counter: Counter, rules: Rules, accepted: AcceptedReading) -> Step:
    """Take the break signal of a reading. `counter` is as before that reading."""
    run_state, state, count = step.state, accepted.timed.reading.state, accepted.count
    station = run_state.station
    if state == "tripped":
        if station.broken is not None:
            return step
        idle = accepted.timed.asked - run_state.moved
        at_rest = count == station.intact and not counter.blind and idle > _longest_pause(rules)
        broken = _between(station.intact or Count(), with_unshown(count, rules), rules)
        return step.changed(station=replace(station, broken=broken, broke_at_rest=at_rest))
    if state in rules.hides_break:
        return step.changed(station=replace(station, intact=station.intact or Count()))
    step = step.changed(station=StationState(count))
    # Two readings, so that one false count ends no run.
    survived = station.intact is not None and min(station.intact.cycles, count.cycles) >= rules.stop_cycles
    if survived and rules.criteria.trip and not run_state.signals.beyond:
        return _ran_out(step, rules, count)
    return step


def _longest_pause(rules: Rules) -> float:
    return max(AT_REST_SECONDS, 4 * rules.counter_step / rules.max_frequency)


def _between(intact: Count, broken: Count, rules: Rules) -> Count:
    """The first count that showed the break or, if that may be far too high, the middle of the bounds."""
    lower = min(intact.lower, broken.lower)
    near = broken.cycles - intact.cycles <= rules.criteria.count_tolerance * broken.cycles
    return Count(broken.cycles if near else round((intact.cycles + broken.cycles) / 2), lower, broken.upper)


def _ran_out(step: Step, rules: Rules, count: Count) -> Step:
    """The machine does not stop for one station, so the run ends at its stopping count."""
    stop = float(rules.stop_cycles)
    why = (
        f"It was seen unbroken at {spell(count.cycles)} cycles. "
        "Take it out of its station: further cycles are not counted."
    )
    return conclude(step.changed(hidden=0.0), rules, "runout", Count(stop, min(count.lower, stop), stop), why)
