"""Every message that an agent publishes. docs/mqtt.md describes each field, and a test holds it to that.

What a chart needs stands at the top level, and a value that is not known is left out rather than null:
Grafana reads top-level keys only and drops a key whose type changes.
"""

import time
from typing import ClassVar, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, computed_field

from fatigue_core.measures import MeasureName
from fatigue_core.runs import Outcome
from fatigue_core.sections import LoadType

# A state's position is its `state_code`: add new states at the end.
RigActivity = Literal["idle", "waiting", "settling", "running", "paused", "interrupted", "doubtful"]
SignalName = Literal["frequency", "stiffness", "displacement"]


class MessagePart(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, validate_by_name=True)


class SetPointFields(MessagePart):
    """Those of `LoadSetPoints`: forces or moments, never both."""

    static_force: float | None = None
    force_amplitude: float | None = None
    static_moment: float | None = None
    moment_amplitude: float | None = None
    lever_arm: float | None = None
    weight: float | None = None
    mass: float | None = None


class Message(MessagePart):
    """`topic` is the pattern below woehler/<agent>/; its placeholders are fields of the message."""

    topic: ClassVar[str]
    retained: ClassVar[bool] = True

    schema_number: Literal[1] = Field(default=1, alias="schema")
    ts: float = Field(default_factory=time.time)
    agent: str = ""

    def encode(self) -> str:
        return self.model_dump_json(by_alias=True, exclude_none=True)


class Status(Message):
    topic = "status"

    online: bool
    version: str = ""
    problem: str | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def state(self) -> str:
        return "online" if self.online else "offline"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def state_code(self) -> int:
        return int(self.online)


class Contents(Message):
    """A broker keeps the messages of a rig or campaign that is gone; this says which still count."""

    topic = "contents"

    rigs: tuple[str, ...] = ()
    campaigns: tuple[str, ...] = ()


class RigState(SetPointFields, Message):
    topic = "rigs/{rig}/state"

    rig: str
    state: RigActivity = "idle"
    connected: bool = True
    profile: str = ""
    control: bool = False
    manual: bool = False
    unattended: bool = False
    max_force: float | None = None
    max_moment: float | None = None
    file_max_force: float | None = None
    file_max_moment: float | None = None
    attention: str | None = None
    commissioning: Literal["due", "confirmed", "failed"] | None = None
    warning: str | None = None
    undeclared_state: str | None = None
    undeclared_cycles: float | None = None
    undeclared_outcome: Outcome | None = None
    campaign: str | None = None
    run_id: int | None = None
    specimen: str | None = None
    stress_range: float | None = None
    stop_cycles: int | None = None
    cycles: float | None = None
    cycles_uncertain: bool = False
    started_ts: float | None = None
    failure_probability: float | None = None
    hours_left: float | None = None
    signal: SignalName | None = None
    reference: float | None = None
    threshold: float | None = None
    stop_is_failure: bool | None = None
    quiet_seconds: float | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def state_code(self) -> int:
        return get_args(RigActivity).index(self.state)


class Telemetry(Message):
    topic = "rigs/{rig}/telemetry"
    retained = False

    rig: str
    cycles: float
    run_id: int | None = None
    specimen: str | None = None
    frequency: float | None = None
    stiffness: float | None = None
    displacement: float | None = None
    force_max: float | None = None
    force_min: float | None = None


class Trace(Message):
    topic = "rigs/{rig}/trace"

    rig: str
    run_id: int
    signal: SignalName
    threshold: float | None = None
    cycles: tuple[float, ...] = ()
    values: tuple[float, ...] = ()


class Event(Message):
    """Further keys, which must be scalars, pass through as they are."""

    model_config = ConfigDict(extra="allow")
    topic = "events"
    retained = False

    id: str
    seq: int
    type: str
    text: str
    needs_person: bool = False
    rig: str | None = None
    campaign: str | None = None
    run_id: int | None = None
    specimen: str | None = None
    stress_range: float | None = None
    cycles: int | float | None = None
    outcome: Outcome | None = None


class Log(Message):
    topic = "log"

    events: tuple[Event, ...] = ()


class FamilyRow(MessagePart):
    name: str
    weight: float


class RelatedRow(MessagePart):
    name: str
    specimens: int
    weight: float


