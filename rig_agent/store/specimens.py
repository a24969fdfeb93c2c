"""Adding and correcting specimens, and the stresses that follow from a corrected section."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.forces import load_per_level
from fatigue_core.sections import Section
from rig_agent.store.campaigns import specimen_id
from rig_agent.store.events import log_event
from rig_agent.store.reading import campaign_in, to_json
from rig_agent.store.records import CampaignRecord, RunRecord, SpecimenRecord
from rig_agent.store.runs import correct_run, update_loading, was_commanded


@dataclass(frozen=True)
class StressOffer:
    """The stress range that a run's loads gave on its specimen's present section."""

    run: RunRecord
    stress_range: float
    text: str


def describe(section: Section | None, measured: bool) -> str:
    return f"{section} ({'measured' if measured else 'nominal'})" if section else "no section"


def _store(db: Database, row: int, specimen: SpecimenRecord) -> None:
    section = specimen.section
    db.execute(
        "UPDATE specimens SET registered = 1, name = ?, area = ?, section = ?, measured = ? WHERE id = ?",
        [specimen.name, specimen.area, section and to_json(section.to_dict()), specimen.measured, row],
    )


def check_new_names(campaign: CampaignRecord, names: Sequence[str]) -> None:
    taken = {specimen.name for specimen in campaign.specimens}
    for name in names:
        if name in taken:
            raise InputError(f"There is a specimen {name!r} already. Give each its own name. None was added.")
        taken.add(name)


def add_specimens(db: Database, campaign: CampaignRecord, specimens: Sequence[SpecimenRecord]) -> str:
    names = [specimen.name for specimen in specimens]
    check_new_names(campaign, names)
    for specimen in specimens:
        _store(db, specimen_id(db, campaign.name, specimen.name), specimen)
    listed = ", ".join(names) if len(names) <= 5 else f"{len(names)} specimens, {names[0]} to {names[-1]}"
    log_event(db, "specimens_added", text := f"Added {listed}.", campaign=campaign.name)
    return text


def stress_offer(
    db: Database, campaign: CampaignRecord, run: RunRecord, section: Section | None
) -> StressOffer | None:
    """None if the run's stress holds on this section, or if nothing says what its loads were."""
    load = run.set_points.load if run.set_points else campaign.plan.load
    former, present = (load_per_level(load, one, campaign.unit) for one in (run.section, section))
    if run.status == "withdrawn" or not former or not present or math.isclose(former, present, rel_tol=1e-9):
        return None
    load_range = run.stress_range * former
    # What the agent wrote to a machine is known, even if the stress has been corrected by hand since.
    if run.set_points and was_commanded(db, run.id):
        load_range = 2 * (run.set_points.force_amplitude or run.set_points.moment_amplitude or 0.0)
    level, measure = float(f"{load_range / present:.6g}"), campaign.measure
    text = (
        f"Run {run.id} is recorded at {measure.text(run.stress_range)}, on {run.section}. "
        f"On {section} the same loads give {measure.text(level)}."
    )
    if run.under_way:
        text += " Its stress can be corrected once it has ended."
    return StressOffer(run, level, text)


def stress_offers(
    db: Database, campaign: CampaignRecord, name: str, section: Section | None
) -> list[StressOffer]:
    offers = (stress_offer(db, campaign, run, section) for run in campaign.history(name))
    return [offer for offer in offers if offer is not None]


def _check_rename(db: Database, campaign: CampaignRecord, old: SpecimenRecord, name: str) -> None:
    if old.state == "in_test":
        raise InputError(f"Specimen {old.name!r} is under test. Rename it once its run has ended.")
    query = (
        "SELECT 1 FROM specimens JOIN campaigns ON campaigns.id = campaign_id "
        "WHERE campaigns.name = ? AND specimens.name = ?"
    )
    if db.execute(query, [campaign.name, name]).fetchone():
        raise InputError(f"The name {name!r} has been used in this campaign. Choose another.")


def correct_specimen(
    db: Database, campaign: CampaignRecord, old: SpecimenRecord, new: SpecimenRecord, reason: str
) -> str | None:
    """None if nothing differs. Its runs keep their loads and their stress."""
    was, now = (describe(one.section or campaign.plan.section, one.measured) for one in (old, new))
    changes = [f"name from {old.name} to {new.name}"] * (old.name != new.name)
    if (old.section or campaign.plan.section, old.measured) != (
        new.section or campaign.plan.section,
        new.measured,
    ):
        changes.append(f"section from {was} to {now}")
    if not changes:
        return None
    if old.name != new.name:
        _check_rename(db, campaign, old, new.name)
    _store(db, specimen_id(db, campaign.name, old.name), new)
    for run in campaign.history(old.name) if new.section else ():
        if stress_offer(db, campaign, run, new.section) is None:
            update_loading(db, replace(run, section=new.section, section_measured=new.measured))
    text = f"Corrected specimen {old.name}: {' and '.join(changes)}." + f" Reason: {reason}" * bool(reason)
    details: dict[str, object] = {"specimen": new.name, "reason": reason or None}
    log_event(db, "specimen_corrected", text, campaign=campaign.name, details=details)
    return text


def correct_stresses(db: Database, campaign_name: str, name: str, reason: str) -> list[str]:
    """Give the specimen's finished runs the stress on its present section. Their set-points stay."""
    campaign = campaign_in(db, campaign_name)
    specimen, section, texts = campaign.specimen(name), campaign.section(name), []
    measured = specimen is not None and specimen.measured
    for offer in stress_offers(db, campaign, name, section):
        if (run := offer.run).under_way:
            continue
        if offer.stress_range != run.stress_range:
            why = f"The section is {describe(section, measured)}, not {run.section}. {reason}".strip()
            texts.append(correct_run(db, run.id, why, None, None, offer.stress_range))
        update_loading(db, replace(run, section=section, section_measured=measured))
    return texts
