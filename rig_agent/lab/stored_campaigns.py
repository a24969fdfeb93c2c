"""The campaigns in force when an agent starts: the lab file's, with what was made or changed on the page.

A change made on the page never keeps an agent from starting, since the page is needed to take it back.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.sections import DIMENSIONS
from rig_agent.lab.campaign_settings import (
    changed,
    differences,
    page_changes,
    plan_settings,
    settings_in_force,
)
from rig_agent.lab.lowered_limits import with_lowered_limits
from rig_agent.lab.related import check_related, load_related_series
from rig_agent.lab.rig_limits import check_limits_not_raised, raised_limits
from rig_agent.lab.setup import CampaignSetup, LabSetup, campaign_from
from rig_agent.store.campaign_settings import (
    ArchiveState,
    KeyChange,
    StoredSettings,
    save_settings,
    stored_settings,
)
from rig_agent.store.campaigns import save_campaign
from rig_agent.store.events import log_event
from rig_agent.store.files import snapshot, stored_format
from rig_agent.store.reading import runs_where
from rig_agent.store.rig_limits import lowered_limits

_FILE_CHANGED = "the lab file has changed."
_MOST_KEYS_DROPPED = 3


@dataclass(frozen=True)
class _Merged:
    """`setup` is None for a campaign that cannot run, and `problem` says what a person should know."""

    setup: CampaignSetup | None
    archived: ArchiveState
    problem: str = ""


def lab_in_force(lab: LabSetup) -> LabSetup:
    """The lab as an agent would run it on its database, which is only read."""
    if stored_format(lab.database) == 0:
        check_related(lab, None)
        return lab
    with snapshot(lab.database) as db:
        lab = with_lowered_limits(lab, lowered_limits(db))
        lab = _with_campaigns(lab, dict(_merge_all(db, lab, stored_settings(db))))
        check_related(lab, db)
        return lab


def load_campaigns(db: Database, lab: LabSetup) -> LabSetup:
    """Store what the lab file has changed, and give the lab with the campaigns that are not archived."""
    stored = stored_settings(db)
    outcomes = dict(_merge_all(db, lab, stored))
    for name, merged in outcomes.items():
        before, in_file = stored.get(name), lab.campaigns.get(name)
        if (setup := merged.setup) is not None:
            reason = "" if before is None else merged.problem or _FILE_CHANGED
            changes = _changes(before, setup)
            save_campaign(db, name, setup.unit, setup.plan, changes, reason, bool(merged.problem))
            save_settings(db, name, setup.settings, in_file.settings if in_file else None, merged.archived)
        elif before is not None and before.archived != merged.archived:
            save_settings(db, name, settings_in_force(before), before.file_settings, merged.archived)
            if before.settings is not None:
                text = f"Archived campaign {name}. Reason: {merged.problem}"
                unusable = merged.archived == ArchiveState.ARCHIVED
                log_event(db, "campaign_archived", text, needs_person=unusable, campaign=name)
        if before is not None and before.archived and not merged.archived:
            text = f"Restored campaign {name}. Reason: the lab file has it again."
            log_event(db, "campaign_restored", text, campaign=name)
    lab = _with_campaigns(lab, outcomes)
    load_related_series(db, lab)
    return lab


def _with_campaigns(lab: LabSetup, outcomes: dict[str, _Merged]) -> LabSetup:
    running = {name: one.setup for name, one in outcomes.items() if one.setup and not one.archived}
    return replace(lab, campaigns=running)


def _changes(before: StoredSettings | None, setup: CampaignSetup) -> list[KeyChange]:
    if before is None or before.settings is not None:
        return differences(before.settings or {} if before else {}, setup.settings)
    # Only the plan was stored, and it does not tell how the section was given.
    old, new = settings_in_force(before), plan_settings(setup.plan, setup.unit)
    if not set(DIMENSIONS) & set(old):
        new = changed(new, {"section_area": setup.plan.section_area})
    return differences(old, new)


def _merge_all(
    db: Database, lab: LabSetup, stored: dict[str, StoredSettings]
) -> Iterator[tuple[str, _Merged]]:
    for name, in_file in lab.campaigns.items():
        yield name, _from_file(in_file, stored.get(name), lab)
    for name, before in stored.items():
        if name in lab.campaigns:
            continue
        if before.archived:
            yield name, _Merged(None, before.archived)
        elif before.settings is None or before.file_settings is not None:
            yield name, _Merged(None, ArchiveState.NOT_IN_FILE, "the lab file no longer has it.")
        else:
            yield name, _from_page(db, before, lab)


def _from_file(in_file: CampaignSetup, before: StoredSettings | None, lab: LabSetup) -> _Merged:
    archived = ArchiveState(before is not None and before.archived == ArchiveState.ARCHIVED)
    if before is None or before.settings is None:
        return _Merged(in_file, archived)
    changes = page_changes(before.settings, before.file_settings or {}, in_file.settings)
    if not changes:
        return _Merged(in_file, archived)
    problem = ""
    # As few of the page's changes as possible are given up.
    for number in range(_MOST_KEYS_DROPPED + 1):
        for dropped in combinations(changes, number):
            kept = {key: value for key, value in changes.items() if key not in dropped}
            try:
                setup = campaign_from(in_file.name, changed(in_file.settings, kept), lab.rigs)
                check_limits_not_raised(setup, lab)
            except InputError as error:
                problem = problem or f"what was set on the page does not fit the lab file any more. {error}"
            else:
                return _Merged(setup, archived, problem)
    return _Merged(in_file, archived, problem)


def _from_page(db: Database, before: StoredSettings, lab: LabSetup) -> _Merged:
    """It gives up the rigs that are gone, and the limits that the file has lowered below its own."""
    settings, problem = settings_in_force(before), ""
    remaining = [name for name in settings.get("rigs") or () if name in lab.rigs]
    if remaining and remaining != settings["rigs"]:
        settings, problem = changed(settings, {"rigs": remaining}), "the lab file no longer has that rig."
    try:
        setup = campaign_from(before.name, settings, lab.rigs)
    except InputError as error:
        return _without_new_rigs(before, lab) or _unusable(db, before.name, error)
    if raised := dict(raised_limits(setup, lab)):
        setup = campaign_from(before.name, changed(settings, dict.fromkeys(raised)), lab.rigs)
        problem = " ".join(raised.values())
    return _Merged(setup, ArchiveState.OPEN, problem)


def _without_new_rigs(before: StoredSettings, lab: LabSetup) -> _Merged | None:
    """A campaign on all rigs keeps those that it had, if the lab file has gained one that it cannot use."""
    settings, had = settings_in_force(before), before.rigs
    with suppress(InputError):
        if not settings.get("rigs"):
            kept = changed(settings, {"rigs": [name for name in had if name in lab.rigs]})
            setup = campaign_from(before.name, kept, lab.rigs)
            check_limits_not_raised(setup, lab)
            return _Merged(setup, ArchiveState.OPEN, "it cannot use a new rig of the lab file.")
    return None


def _unusable(db: Database, name: str, error: InputError) -> _Merged:
    for run in runs_where(db, "campaigns.name = ? AND status IN ('open', 'doubtful')", name):
        raise error.within(
            f"Campaign {name!r} has run {run.id} under way, and does not fit the lab file's rigs any more. ",
            " Put the rigs back as they were, and close the run before you change them.",
        )
    cure = "Change the campaign on the page, and restore it."
    return _Merged(None, ArchiveState.ARCHIVED, f"it does not fit the lab file's rigs. {error} {cure}")
