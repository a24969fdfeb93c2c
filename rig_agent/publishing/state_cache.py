"""The newest message of every topic, in memory. Posting never waits for those who read."""

import asyncio
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import TypeVar

from rig_agent.publishing.messages import Contents, Event, Log, Message, Records, RigState, Status, Telemetry
from rig_agent.publishing.topics import topic_of
from rig_agent.publishing.trace import SIGNALS, TraceRecorder

LOG_LENGTH = 100
# A new trace changes quickly: it is updated at intervals of a tenth of its age, within these bounds.
TRACE_SECONDS = (0.3, 5.0)
HEARTBEAT_SECONDS = 5.0

M = TypeVar("M", bound=Message)


@dataclass(frozen=True)
class CacheEntry:
    """A cached message. `born` is on the monotonic clock, so a clock that jumps ages nothing."""

    topic: str
    message: Message
    revision: int
    born: float

    @cached_property
    def payload(self) -> str:
        return self.message.encode()


class StateCache:
    """The present state of any number of agents. Use it from the event loop's thread only."""

    def __init__(self) -> None:
        self.revision = 0
        self.removals = 0
        self._entries: dict[str, CacheEntry] = {}

    def put(self, message: Message, age: float = 0.0) -> None:
        topic = topic_of(message)
        self.revision += 1
        # Inserting anew keeps the entries in the order of their revisions.
        self._entries.pop(topic, None)
        self._entries[topic] = CacheEntry(topic, message, self.revision, time.monotonic() - age)

    def remove(self, topic: str) -> None:
        if self._entries.pop(topic, None) is not None:
            self.removals += 1

    def since(self, revision: int) -> list[CacheEntry]:
        """What was put after `revision`, oldest first. A slow reader skips versions, and nothing queues."""
        newer = []
        for entry in reversed(self._entries.values()):
            if entry.revision <= revision:
                break
            newer.append(entry)
        return newer[::-1]

    def of_kind(self, kind: type[M]) -> Iterator[M]:
        return (entry.message for entry in self._entries.values() if isinstance(entry.message, kind))


class AgentStateCache(StateCache):
    """One agent's cache. It adds the agent's name to each message, and keeps the log and each rig's trace."""

    def __init__(self, agent: str) -> None:
        super().__init__()
        self.agent = agent
        self._log: deque[Event] = deque(maxlen=LOG_LENGTH)
        self._states: dict[str, RigState] = {}
        self._traces: dict[str, TraceRecorder] = {}
        self._trace_due: dict[str, float] = {}
        self._event_flags: list[asyncio.Event] = []
        self._status = Status(online=True, version=version("woehler"))
        self._problems: dict[str, str | None] = {}
        self._contents = Contents()
        self.heartbeat()

    def stamp(self, message: M) -> M:
        return message.model_copy(update={"agent": self.agent})

    def post(self, *messages: Message) -> None:
        """Show messages. An Event must be committed first: posting it wakes the outbox's readers."""
        for message in map(self.stamp, messages):
            if isinstance(message, Event):
                self._log.append(message)
                for flag in self._event_flags:
                    flag.set()
                continue
            if isinstance(message, RigState):
                self._follow_state(message)
            elif isinstance(message, Telemetry):
                self._follow_reading(message)
            elif isinstance(message, Records) and message.campaign not in self._contents.campaigns:
                self._list(self._contents.rigs, (*self._contents.campaigns, message.campaign))
            self.put(message)
        if any(isinstance(message, Event) for message in messages):
            self.put(Log(agent=self.agent, events=tuple(self._log)))

    def remove_campaign(self, name: str) -> None:
        for entry in self.since(0):
            if "{campaign}" in entry.message.topic and getattr(entry.message, "campaign", None) == name:
                self.remove(entry.topic)
        self._list(self._contents.rigs, tuple(one for one in self._contents.campaigns if one != name))

    def restore_trace(self, readings: Iterable[Telemetry]) -> None:
        """After a restart, and after the rig's state was posted: draw the run's stored samples again."""
        rigs = set()
        for reading in readings:
            self._follow_reading(reading)
            rigs.add(reading.rig)
        for rig in rigs:
            self._put_trace(rig)

    def report_problem(self, problem: str | None, source: str = "database") -> None:
        """Report a problem of the agent as a whole, such as a full disk; None when it is over.

        Each `source` has a line of its own in the status.
        """
        self._problems[source] = problem
        lines = [" ".join(text.splitlines()) for _, text in sorted(self._problems.items()) if text]
        if (problems := "\n".join(lines) or None) != self._status.problem:
            self._status = self._status.model_copy(update={"problem": problems})
            self.heartbeat()

    def heartbeat(self) -> None:
        self.put(self._status.model_copy(update={"agent": self.agent, "ts": time.time()}))

    def event_flag(self) -> asyncio.Event:
        """A flag of the caller's own that is set whenever an event is posted."""
        self._event_flags.append(flag := asyncio.Event())
        return flag

    def _list(self, rigs: tuple[str, ...], campaigns: tuple[str, ...]) -> None:
        self._contents = Contents(agent=self.agent, rigs=rigs, campaigns=campaigns)
        self.put(self._contents)

    def _follow_state(self, state: RigState) -> None:
        before = self._states.get(state.rig)
        if before is None:
            self._list((*self._contents.rigs, state.rig), self._contents.campaigns)
        elif (before.run_id, before.state) != (state.run_id, state.state):
            self._put_trace(state.rig)
        self._states[state.rig] = state

    def _follow_reading(self, reading: Telemetry) -> None:
        state = self._states.get(reading.rig)
        if state is None or state.run_id is None or reading.run_id != state.run_id:
            return
        trace = self._traces.get(reading.rig)
        if trace is None or trace.run_id != state.run_id or state.signal not in (None, trace.signal):
            signal = state.signal or next((name for name in SIGNALS if getattr(reading, name)), None)
            if signal is None:
                return
            trace = self._traces[reading.rig] = TraceRecorder(state.run_id, signal)
            self._trace_due[reading.rig] = 0.0
        trace.add(reading)
        if time.monotonic() >= self._trace_due[reading.rig]:
            self._put_trace(reading.rig)

    def _put_trace(self, rig: str) -> None:
        trace = self._traces.get(rig)
        if trace is not None and trace.run_id == self._states[rig].run_id:
            self.put(self.stamp(trace.message(self._states[rig])))
            now, (least, most) = time.monotonic(), TRACE_SECONDS
            self._trace_due[rig] = now + min(max((now - trace.born) / 10, least), most)
