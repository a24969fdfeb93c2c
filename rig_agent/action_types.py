"""What a person can ask of an agent. The page, the HTTP API and the command line all come through here."""

import math
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, Self

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)

from fatigue_core.files import Results
from fatigue_core.measures import given_range
from fatigue_core.runs import Outcome, Run, at_one_ratio
from fatigue_core.sections import DIMENSIONS

MAX_CYCLES = 10**15
MAX_KEY_LENGTH = 200

_NUMBERS = ("run_id", "cycles", "stop_cycles", "count", "area", "photo_id", *DIMENSIONS)
_LEVELS = ("stress_range", "stress_amplitude", "stress_maximum")
_FORCES = ("static_force", "force_amplitude", "static_moment", "moment_amplitude")


def _printable(name: str) -> str:
    if not name.isprintable():
        raise ValueError("A name cannot hold line breaks or invisible characters. Type it again.")
    return name


def _recent(moment: datetime) -> datetime:
    if not 1971 <= moment.year <= 2999:
        raise ValueError("Check the year. Write the time as in 2026-03-01T14:30.")
    return moment


Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100), AfterValidator(_printable)
]
Note = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Finding = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]
Moment = Annotated[datetime, AfterValidator(_recent)]  # without a zone, the agent's local time
Positive = Annotated[float, Field(gt=0, le=1e15, allow_inf_nan=False)]
Cycles = Annotated[float, Field(ge=0, le=MAX_CYCLES, allow_inf_nan=False)]
Force = Annotated[float, Field(allow_inf_nan=False)]  # kN, or N·m of a moment
RunId = Annotated[int, Field(ge=1, lt=2**63)]


def round_area(diameter: float) -> float:
    """The area of a round section: mm² for a diameter in mm."""
    return math.pi * diameter**2 / 4


