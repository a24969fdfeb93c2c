"""What a report is asked to cover."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fatigue_core.files import Results
from fatigue_core.measures import MeasureName
from fatigue_core.runs import Run, Use
from rig_agent.languages import Language
from rig_agent.store import CampaignRecord


@dataclass(frozen=True)
class ReportRequest:
    """What to report on. None takes the campaign's plan, or else the default."""

    results: Results
    campaign: CampaignRecord | None = None
    cycles: float | None = None
    probability: float | None = None
    use: Use | None = None
    seed: int | None = None
    ratio: float | None = None
    replicates: int | None = None
    title: str | None = None
    details: tuple[tuple[str, str], ...] = ()  # the lab's own, such as the material and the author
    flags: tuple[str, ...] = ()  # those that the file was read with
    families: Sequence[str] | None = None
    confidence: float | None = None
    measure: MeasureName | None = None
    language: Language = "en"
    standard: str | None = None
    shear: bool = False
    as_annex: bool = False  # of a test report, which has the remarks on the runs itself
    related: Sequence[Iterable[Run]] | None = None
    required_strength: float | None = None  # in `measure`
    detail_category: float | None = None
