"""What the supervisor is given: the criteria, the facts of the run and the machine, and readings."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from fatigue_core.forces import Forces
from rig_agent.drivers.contract import MachineState, Reading

# volatile: zeroed for each test, and by a power cut. retentive: zeroed for each test only. total: never.
CounterKind = Literal["volatile", "retentive", "total"]

STAND_SECONDS = 2.0


def _fraction(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError("Give a fraction between 0 and 1, such as 0.05 for 5 %.")
    return value


Fraction = Annotated[float, AfterValidator(_fraction)]


class Criteria(BaseModel):
    """When a specimen has failed. Drops are fractions of a reference that is taken after settling."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    trip: bool = True
    """The machine's own trip is a failure. Give false if its trip is not set: the agent then asks."""
    stop_is_failure: bool = False
    """A count that stands still for `quiet_seconds`, short of the stopping count, is a failure. For a machine
    that a breaking specimen switches off, and that reports no trip."""
    frequency_drop: Fraction | None = None
    """A fraction of the reference frequency."""
    stiffness_drop: Fraction | None = None
    """A fraction of the reference stiffness: force range over displacement range."""
    displacement_limit: float | None = Field(default=None, gt=0)
    """In mm, peak to peak."""
    settle_cycles: int = Field(default=1000, ge=0)
    """The warm-up: for so many cycles after each start or resume, no signal is judged."""
    early_trip_cycles: int | None = Field(default=None, ge=0)
    """The agent asks about a trip, or a stop that would be a failure, so soon after a start or resume.
    Default: `settle_cycles`."""
    confirm_readings: int = Field(default=3, ge=2, le=1000)
    """The readings in a row that must be past a threshold; at least 2."""
    load_tolerance: Fraction = 0.05
    """Of the measured amplitude against its set-point, and of the static force against the peak force."""
    count_tolerance: Fraction = 0.05
    """The agent asks about a result whose count may be off by more than this fraction."""
    quiet_seconds: float = Field(default=120.0, gt=0)
    """A count that stands still for so long is a stop. For a log or a slow counter, set it above the time
    between two counts. The page waits as long before it shows the rig as stale."""
    start_seconds: float | None = Field(default=None, gt=0)
    """A run with no cycle so long after it was declared or started raises an alert, and goes on waiting.
    Default: `quiet_seconds`."""

    def overlaid(self, other: "Criteria") -> "Criteria":
        """These criteria, with those that `other` states in their place."""
        return self.model_copy(update=other.model_dump(exclude_unset=True))


@dataclass(frozen=True)
class Rules:
    """What the supervisor is given about one run and its machine."""

    stop_cycles: int
    max_frequency: float  # the most cycles that the machine can run in a second
    criteria: Criteria = field(default_factory=Criteria)
    forces: Forces | None = None
    counter: CounterKind = "volatile"
    counter_span: float | None = None
    counter_step: float = 1.0  # the cycles that one step of the counter is worth, and at least 1
    backlog_seconds: float = 0.0  # how long a reading may have been held up on its way
    logged: bool = False  # readings are rows of a file: none is missed, and when they come says nothing
    streamed: bool = False  # the machine sends them unasked
    only_changes: bool = False  # and is silent while nothing changes
    max_force: float | None = None  # kN: the campaign's, which may be below the rig's
    shared_counter: bool = False  # the counter runs on for other specimens when this one has broken
    hides_break: tuple[MachineState, ...] = ()  # states that a broken specimen can show in place of a trip

    @property
    def reports_once(self) -> bool:
        """Whether a second reading of the same state may never come."""
        return self.logged or self.only_changes

    @property
    def stand_seconds(self) -> float:
        """For how long a reading that is not repeated must go uncontradicted, to be accepted."""
        return min(STAND_SECONDS, self.criteria.quiet_seconds)


@dataclass(frozen=True)
class TimedReading:
    """A reading that the machine made between two moments, in seconds on a clock that never jumps."""

    reading: Reading
    asked: float
    answered: float