class Action(BaseModel):
    """Something that a person asks of the agent. A field that it does not know is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator(*_NUMBERS, *_LEVELS, *_FORCES, mode="before", check_fields=False)
    @classmethod
    def _check_number(cls, value: object) -> object:
        """Otherwise the text "812.400" would be taken for 812.4, and true for 1."""
        if isinstance(value, str | bool):
            raise ValueError("Give a number, without quotes or marks for thousands.")
        return value


class LevelAction(Action):
    """An action with a level. Each key says its own measure, whichever the campaign has chosen."""

    if TYPE_CHECKING:  # Each action declares it, because the order of fields is part of a stored fingerprint.
        stress_range: Positive | None = None
    stress_amplitude: Positive | None = Field(default=None, description="In place of the range: half of it.")
    stress_maximum: Positive | None = Field(
        default=None,
        validation_alias=AliasChoices("stress_maximum", "stress_max"),
        description="In place of the range: the maximum, at the campaign's stress ratio.",
    )

    needs_level: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check_level(self) -> Self:
        given = [name for name in _LEVELS if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} state the same level. Give only one.")
        if self.needs_level and not given:
            raise ValidationError.from_exception_data(
                "action", [{"type": "missing", "loc": ("stress_range",), "input": None}]
            )
        return self

    def as_range(self, stress_ratio: float | None) -> Self:
        """The same action, with its level as `stress_range`."""
        level = given_range(dict(self), stress_ratio)
        return self.model_copy(update=dict.fromkeys(_LEVELS) | {"stress_range": level})

    @property
    def level(self) -> float:
        """The range of an action that needs a level, after `as_range`."""
        assert self.stress_range is not None
        return self.stress_range


class SectionAction(Action):
    """An action with the fields of a section: dimensions in mm, or an `area` in mm².

    Each subclass declares them, since their order is part of the fingerprints of stored requests.
    """

    @property
    def dimensions(self) -> dict[str, float]:
        return {name: value for name in (*DIMENSIONS, "area") if (value := getattr(self, name))}

    @model_validator(mode="after")
    def _check_section(self) -> Self:
        if "area" in self.dimensions and len(self.dimensions) > 1:
            raise ValueError(f"Give either the area or the {next(iter(self.dimensions)).replace('_', ' ')}.")
        return self


class AddSpecimens(SectionAction):
    """Add specimens by name, `count` of them under numbered names, or a `table` of names and dimensions.

    The table is text, as pasted from a spreadsheet. Its dimensions count as measured, and a section that is
    given for all (in mm or mm²) as nominal, unless `measured` says otherwise.
    """

    campaign: Name | None = None
    names: tuple[Name, ...] = Field(default=(), max_length=1000)
    count: int = Field(default=0, ge=0, le=1000)
    area: Positive | None = None
    diameter: Positive | None = None
    inner_diameter: Positive | None = None
    width: Positive | None = None
    thickness: Positive | None = None
    measured: bool | None = Field(default=None, strict=True)
    table: str = Field(default="", max_length=60_000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.names) + bool(self.count) + bool(self.table) != 1:
            raise ValueError("Give either the specimens' names or their count, or a table of them.")
        return self


class Start(LevelAction):
    """Start a run where control is on; elsewhere, declare what is clamped.

    Without a level the advice is accepted. Without a `specimen` the next new one is taken.
    `cycles` are those already run, when the test is declared late. `static_force` and `force_amplitude`
    are the kN that a person has confirmed: if the run would take others, it is refused. In bending and
    torsion, `static_moment` and `moment_amplitude` do the same in N·m.
    """

    rig: Name
    campaign: Name | None = None
    specimen: Name | None = None
    stress_range: Positive | None = None
    stop_cycles: int | None = Field(default=None, ge=1, le=MAX_CYCLES)
    cycles: Cycles | None = None
    note: Note = ""
    static_force: Force | None = None
    force_amplitude: Force | None = None
    static_moment: Force | None = None
    moment_amplitude: Force | None = None


class Pause(Action):
    """Hold the machine. Needs control, or `stop_is_failure`: it then announces a stop at the panel."""

    run_id: RunId


class Resume(Action):
    """Confirm that the same specimen is clamped and unbroken and, where control is on, carry on.

    A paused machine whose set-points were changed is refused, unless `restore_set_points` has them put back.
    """

    run_id: RunId
    restore_set_points: bool = Field(default=False, strict=True)


class Stop(Action):
    """Halt the machine where control is on, and close the run with its specimen unbroken."""

    run_id: RunId


class Settle(LevelAction):
    """Close a doubtful, interrupted or manual run with what a person found. `cycles` replace the count.

    A level replaces the declared one. `reason` joins the run's notes. `ended` is when the specimen broke or
    was stopped, where the agent did not see that.
    """

    run_id: RunId
    outcome: Outcome
    cycles: Cycles | None = None
    reason: Note = ""
    stress_range: Positive | None = None
    fracture_location: Finding | None = None
    fracture_origin: Finding | None = None
    ended: Moment | None = None


class TrySetPoints(Action):
    """Begin commissioning: write small trial set-points to a machine with no test. No start is sent."""

    rig: Name


class ConfirmSetPoints(Action):
    """End commissioning with the trial set-points as the machine's own display shows them, in kN and cycles.

    If they are not what was meant, the agent does not start that machine until it is commissioned again.
    """

    rig: Name
    static_force: Force
    force_amplitude: Force
    stop_cycles: float = Field(allow_inf_nan=False)


class EnterResult(LevelAction):
    """Record a run that the agent did not follow."""

    campaign: Name | None = None
    specimen: Name
    stress_range: Positive | None = None
    cycles: Cycles
    outcome: Outcome
    rig: Name | None = None
    note: Note = ""

    needs_level = True


class RecordTest(LevelAction):
    """Record the test that ended on a rig before anybody declared it.

    Without `outcome` and `cycles`, the machine's are taken.
    """

    rig: Name
    campaign: Name | None = None
    specimen: Name
    stress_range: Positive | None = None
    outcome: Outcome | None = None
    cycles: Cycles | None = None
    note: Note = ""

    needs_level = True


class DismissTest(Action):
    """Decline the result of a rig's undeclared test, such as a trial run. It stays in the event log."""

    rig: Name
    reason: Note = ""


class Correct(LevelAction):
    """Change a finished run, or mark it invalid. The former values stay in the event log."""

    run_id: RunId
    reason: Reason
    outcome: Outcome | None = None
    cycles: Cycles | None = None
    stress_range: Positive | None = None


class Withdraw(Action):
    """Take back a run that was entered by mistake. It stays in the event log."""

    run_id: RunId
    reason: Reason


class ImportResults(Action):
    """Add the results that the campaign lacks: all of them or, if any is refused, none."""

    campaign: Name | None = None
    runs: tuple[Run, ...]
    unit: str = "MPa"
    named: bool = True
    source: str = "results"
    column_choice: tuple[Name, dict[str, Any]] | None = None  # to save: its name, and how the file was read

    @classmethod
    def of(cls, campaign: str | None, results: Results, ratio: float | None = None) -> Self:
        """`ratio` chooses among the results' stress ratios."""
        return cls(
            campaign=campaign,
            runs=results.runs if ratio is None else tuple(at_one_ratio(results.runs, ratio)),
            unit=results.unit,
            named=results.named,
            source=results.source,
        )


class Receipt(BaseModel):
    """What was done. `repeated` says that an earlier request with the same key had done it."""

    model_config = ConfigDict(frozen=True)

    text: str
    run_id: int | None = None
    repeated: bool = False


class Operator(Protocol):
    """What the web server needs of an agent: its database, and a way to carry out actions."""

    @property
    def database(self) -> Path: ...

    async def perform(self, action: Action, key: str | None = None) -> Receipt:
        """Do a thing once, however often it is asked for under the same key. Raises InputError."""
        ...
