"""The routes that show specimens, and what adding or correcting them would do."""

from typing import Self

from fastapi import APIRouter
from pydantic import BaseModel

from fatigue_core.sections import Section, SectionShape
from rig_agent.actions import AddSpecimens, CorrectSpecimen, Name, Operator
from rig_agent.actions.specimens import corrected_specimen, dimensions_of, new_specimens, unusual_sections
from rig_agent.store import CampaignRecord, SpecimenRecord, read_campaign
from rig_agent.store.files import snapshot
from rig_agent.store.reading import campaign_in
from rig_agent.store.records import SpecimenState
from rig_agent.store.specimens import stress_offers
from rig_agent.web.action_routes import REFUSALS


class SectionView(BaseModel):
    """`dimensions` are in mm, and an area in mm². A section that is not `measured` is nominal."""

    shape: SectionShape
    dimensions: dict[str, float]
    area: float
    measured: bool
    text: str

    @classmethod
    def of(cls, section: Section | None, measured: bool) -> Self | None:
        if section is None:
            return None
        sizes = dimensions_of(section)
        return cls(
            shape=section.shape, dimensions=sizes, area=section.area, measured=measured, text=str(section)
        )


class SpecimenView(BaseModel):
    """A specimen with its own section or, if it has none, the campaign's."""

    specimen: str
    state: SpecimenState
    section: SectionView | None
    finished_runs: int

    @classmethod
    def of(cls, campaign: CampaignRecord, specimen: SpecimenRecord) -> Self:
        return cls(
            specimen=specimen.name,
            state=specimen.state,
            section=SectionView.of(specimen.section or campaign.plan.section, specimen.measured),
            finished_runs=sum(not run.under_way for run in campaign.history(specimen.name)),
        )


class SpecimensPreview(BaseModel):
    """The specimens that would be added."""

    specimens: list[SpecimenView]
    warnings: list[str]


class StressOfferView(BaseModel):
    """The stress range that a run's loads give on the corrected section."""

    run_id: int
    stress_range: float
    text: str


class CorrectionPreview(BaseModel):
    """What a corrected section would mean for the specimen's runs."""

    offers: list[StressOfferView]
    warnings: list[str]


def specimen_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api", responses=REFUSALS)

    @routes.get("/specimens", operation_id="specimens")
    def specimens(campaign: Name | None = None) -> list[SpecimenView]:
        """A campaign's specimens with their dimensions."""
        record = read_campaign(operator.database, campaign)
        return [SpecimenView.of(record, specimen) for specimen in record.specimens]

    @routes.post("/add-specimens/preview", operation_id="preview_specimens")
    def preview_specimens(action: AddSpecimens) -> SpecimensPreview:
        """Say how a pasted table would be read. Nothing is stored."""
        with snapshot(operator.database) as db:
            record = campaign_in(db, action.campaign)
            found, warnings = new_specimens(db, action, record)
        return SpecimensPreview(specimens=[SpecimenView.of(record, one) for one in found], warnings=warnings)

    @routes.post("/correct-specimen/preview", operation_id="preview_correction")
    def preview_correction(action: CorrectSpecimen) -> CorrectionPreview:
        """Give the stresses of the specimen's runs on the corrected section. Nothing is stored."""
        with snapshot(operator.database) as db:
            record = campaign_in(db, action.campaign)
            old, new = corrected_specimen(action, record)
            offers = stress_offers(db, record, old.name, new.section or record.plan.section)
        return CorrectionPreview(
            offers=[
                StressOfferView(run_id=one.run.id, stress_range=one.stress_range, text=one.text)
                for one in offers
            ],
            warnings=unusual_sections(record, [new]),
        )

    return routes
