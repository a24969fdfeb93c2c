"""What the store holds, as frozen values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from fatigue_core.errors import Notice
from fatigue_core.files import Results
from fatigue_core.forces import Forces, LoadSetPoints
from fatigue_core.measures import Measure
from fatigue_core.posterior.lending import can_lend
from fatigue_core.posterior.related import FEWEST_FAILURES
from fatigue_core.runs import Outcome, Run
from fatigue_core.sections import Section
from planner.plan import Pending, Plan
from rig_agent.count import Count

RunStatus = Literal["open", "doubtful", "finished", "withdrawn"]
RunSource = Literal["machine", "manual", "import"]
SpecimenState = Literal["new", "in_test", "unbroken", "broken", "invalid"]

FLAG_TEXTS = {
    "interrupted": "The run was interrupted.",
    "counter_reset": "The machine's counter was reset during the run.",
    "not_zeroed": "The machine's counter was not zeroed: the run was counted from where it stood.",
    "counter_jumped": "The machine's counter jumped.",
    "counter_unseen": "The counter may have wrapped or been reset while the machine could not be read.",
    "ended_unseen": "It ended while the machine could not be read. The count assumes no power cut meanwhile.",
    "ended_in_silence": "The machine did not report its stop: the failure was inferred from its silence.",
    "undeclared": "It was declared after it had ended: the count is the machine's, and nothing was watched.",
    "load_strayed": "The measured load strayed from its set-point.",
    "overload": "The measured force passed the rig's max_force.",
    "set_points_changed": "The machine ran with other set-points for a while.",
    "end_estimated": "The time of its end was not seen: it is estimated from the count and the frequency.",
    "settled": "A person closed the run.",
}


@dataclass(frozen=True)
class Correction:
    ts: float
    text: str
    operator: str | None = None

    @property
    def signed_text(self) -> str:
        """The text, with who made the correction if that is known."""
        return f"{self.text} (by {self.operator})" if self.operator else self.text


@dataclass(frozen=True)
class PhotoRecord:
    """A photo of a run. `read_photo` gives its image."""

    id: int
    ts: float
    name: str
    caption: str
    media_type: str
    size: int  # bytes


@dataclass(frozen=True)
class RunRecord:
    """A run with all that is known of it. The true count lies from `cycles_lower` to `cycles_upper`."""

    id: int
    campaign: str
    specimen: str
    source: RunSource
    status: RunStatus
    stress_range: float
    stress_ratio: float | None = None
    rig: str | None = None
    stop_cycles: int | None = None
    static_force: float | None = None  # kN
    force_amplitude: float | None = None
    frequency: float | None = None  # Hz: as measured after settling, or else the rig's
    cycles: float = 0
    cycles_lower: float = 0
    cycles_upper: float = 0
    outcome: Outcome | None = None
    doubt: str | None = None
    flags: tuple[str, ...] = ()
    note: str = ""
    started_ts: float | None = None
    ended_ts: float | None = None
    corrections: tuple[Correction, ...] = ()
    section: Section | None = None  # the one that `stress_range` refers to, whatever the campaign's is now
    section_measured: bool = False  # otherwise it is nominal
    set_points: LoadSetPoints | None = None  # as run; None for a result that was entered or imported
    fracture_location: str | None = None
    fracture_origin: str | None = None
    photos: tuple[PhotoRecord, ...] = ()

    @property
    def under_way(self) -> bool:
        return self.status in ("open", "doubtful")

    @property
    def count(self) -> Count:
        return Count(self.cycles, self.cycles_lower, self.cycles_upper)

    @property
    def uncertain(self) -> bool:
        return self.count.uncertain

    @property
    def remarks(self) -> tuple[str, ...]:
        """Sentences for a reader: the count's bounds, the flags, the note and the corrections."""
        return (
            *([f"The count is uncertain: {self.count.bounds} cycles."] if self.uncertain else []),
            *(FLAG_TEXTS.get(flag, flag) for flag in self.flags),
            *([self.note] if self.note else []),
            *(correction.signed_text for correction in self.corrections),
        )

    def with_set_points(self, set_points: LoadSetPoints | None) -> "RunRecord":
        forces = set_points.forces if set_points else None
        static, amplitude = (forces.static, forces.amplitude) if forces else (None, None)
        return replace(self, set_points=set_points, static_force=static, force_amplitude=amplitude)

    def as_run(self) -> Run:
        if self.outcome is None:
            raise ValueError(f"Run {self.id} has no outcome yet.")
        hours = self.cycles / self.frequency / 3600 if self.frequency else None
        return Run(self.specimen, self.stress_range, self.cycles, self.outcome, self.stress_ratio, hours)


