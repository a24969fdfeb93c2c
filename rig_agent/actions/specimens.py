"""From a request to add or correct specimens to their records. The previews take the same steps."""

from collections.abc import Mapping, Sequence

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.measures import MPA_PER_UNIT
from fatigue_core.sections import Section
from rig_agent.action_types import AddSpecimens
from rig_agent.actions.record_types import CorrectSpecimen
from rig_agent.store import CampaignRecord, SpecimenRecord
from rig_agent.store import specimens as stored
from rig_agent.store.campaigns import unused_names
from rig_agent.store.reading import campaign_in
from rig_agent.store.specimen_table import PastedSpecimen, PastedTable, read_specimen_table

# A measured area this far from the nominal one is more likely a typing error than a tolerance.
UNUSUAL_AREA_RATIO = 1.2


def dimensions_of(section: Section | None) -> dict[str, float]:
    return {} if section is None else section.dimensions or {"area": section.area}


def _section(campaign: CampaignRecord, name: str, dimensions: Mapping[str, float]) -> Section | None:
    if not dimensions:
        return None
    if campaign.unit not in MPA_PER_UNIT:
        raise InputError(
            f"Forces are worked out from MPa, ksi or psi, not {campaign.unit}. Leave out the section."
        )
    try:
        section = Section.from_dict(dimensions)
        assert section is not None
        section.check_load(campaign.plan.load)
    except InputError as error:
        raise error.within(f"Specimen {name!r}: ") from None
    return section


def unusual_sections(campaign: CampaignRecord, specimens: Sequence[SpecimenRecord]) -> list[str]:
    nominal = campaign.plan.section
    far = [
        f"{one.name} ({one.section})"
        for one in specimens
        if nominal and one.measured and one.area
        if not 1 / UNUSUAL_AREA_RATIO <= one.area / nominal.area <= UNUSUAL_AREA_RATIO
    ]
    named = ", ".join(far[:3]) + f" and {len(far) - 3} more" * (len(far) > 3)
    return [f"Check {named}: the campaign's section is {nominal}."] if far else []


def new_specimens(
    db: Database, action: AddSpecimens, campaign: CampaignRecord
) -> tuple[list[SpecimenRecord], list[str]]:
    """The specimens that the action would add, and warnings about them."""
    if action.table:
        table = read_specimen_table(action.table, list(dimensions_of(campaign.plan.section)))
    else:
        names = action.names or unused_names(db, action.count)
        table = PastedTable(tuple(PastedSpecimen(name, {}) for name in names))
    shared, specimens = action.dimensions, []
    for row in table.specimens:
        if row.dimensions and shared:
            raise InputError(
                f"Specimen {row.name!r} has dimensions in the table, and others are given for all. "
                "Leave out one of the two."
            )
        section = _section(campaign, row.name, row.dimensions or shared)
        measured = section is not None and (
            bool(row.dimensions) if action.measured is None else action.measured
        )
        specimens.append(
            SpecimenRecord(row.name, section.area if section else None, "new", section, measured)
        )
    stored.check_new_names(campaign, [specimen.name for specimen in specimens])
    ignored = [f"Not read: the column {heading!r}." for heading in table.ignored]
    return specimens, [*unusual_sections(campaign, specimens), *ignored]


def add_specimens(db: Database, action: AddSpecimens, campaign: CampaignRecord) -> str:
    specimens, warnings = new_specimens(db, action, campaign)
    return " ".join([stored.add_specimens(db, campaign, specimens), *warnings])


def corrected_specimen(
    action: CorrectSpecimen, campaign: CampaignRecord
) -> tuple[SpecimenRecord, SpecimenRecord]:
    """The specimen as it is, and as the action would leave it."""
    old = campaign.specimen(action.specimen)
    if old is None:
        raise InputError(
            f"Campaign {campaign.name!r} has no specimen {action.specimen!r}. Check the name, or add it.",
            code="unknown_specimen",
        )
    given, present = action.dimensions, dimensions_of(campaign.section(old.name))
    same_shape = given.keys() <= present.keys() or (set(given), set(present)) == (
        {"inner_diameter"},
        {"diameter"},
    )
    section = old.section
    bore_removed = action.inner_diameter == 0 and "inner_diameter" in present
    if bore_removed:
        del present["inner_diameter"]
    if given or action.measured or bore_removed:
        section = _section(campaign, old.name, present | given if same_shape else given)
    measured = (bool(given) or old.measured) if action.measured is None else action.measured
    name, area = action.new_name or old.name, section.area if section else None
    return old, SpecimenRecord(name, area, old.state, section, measured and section is not None)


def correct_specimen(db: Database, action: CorrectSpecimen, campaign: CampaignRecord) -> str:
    old, new = corrected_specimen(action, campaign)
    changed = stored.correct_specimen(db, campaign, old, new, action.reason)
    texts = [changed, *unusual_sections(campaign, [new])] if changed else []
    if action.correct_stress:
        texts += stored.correct_stresses(db, campaign.name, new.name, action.reason)
    campaign = campaign_in(db, campaign.name)
    offers = stored.stress_offers(db, campaign, new.name, campaign.section(new.name))
    texts += [offer.text for offer in offers]
    if any(not offer.run.under_way for offer in offers):
        texts.append("The recorded stress was kept. It can be corrected at any time (correct_stress).")
    if not texts:
        raise InputError(f"That changes nothing in specimen {old.name!r}. Give another dimension or name.")
    return "\n".join(texts)