class Model(Message):
    topic = "campaigns/{campaign}/model"

    campaign: str
    model: str
    method: str
    unit: str = "MPa"
    specimens: int
    failures: int
    runouts: int
    retests: int
    target_cycles: float
    target_probability: float
    estimate: float
    lower: float
    upper: float
    half_width: float
    characteristic: float | None = None
    confidence: float | None = None
    provisional: bool = False
    families: tuple[FamilyRow, ...] = ()
    leading_family: str | None = None
    leading_weight: float | None = None
    shape_text: str = ""
    related: tuple[RelatedRow, ...] | None = None
    borrowed: float | None = None
    related_text: str | None = None
    characteristic_without_related: float | None = None
    estimate_without_related: float | None = None
    lower_without_related: float | None = None
    upper_without_related: float | None = None
    B: float | None = None
    C: float | None = None
    a: float | None = None
    b: float | None = None
    c: float | None = None
    warnings: int = 0
    warning_text: str = ""


class Curve(MessagePart):
    probability: float
    cycles: tuple[float, ...]
    stress_range: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]


class FamilyCurve(MessagePart):
    name: str
    title: str
    weight: float
    cycles: tuple[float, ...]
    stress_range: tuple[float, ...]


class RetestLife(MessagePart):
    specimen: str
    stress_range: float
    cycles: float
    total_cycles: float


class Curves(Message):
    topic = "campaigns/{campaign}/curves"

    campaign: str
    curves: tuple[Curve, ...] = ()
    family_curves: tuple[FamilyCurve, ...] = ()
    retest_lives: tuple[RetestLife, ...] = ()


class NextTest(SetPointFields, Message):
    topic = "campaigns/{campaign}/advice"

    campaign: str
    finished: bool = False
    reason: str = ""
    stress_range: float | None = None
    stop_cycles: int | None = None
    failure_probability: float | None = None
    expected_cycles: float | None = None
    expected_hours: float | None = None
    rig: str | None = None
    retests: int = 0
    forecast: str = ""
    required_strength: float | None = None
    detail_category: float | None = None
    requirement_text: str | None = None
    verdict: Literal["met", "not_met"] | None = None
    verdict_code: int | None = None
    verdict_text: str | None = None
    probability_met: float | None = None
    probability_met_without_related: float | None = None


class Offer(SetPointFields):
    retest: bool
    specimen: str | None = None
    rig: str | None = None
    stress_range: float
    stop_cycles: int
    failure_probability: float
    expected_cycles: float
    expected_hours: float | None = None
    hours_lower: float | None = None
    hours_upper: float | None = None
    reason: str
    runners_up: tuple[float, ...] = ()
    group: int | None = None


class NoRetest(MessagePart):
    specimen: str
    reason: str


class Proposals(Message):
    topic = "campaigns/{campaign}/proposals"

    campaign: str
    next: Offer | None = None
    assignments: tuple[Offer, ...] = ()
    retests: tuple[Offer, ...] = ()
    declined: tuple[NoRetest, ...] = ()


class SpecimenRow(MessagePart):
    specimen: str
    state: Literal["new", "in_test", "unbroken", "broken", "invalid"]
    area: float | None = None


class RunRow(MessagePart):
    run_id: int
    specimen: str
    stress_range: float
    cycles: float
    outcome: Outcome | None = None
    doubt: str | None = None
    rig: str | None = None
    stop_cycles: int | None = None
    cycles_lower: float | None = None
    cycles_upper: float | None = None
    started_ts: float | None = None
    ended_ts: float | None = None
    note: str | None = None
    fracture_location: str | None = None
    fracture_origin: str | None = None
    photos: int | None = None
    excluded: bool | None = None


class EstimateRow(MessagePart):
    results: int
    estimate: float
    lower: float
    upper: float


class Records(Message):
    topic = "campaigns/{campaign}/records"

    campaign: str
    unit: str = "MPa"
    stress_ratio: float | None = None
    measure: MeasureName = "range"
    measure_label: str = "stress range"
    measure_factor: float = 1.0
    load: LoadType = "axial"
    standard: str | None = None
    max_stress_range: float
    runout_cycles: float
    planned_specimens: int | None = None
    used_specimens: int | None = None
    awaits_fit: bool = False
    failures: int | None = None
    runouts: int | None = None
    suspended: int | None = None
    retests: int | None = None
    rigs: tuple[str, ...] = ()
    specimens: tuple[SpecimenRow, ...] = ()
    runs: tuple[RunRow, ...] = ()
    estimates: tuple[EstimateRow, ...] = ()


MESSAGES: tuple[type[Message], ...] = (
    *(Status, Contents, RigState, Telemetry, Trace, Event, Log),
    *(Model, Curves, NextTest, Proposals, Records),
)
