"""The keys of a lab file, and the checks that need no other table. docs/lab-file.md describes each key."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from fatigue_core.errors import InputError
from fatigue_core.files.headings import unit_named
from fatigue_core.sections import DIMENSIONS, Section
from planner import Plan
from rig_agent.action_types import Name, Note, Positive
from rig_agent.drivers.relayed import RELAY
from rig_agent.lab.level_keys import levels_as_ranges
from rig_agent.lab.report_keys import ReportSettings
from rig_agent.publishing.settings import AlertSettings, MqttSettings, WebhookSettings, WebSettings
from rig_agent.store.lab_details import Calibration, DetailText
from rig_agent.supervisor.rules import CounterKind, Criteria

MANUAL = "manual"
MOST_RELATED = 12
_PLAN_FIELDS = [field for field in fields(Plan) if field.name != "rigs"]


RelatedNames = Annotated[
    tuple[Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)], ...],
    Field(max_length=MOST_RELATED),
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_booleans(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and cls.model_fields[info.field_name or ""].annotation is not bool:
            raise ValueError("It is true or false. Give a number or text.")
        return value


class _CampaignKeys(_Table):
    name: Name
    """Results are stored under this name."""
    unit: Annotated[Name, AfterValidator(unit_named)] = "MPa"
    """Of the levels. MPa, ksi and psi give set-points with a section; kN and N, for components, need none."""
    max_stress_range: float | None = None
    """No higher range is advised, started or declared. This key or one of the next two is required."""
    max_stress_amplitude: Positive | None = None
    """In place of `max_stress_range`: half of it."""
    max_stress_maximum: Positive | None = None
    """In place of `max_stress_range`: the highest maximum of a cycle. Needs `stress_ratio`."""
    min_stress_amplitude: Positive | None = None
    """In place of `min_stress_range`: half of it."""
    min_stress_maximum: Positive | None = None
    """In place of `min_stress_range`: the lowest maximum of a cycle. Needs `stress_ratio`."""
    diameter: Positive | None = None
    """Of round or tubular specimens, in mm, in place of `section_area`. A specimen can have its own."""
    rigs: tuple[Name, ...] | None = Field(default=None, min_length=1)
    """The names of the rigs that the campaign may use. Default: all."""
    criteria: Criteria = Criteria()
    """When a specimen has failed. A key given here replaces the rig's."""
    max_force: Positive | None = None
    """In kN. Lowers the `max_force` of the campaign's rigs, for its tests. It cannot raise it."""
    max_moment: Positive | None = None
    """In N·m. Lowers the `max_moment` of the campaign's rigs, for its tests. It cannot raise it."""
    related: RelatedNames = ()
    """Earlier series whose slope, scatter and curve shape the fit learns from: names of campaigns, archived
    ones too, or results files, from the lab file's folder on. Default: none."""
    customer: Note = ""
    """Who ordered the tests. Free text, for the report."""
    order: Note = ""
    """The order's number. Free text, for the report."""
    material: Note = ""
    """The material or detail, with its batch and treatment. Free text, for the report."""
    standard: Note = ""
    """The standard that the tests follow, as free text. If it names ASTM E739, DIN 50100, Eurocode 3 or the
    IIW, the report and the page add that evaluation. It does not change the fit."""
    environment: Note = ""
    """Such as "laboratory air, 23 °C". Free text, for the report."""
    specimen_description: Note = ""
    """Their shape, surface and origin. Free text, for the report."""
    failure_criterion: Note = ""
    """Such as "complete fracture". Free text, for the report: it does not change how runs are judged."""

    @field_validator("families", mode="before", check_fields=False)
    @classmethod
    def _one_text_as_list(cls, names: object) -> object:
        return names.replace(",", " ").split() if isinstance(names, str) else names

    @field_validator("customer", "order", "material", "standard", "environment", mode="before")
    @classmethod
    def _whole_number_as_text(cls, value: object) -> object:
        return str(value) if type(value) is int else value

    @model_validator(mode="after")
    def _check_limit(self) -> Self:
        if {self.max_stress_range, self.max_stress_amplitude, self.max_stress_maximum} == {None}:
            raise ValidationError.from_exception_data(
                "campaign", [{"type": "missing", "loc": ("max_stress_range",), "input": None}]
            )
        return self

    def plan_keys(self) -> dict[str, Any]:
        if self.name in self.related:
            raise InputError(
                "related names the campaign itself, whose results would count twice. Name only other series.",
                code="invalid_related",
            )
        keys = {field.name: getattr(self, field.name) for field in _PLAN_FIELDS}
        if keys["section_area"] is None:
            section = Section.from_dict(keys)
            keys["section_area"] = section and section.area
        elif stated := [name for name in DIMENSIONS if keys[name] is not None]:
            raise InputError(f"Both {stated[0]} and section_area are given. Remove one.")
        return keys | levels_as_ranges({name: getattr(self, name) for name in self.model_fields_set})


# Every field of a plan is a key of its campaign, with the planner's own type and default.
_PLAN_KEYS: dict[str, Any] = {
    field.name: (field.type, field.default)
    for field in _PLAN_FIELDS
    if field.name not in _CampaignKeys.model_fields
}
if TYPE_CHECKING:
    CampaignTable = _CampaignKeys
