"""The two messages between a relay and an agent. Neither can hold a command or a time of day.

An agent asks for what follows a position, and takes only a batch that answers that. So a message that is
lost, repeated, retained or late changes nothing, and the broker need store none.
"""

import time
from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from rig_agent.drivers.contract import Reading
from rig_agent.drivers.inspection import InspectedValue
from rig_agent.drivers.relayed import PropertyValues, RelayedProfile
from rig_agent.rigs.clock import seconds_asleep

TOPIC_ROOT = "woehler-relay"
USUAL_POLL_SECONDS = 1.0
MAX_MESSAGE_BYTES = 1 << 20

PollSeconds = Annotated[float, Field(ge=0.01, le=10)]


def readings_topic(name: str) -> str:
    return f"{TOPIC_ROOT}/{name}/readings"


def requests_topic(name: str) -> str:
    return f"{TOPIC_ROOT}/{name}/requests"


def elapsed() -> float:
    """Seconds that nobody can set, and that go on while the computer sleeps."""
    return time.monotonic() + seconds_asleep()


class RelayMessage(BaseModel):
    """Unknown keys are refused: what a newer relay says of a machine must not be silently left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def encode(self) -> str:
        return self.model_dump_json(exclude_defaults=True)


class Position(NamedTuple):
    """A session is one start of a relay. Its entries are numbered from 1."""

    session: str
    number: Annotated[int, Field(ge=0, lt=1 << 40)]


class RelayEntry(RelayMessage):
    """One attempt to read the machine, between two moments on its session's clock."""

    number: int = Field(ge=1, lt=1 << 40)
    asked: float
    answered: float
    readings: tuple[Reading, ...] = ()
    earlier: bool = False  # rows that a log had before the buffer began: only a run under way needs them
    error: str | None = None
    standing: Reading | None = None  # if nothing was new: the last reading, for an agent that has missed it
    link: PropertyValues = Field(default_factory=dict)
    poll_seconds: PollSeconds = USUAL_POLL_SECONDS


class RelaySession(RelayMessage):
    """Between sessions with the same `clock`, the time that passed is known."""

    id: str
    buffer: str
    clock: str
    previous: Position | None = None  # the last entry that the buffer held when the session began
    profile: RelayedProfile


class RelayIdentity(RelayMessage):
    """What tells a relay that was started again from another one with the same name."""

    buffer: str
    host: str
    computer: str  # a digest of the host's name and its network adapter: many a host has its maker's name
    path: str  # a digest of the buffer's
    machine: str  # the address that it reads, without a password
    replaces: bool = False

    def __str__(self) -> str:
        return f"{self.machine} at {self.host}"


class RelayRequest(RelayMessage):
    """`agent` is random for each start of an agent, and `sent` is on that agent's clock."""

    agent: str = Field(min_length=1, max_length=64)
    sent: float
    follows: str | None = None  # the session that is to send entries; any other says only who it is
    after: Position | None = None
    stored: Position | None = None  # all that follows from the entries up to here is committed
    poll_seconds: PollSeconds = USUAL_POLL_SECONDS
    read_now: bool = False
    probe: bool = False


class RelayStatus(RelayMessage):
    """The answer to a probe."""

    profile: RelayedProfile
    reading: Reading | None = None
    values: tuple[InspectedValue, ...] = ()
    warnings: tuple[str, ...] = ()


class RelayBatch(RelayMessage):
    """It left `held` seconds after the request `sent` arrived, when the relay's clock showed `now`.

    One with no `agent` only says that the relay has connected.
    """

    sender: str
    agent: str | None = None
    sent: float = 0.0
    held: float = Field(default=0.0, ge=0)
    now: float = 0.0
    identity: RelayIdentity | None = None  # in place of entries, if the request follows another session
    status: RelayStatus | None = None
    after: Position | None = None
    session: RelaySession | None = None  # of the entries, unless it is that of `after`
    entries: tuple[RelayEntry, ...] = ()
    same_clock: bool = True  # false: the entries are older than `now` says, by an unknown time
    more: bool = False