def specimen_state(history: list[RunRecord]) -> SpecimenState:
    outcomes = [record.outcome for record in history]
    if None in outcomes:
        return "in_test"
    if "invalid" in outcomes:
        return "invalid"
    return "broken" if "failure" in outcomes else "unbroken" if outcomes else "new"


@dataclass(frozen=True)
class SpecimenRecord:
    """A specimen, with its section and whether that was measured."""

    name: str
    area: float | None  # mm²; None: the campaign's
    state: SpecimenState
    section: Section | None = None  # its own, or the one that it ran with; None: the campaign's
    measured: bool = False  # otherwise the section is nominal


@dataclass(frozen=True)
class EstimateRecord:
    """The target strength, as last fitted to this number of results."""

    results: int
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class RelatedRecord:
    """A related series as a campaign last took it. `key` is the entry of its `related` that gave it."""

    key: str
    name: str
    runs: tuple[Run, ...]
    warnings: tuple[str, ...] = ()  # from reading its file


@dataclass(frozen=True)
class CampaignRecord:
    """A campaign at one moment. `records` holds every run but the withdrawn, in the order begun."""

    name: str
    unit: str
    plan: Plan
    finished: str | None
    specimens: tuple[SpecimenRecord, ...]
    records: tuple[RunRecord, ...]
    estimates: tuple[EstimateRecord, ...]
    # The campaign's keys that were given, in the lab file or on the page. Empty if no agent has run on it.
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)
    archived: bool = False
    related: tuple[RelatedRecord, ...] = ()

    @cached_property
    def results(self) -> tuple[RunRecord, ...]:
        """The finished runs."""
        return tuple(record for record in self.records if record.status == "finished")

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        """The finished runs, as fits take them."""
        return tuple(record.as_run() for record in self.results)

    @property
    def pending(self) -> tuple[Pending, ...]:
        """The tests under way. A doubtful one holds its rig and specimen, and adds nothing to the fit."""
        return tuple(
            Pending(
                record.specimen,
                record.stress_range,
                record.cycles_lower if record.status == "open" else 0.0,
                record.stop_cycles,
                record.rig,
            )
            for record in self.records
            if record.under_way
        )

    @property
    def unavailable(self) -> tuple[str, ...]:
        """The specimens that may not be retested although their last result left them unbroken."""
        return tuple(record.specimen for record in self.records if record.status == "doubtful")

    @property
    def related_series(self) -> list[Results]:
        """The related series that have enough failures, as `fit` and `advise` take them."""
        return [Results(one.runs, source=one.name) for one in self.related if can_lend(one.runs)]

    @property
    def related_warnings(self) -> tuple[Notice, ...]:
        texts = [f"Related series {one.key}: {text}" for one in self.related for text in one.warnings]
        texts += [
            f"Nothing is borrowed from the related campaign {one.name}: it has fewer than {FEWEST_FAILURES} "
            "failures."
            for one in self.related
            if not can_lend(one.runs)
        ]
        return tuple(Notice("related_series", text) for text in dict.fromkeys(texts))

    def related_under(self, key: str) -> list[RelatedRecord]:
        return [one for one in self.related if one.key == key]

    def specimen(self, name: str) -> SpecimenRecord | None:
        return next((specimen for specimen in self.specimens if specimen.name == name), None)

    def history(self, specimen: str) -> list[RunRecord]:
        return [record for record in self.records if record.specimen == specimen]

    def next_specimen(self, taken: Collection[str] = ()) -> str | None:
        """The first specimen that is registered and has never run."""
        return next(
            (one.name for one in self.specimens if one.state == "new" and one.name not in taken), None
        )

    @property
    def measure(self) -> Measure:
        return self.plan.level_measure(self.unit)

    def section(self, specimen: str | None) -> Section | None:
        """The specimen's own section or, if it has none, the campaign's."""
        known = None if specimen is None else self.specimen(specimen)
        return known.section if known and known.section else self.plan.section

    def set_points(
        self, specimen: str | None, stress_range: float, rig: str | None = None
    ) -> LoadSetPoints | None:
        return self.plan.set_points(stress_range, self.section(specimen), rig, self.unit)

    def forces(self, specimen: str | None, stress_range: float) -> Forces | None:
        """None for any load but an axial one."""
        found = self.set_points(specimen, stress_range)
        return found.forces if found else None

    def with_section(self, run: RunRecord) -> RunRecord:
        """A new run, with its specimen's present section."""
        known = self.specimen(run.specimen)
        measured = known is not None and known.measured
        return replace(run, section=self.section(run.specimen), section_measured=measured)

    def with_loading(self, run: RunRecord) -> RunRecord:
        """A run that is about to begin, with its section and its set-points."""
        set_points = self.set_points(run.specimen, run.stress_range, run.rig)
        return self.with_section(run).with_set_points(set_points)
