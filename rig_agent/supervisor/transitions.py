"""Changes of a run's state that no reading causes: its start, a gap, and what a person orders."""

from dataclasses import replace

from fatigue_core.runs import Outcome
from rig_agent.count import Count
from rig_agent.supervisor.counter import (
    Counter,
    Mark,
    mark_at,
)
from rig_agent.supervisor.last_count import last_count
from rig_agent.supervisor.rules import Rules, TimedReading
from rig_agent.supervisor.run_state import RunState, StationState, Step
from rig_agent.supervisor.verdicts import at_rest


def begin(timed: TimedReading | None, now: float, cycles: float = 0.0, carried: float = 0.0) -> RunState:
    """Begin a run that stood at `cycles` when the machine showed `timed`; None: it has shown nothing yet."""
    count = Count.exactly(cycles)
    mark = Mark(0.0, None, now, now, now, count) if timed is None else mark_at(timed, count)
    state = timed.reading.state if timed is not None and cycles else "unknown"
    rest = None if state in ("running", "unknown") else (state, cycles)  # a log will not say it again
    counter = Counter(replace(mark, repeated=True), carried=carried)
    return RunState(counter, moved=now, rest=rest, no_baseline=timed is None)


def lose_sight(run_state: RunState, silent: bool = False, away: bool = False) -> RunState:
    """The machine is `silent`, the agent was `away`, or a reading is late. Nothing is judged meanwhile."""
    old = replace(run_state.counter, gap_after_held=run_state.counter.held is not None)
    return replace(
        run_state, counter=replace(old, blind=True, silent=silent or old.silent, away=away or old.away)
    )


def lose_log(run_state: RunState) -> RunState:
    """A log has not been read for a while. No row is missed, but nobody saw when its rows came."""
    if run_state.standstill.log_gap:
        return run_state
    return replace(run_state, standstill=replace(run_state.standstill, log_gap=True))


def expect_stop(run_state: RunState, now: float) -> RunState:
    """The machine's next stop is one that was asked for, and no failure. The run stays open."""
    return replace(run_state, standstill=replace(run_state.standstill, expected_at=now))


def order_stop(run_state: RunState) -> RunState:
    """The machine's next stop is one that was asked for, and ends the run."""
    return replace(run_state, stop_ordered=True, rest_confirmed=False)


def with_missed_cycles(run_state: RunState) -> RunState:
    """A run with no counted cycle may have begun unread, and lost its count in a power cut."""
    if not run_state.missed or run_state.held_back or run_state.counter.count.upper > 0:
        return run_state
    mark = replace(run_state.counter.mark, count=Count().plus(0, most=run_state.missed))
    return (
        Step(run_state).changed(counter=replace(run_state.counter, mark=mark)).flagged("counter_unseen").state
    )


def carry_on(run_state: RunState) -> RunState:
    """A person confirms that the same specimen is clamped and unbroken."""
    run_state = replace(
        run_state, caveat=None, zeroed=False, stop_ordered=False, attention=None, may_go_on=False
    )
    run_state = with_missed_cycles(run_state)
    if run_state.moving:  # otherwise the next start does this
        run_state = replace(
            run_state, standstill=replace(run_state.standstill, expected_at=None, seconds=0.0)
        )
    if run_state.station.broken is not None:  # a signal that is still on is judged again
        run_state = replace(run_state, station=StationState(run_state.station.intact), rest=None)
    if run_state.phase == "interrupted":
        return replace(run_state, judged_to=run_state.counter.count.cycles)
    if run_state.phase != "doubtful":
        return run_state
    signals = replace(run_state.signals, beyond=0, first_beyond=None, cause=None)
    return replace(
        run_state, phase="interrupted", signals=signals, result=None, judged_to=run_state.counter.count.cycles
    )


def rezeroed(run_state: RunState, timed: TimedReading) -> RunState:
    """The agent itself has zeroed the counter of a machine at rest, which now shows `timed`."""
    mark = replace(mark_at(timed, run_state.counter.count), repeated=True)
    return replace(run_state, counter=Counter(mark, pace=run_state.counter.pace))


def close(run_state: RunState, outcome: Outcome, count: Count, why: str) -> Step:
    """End the run with the result that a person gives."""
    step = Step(run_state).changed(
        phase="finished", outcome=outcome, result=count, attention=None, hidden=0.0
    )
    return step.emit("run_finished", why)


def stopped(run_state: RunState, rules: Rules) -> Step:
    """A person ends the run, with its specimen unbroken, on a machine that is at rest."""
    if run_state.counter.blind and run_state.count.upper == 0:  # no reading has closed the gap yet
        run_state = replace(run_state, missed=rules.stop_cycles)
    run_state = with_missed_cycles(run_state)
    if run_state.count.upper == 0:
        return close(run_state, "suspended", run_state.count, "It was stopped.")
    step = Step(replace(run_state, stop_ordered=True, judged_to=-1.0))
    return at_rest(step, rules, "stopped", None, last_count(run_state.counter, rules))
