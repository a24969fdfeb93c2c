"""All that the supervisor knows of a run. It is stored with the run, so that a restart forgets nothing."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from fatigue_core.runs import Outcome
from rig_agent.count import Count
from rig_agent.drivers.contract import MachineState
from rig_agent.supervisor.counter import Counter
from rig_agent.supervisor.rules import TimedReading
from rig_agent.supervisor.signals import SignalState

Phase = Literal["waiting", "settling", "running", "paused", "interrupted", "doubtful", "finished"]


@dataclass(frozen=True)
class Standstill:
    """What is known of a count that stands still. It matters only with `stop_is_failure`."""

    seconds: float = 0.0  # for which readings have shown the present count
    read_at: float | None = None
    interval: float = 0.0  # between the last two readings that had no gap between them
    cycling: bool = False  # the last reading said "running", with a frequency
    suspect_to: float = -1.0  # a stop at this count or below may have another cause than the specimen
    suspicion: str = ""
    expected_at: float | None = None  # when the agent or a person asked for the next stop
    log_gap: bool = False  # a log has not been read for a while
    log_read_from: float | None = None  # the end of the last such gap


@dataclass(frozen=True)
class StationState:
    """The break signal of one specimen on a shared counter."""

    intact: Count | None = None  # at the last reading that showed it unbroken
    broken: Count | None = None  # where it broke, if the signal is on
    broke_at_rest: bool = False


@dataclass(frozen=True)
class RunState:
    """All that the supervisor knows of a run. Stored checkpoints hold these field names."""

    counter: Counter
    phase: Phase = "waiting"
    signals: SignalState = field(default_factory=SignalState)
    flags: tuple[str, ...] = ()
    told: tuple[str, ...] = ()  # what is reported only once in a run
    moved: float = 0.0  # when the count last rose
    started_at: float = 0.0  # the count at the machine's last start
    judged_to: float = 0.0  # a stop at this count or below is an earlier test's, or a person has answered it
    rest: tuple[MachineState, float] | None = None  # the state and count of the last reading, if at rest
    rest_confirmed: bool = False
    unseen_to: float = 0.0  # the count at the end of the last gap in which the machine ran
    missed: float = 0.0  # cycles that fit in the gaps before the first was counted, on a volatile counter
    held_back: bool = False  # the agent is to start the machine, and has had no confirmation of that yet
    zeroed: bool = False  # the counter was reset, and the machine has not moved since
    stop_ordered: bool = False
    stopped_by: str | None = None  # the operator who ordered it
    attention: str | None = None  # what a person should see to; of a doubtful run, the question
    caveat: str | None = None  # why no result may be recorded before a person has looked
    outcome: Outcome | None = None
    result: Count | None = None  # of a finished or doubtful run
    hidden: float = 0.0  # cycles that a reset may have taken in a gap, though nothing points to one
    alarm: str | None = None  # of the last reading, if at rest
    may_go_on: bool = False  # another test began just after a resume, and may be the rest of this run
    no_baseline: bool = False  # the machine had shown no count when the run began, and has shown none since
    standstill: Standstill = field(default_factory=Standstill)
    station: StationState = field(default_factory=StationState)

    @property
    def count(self) -> Count:
        return self.widened(self.result or self.counter.count)

    def widened(self, count: Count) -> Count:
        return count.plus(0, most=self.hidden) if self.hidden and count.upper > 0 else count

    @property
    def moving(self) -> bool:
        return self.phase in ("settling", "running")

    @property
    def decided(self) -> bool:
        """Whether readings no longer change the verdict."""
        return self.phase in ("doubtful", "finished")

    @property
    def unconfirmed(self) -> bool:
        """Whether a decision depends on the next reading, so that it is worth taking at once."""
        resting = self.rest is not None and not self.rest_confirmed
        return not self.decided and (resting or self.counter.held is not None)


@dataclass(frozen=True)
class RunEvent:
    """An event of a run, before it has a number and a time."""

    type: str
    text: str
    needs_person: bool = False


@dataclass(frozen=True)
class Step:
    """A run's state after a reading or an action, with the events to log and the readings to store."""

    state: RunState
    events: tuple[RunEvent, ...] = ()
    samples: tuple[tuple[TimedReading, float], ...] = ()

    @property
    def watch(self) -> RunState:
        """The released name of `state`."""
        return self.state

    @property
    def happenings(self) -> tuple[RunEvent, ...]:
        """The released name of `events`."""
        return self.events

    def changed(self, **changes: Any) -> "Step":
        return Step(replace(self.state, **changes), self.events, self.samples)

    def emit(self, type: str, text: str, needs_person: bool = False) -> "Step":
        return Step(self.state, (*self.events, RunEvent(type, text, needs_person)), self.samples)

    def emit_once(self, type: str, text: str, needs_person: bool = False) -> "Step":
        if type in self.state.told:
            return self
        return self.changed(told=(*self.state.told, type)).emit(type, text, needs_person)

    def flagged(self, flag: str) -> "Step":
        return self if flag in self.state.flags else self.changed(flags=(*self.state.flags, flag))