else:
    CampaignTable = create_model("CampaignTable", __base__=_CampaignKeys, **_PLAN_KEYS)


class RigTable(_Table):
    name: Name
    """On the page, on MQTT and in commands."""
    profile: str = Field(min_length=1)
    """A built-in profile, a file ending in `.toml`, `"manual"`, or `"relay"` for a machine that another
    computer reads."""
    url: str | None = None
    """The machine's address, or its log file or folder. Required unless the rig is manual."""
    frequency: Positive
    """In Hz, as it usually runs; for durations and for choosing among rigs."""
    max_frequency: Positive | None = None
    """The most cycles that it can run in a second. A counter that rises faster is not believed. Default:
    twice `frequency`."""
    poll_seconds: float = Field(default=1.0, ge=0.01, le=10)
    """Between readings, 0.01 to 10."""
    counter: CounterKind = "volatile"
    """`volatile` is zeroed for each test and by a power cut; `retentive` for each test only; `total`
    never."""
    shared_counter: bool = Field(default=False, strict=True)
    """True for each station of a machine that runs several specimens on one counter. Each is a rig whose
    profile reads its own break signal, and they may have the same `url`."""
    control: bool = Field(default=False, strict=True)
    """True lets the agent set, start, pause and stop the machine."""
    unattended: bool = Field(default=False, strict=True)
    """True starts each advised test without asking. Only for a simulator on this computer."""
    max_force: Positive | None = None
    """In kN; required with control. No test with a larger peak force is advised, started or declared. A
    measured force above it raises an alert, and stops a machine with control."""
    max_moment: Positive | None = None
    """In N·m. No test in bending or torsion with a larger peak moment is advised or declared."""
    lever_arm: Positive | None = None
    """In rotating bending, the moment in the specimen over the weight that is hung, in mm. Default: the
    campaign's."""
    hour_price: float | None = Field(default=None, ge=0, allow_inf_nan=False)
    """The price of an hour on this machine. Default: the campaign's."""
    criteria: Criteria = Criteria()
    """When a specimen has failed. Default: when the machine trips."""
    description: DetailText | None = None
    """Maker, type, capacity and serial number. Free text, for the report."""
    calibrations: tuple[Calibration, ...] = ()
    """For the report: each with `date`, `valid_until` and, if you like, `certificate`. Keep the old ones."""

    @field_validator("profile")
    @classmethod
    def _keyword_in_any_case(cls, profile: str) -> str:
        return keyword if (keyword := profile.strip().lower()) in (MANUAL, RELAY) else profile

    @field_validator("shared_counter", mode="before")
    @classmethod
    def _name_as_true(cls, value: object) -> object:
        """The stations may be marked with their machine's name."""
        return True if isinstance(value, str) and value.strip().lower() not in ("", "false", "no") else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shared_counter and self.control:
            raise ValueError("A command to one station would act on all of them. Remove control.")
        if self.shared_counter and self.criteria.stop_is_failure:
            raise ValueError(
                "A shared counter stops for all stations at once, so a stop is no sign of this specimen's "
                "failure. Remove criteria.stop_is_failure."
            )
        if self.profile == MANUAL:
            for key in (
                sorted(self.model_fields_set & {"url", "criteria", "shared_counter"})
                + ["control"] * self.control
            ):
                raise ValueError(f"A manual rig is neither read nor commanded. Remove {key}.")
        elif self.url is None:
            raise ValueError(
                'url is missing. Add the address of the machine or its log, or use profile = "manual".'
            )
        if self.profile == RELAY and (self.control or self.unattended):
            raise ValueError(
                "A relayed rig is only ever read, since no message on a broker may move a machine. Remove "
                "control, or connect the machine to the agent's own computer."
            )
        if self.max_frequency is not None and self.max_frequency < self.frequency:
            raise ValueError("max_frequency is below frequency. Give the fastest that the machine can run.")
        if self.control and self.max_force is None:
            raise ValueError("With control on, set-points are checked against max_force. Add it, in kN.")
        if self.control and self.counter == "total":
            raise ValueError('With control on, the agent zeroes the counter. Remove counter = "total".')
        if self.unattended and not self.control:
            raise ValueError("An unattended rig is started by the agent. Add control = true.")
        return self


class LabFile(_Table):
    name: Name | None = None
    """Of the agent, on MQTT and on the page. Default: the file's name, without `.toml`."""
    database: Path | None = None
    """The SQLite file. Default: the lab file's name, with `.db`."""
    campaigns: tuple[CampaignTable, ...] = ()
    """One `[[campaigns]]` table for each. They can also be made on the page."""
    rigs: tuple[RigTable, ...] = ()
    """One `[[rigs]]` table for each."""
    mqtt: MqttSettings = MqttSettings()
    """The broker."""
    web: WebSettings = WebSettings()
    """Where the page and the HTTP API are served."""
    webhook: WebhookSettings = WebhookSettings()
    """Where results and alerts are posted, for a program."""
    alerts: AlertSettings = AlertSettings()
    """E-mail and chat, for people."""
    report: ReportSettings = ReportSettings()
    """The letterhead and the language of test reports."""
