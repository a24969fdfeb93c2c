"""What the agent needs of a machine, whatever the connection."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, runtime_checkable

MachineState = Literal[
    "unknown",  # the source does not say, as in a log file
    "stopped",  # at rest, for no stated reason
    "running",
    "paused",
    "tripped",  # the machine's own specimen-failure detection: frequency or displacement limit
    "count_reached",  # stopped by its own cycle limit
    "emergency_stop",
    "alarm",  # oil, power or any other trouble that says nothing of the specimen
]


class LinkError(Exception):
    """The machine gave no answer that can be trusted. The next call connects again."""


class ControlError(Exception):
    """The machine refused a command, or read back other set-points than were written."""


class SetPointsChangedError(ControlError):
    """The machine no longer has the set-points that were confirmed, so no start was sent."""


class UnconfirmedStartError(ControlError):
    """A start was sent, and the machine's state did not show that it took."""


@dataclass(frozen=True)
class Reading:
    """A machine's values at one moment. Forces are in kN, displacements in mm; None: not reported.

    `count` is the machine's own counter turned into cycles. It may wrap or be reset: drivers leave it so.
    """

    count: float
    state: MachineState = "unknown"
    frequency: float | None = None
    force_max: float | None = None
    force_min: float | None = None
    displacement_max: float | None = None
    displacement_min: float | None = None
    alarm: str | None = None
    test: str | None = None  # changes when the machine begins another test: a test number, a log file
    raw: Mapping[str, str] = field(default_factory=dict, compare=False)  # as received, for `probe`
    power_ups: int | None = None  # changes whenever the machine's power has come back

    @property
    def stiffness(self) -> float | None:
        """Force range over displacement range, in kN/mm."""
        if self.force_max is None or self.force_min is None:
            return None
        if self.displacement_max is None or self.displacement_min is None:
            return None
        travel = self.displacement_max - self.displacement_min
        return (self.force_max - self.force_min) / travel if travel > 0 else None


@dataclass(frozen=True)
class SetPoints:
    """One run as a machine takes it. Forces are in kN."""

    specimen: str
    static_force: float
    force_amplitude: float
    stop_cycles: int


@runtime_checkable
class Controller(Protocol):
    """Commands one machine. A start is never sent twice. Raises LinkError or ControlError."""

    async def prepare(self, set_points: SetPoints) -> None:
        """On a machine at rest: write the set-points, zero the counter, and read all of it back."""
        ...

    async def start(self) -> None:
        """Check the set-points again, start a prepared or paused run, and wait until the machine runs."""
        ...

    async def pause(self) -> None:
        """Repeated until the machine's state shows it."""
        ...

    async def stop(self) -> None:
        """Repeated until the machine's state shows it."""
        ...
