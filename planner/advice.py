"""What the planner answers."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from fatigue_core.fitted import Interval, Notice
from planner.goals import target_of
from planner.requirement import probability_of_meeting
from planner.summary import AdviceInputs, SectionAreas, summarize_advice

if TYPE_CHECKING:
    from fatigue_core.posterior import Posterior


Verdict = Literal["met", "not_met"]


@dataclass(frozen=True)
class RunnerUp:
    """Another level, with its information per cost as a share of the advised level's."""

    stress_range: float
    stop_cycles: int
    merit: float


@dataclass(frozen=True)
class Proposal:
    """One test worth running."""

    stress_range: float
    stop_cycles: int
    failure_probability: float  # of failing before stop_cycles
    expected_cycles: float
    reason: str
    specimen: str | None = None  # of a retest; None for a new specimen
    rig: str | None = None  # when the plan lists rigs
    cycles_range: tuple[float, float] = (0.0, 0.0)  # 90 % of such tests end within it
    expected_hours: float | None = None  # when a frequency is known
    hours_range: tuple[float, float] | None = None
    runners_up: tuple[RunnerUp, ...] = ()


@dataclass(frozen=True)
class Declined:
    """An unbroken specimen that is not worth retesting, and why."""

    specimen: str
    reason: str


@dataclass(frozen=True)
class Forecast:
    """What is still to come. A field is None where the plan or the results do not determine it."""

    specimens_needed: int | None = None  # more specimens, to reach the plan's precision
    hours_needed: float | None = None
    final_half_width: float | None = None  # of the interval, once the plan's specimens are spent
    text: str = ""


@dataclass(frozen=True)
class WithoutRelated:
    """These fields of the advice, had nothing been borrowed from related series."""

    estimate: Interval
    characteristic: float | None  # None until a specimen has failed
    probability_met: float | None


@dataclass(frozen=True)
class Advice:
    """The next tests, and where the campaign stands."""

    next: Proposal | None  # None once no new specimen is left or needed
    retests: tuple[Proposal, ...]
    estimate: Interval  # of the target strength
    warnings: tuple[Notice, ...] = ()
    declined: tuple[Declined, ...] = ()
    assignments: tuple[Proposal, ...] = ()  # what to start now: at most one for each free rig
    finished: str | None = None  # why the campaign is over; None while there is more to do or to await
    forecast: Forecast = Forecast()
    fit: "Posterior | None" = field(default=None, compare=False, repr=False)  # the fit behind the advice
    characteristic: float | None = None  # of the target strength, at the plan's confidence
    inputs: AdviceInputs | None = field(default=None, compare=False, repr=False)
    verdict: Verdict | None = None  # on the plan's required strength; None while undecided
    probability_met: float | None = None  # None while there are too few results for a verdict
    verdict_text: str = ""

    @cached_property
    def without_related(self) -> WithoutRelated | None:
        """None if there is no related series. It takes a second fit, which is made when first asked for."""
        if self.fit is None or self.inputs is None or not self.fit.related:
            return None
        alone, plan = self.fit.without_related, self.inputs.plan
        return WithoutRelated(
            alone.interval(*target_of(plan)),
            alone.characteristic(*target_of(plan), plan.confidence) if alone.counts.failures else None,
            None if self.probability_met is None else probability_of_meeting(alone, plan),
        )

    def to_dict(self, *, section_areas: SectionAreas | None = None) -> dict[str, Any]:
        """What `woehler next --json` prints: `as_dict` with the target, the unit and the forces.

        `section_areas` gives the mm² of specimens that differ from the plan's; None is the next new one.
        """
        return summarize_advice(self, section_areas).to_dict()

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, without the fit."""
        document = {
            "next": None if self.next is None else asdict(self.next),
            "retests": [asdict(proposal) for proposal in self.retests],
            "estimate": asdict(self.estimate),
            "characteristic": self.characteristic,
            "families": [asdict(family) for family in self.fit.families] if self.fit else [],
            "verdict": self.verdict,
            "probability_met": self.probability_met,
            "verdict_text": self.verdict_text,
            "warnings": [str(notice) for notice in self.warnings],
            "declined": [asdict(declined) for declined in self.declined],
            "assignments": [asdict(proposal) for proposal in self.assignments],
            "finished": self.finished,
            "forecast": asdict(self.forecast),
        }
        if self.fit and (alone := self.without_related):
            document |= {"related": list(map(asdict, self.fit.borrowed)), "without_related": asdict(alone)}
        return document
