"""A campaign's key `related`: each name is a campaign of the database, or else a file."""

import difflib
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.files.related import RelatedFile
from fatigue_core.flag_spelling import flag_spelling
from fatigue_core.posterior.lending import usable_series
from rig_agent.lab.setup import CampaignSetup, LabSetup
from rig_agent.store.events import log_event
from rig_agent.store.reading import campaign_in, names_in
from rig_agent.store.records import RelatedRecord
from rig_agent.store.related import campaign_records, records_of, save_related
from rig_agent.store.related_files import read_related

# An error quotes cells of its file, so the page may not name one that holds passwords.
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".db", ".sqlite", ".sqlite3")

RelatedByKey = Mapping[str, Sequence[RelatedRecord]]


def related_keys(campaign: CampaignSetup) -> list[str]:
    return list(dict.fromkeys(campaign.settings.get("related") or ()))


def check_related(lab: LabSetup, db: Database | None) -> None:
    """Refuse what would keep an agent from starting. None stands for a database that does not exist yet."""
    stored = names_in(db) if db else []
    names = [*stored, *lab.campaigns]
    for name, setup in lab.campaigns.items():
        for key in related_keys(setup):
            if key not in names and not (db and name in stored and campaign_in(db, name).related_under(key)):
                _read_for(name, key, lab, names)


def load_related_series(db: Database, lab: LabSetup) -> None:
    """When an agent starts: read the files of the open campaigns again. One that is gone keeps its copy."""
    names = names_in(db)
    for setup in lab.campaigns.values():
        campaign, read = campaign_in(db, setup.name), {}
        for key in related_keys(setup):
            before = campaign.related_under(key)
            if key in names or (before and campaign.finished):
                continue
            try:
                read[key] = _read_for(setup.name, key, lab, names)
            except InputError as error:
                if not before:
                    raise
                text = f"{error} The campaign goes on with the results that it last read there."
            else:
                if not before or before == read[key]:
                    continue
                text = (
                    f"The related file {key} has changed. Campaign {setup.name} borrows from its new results."
                )
            log_event(db, "related_changed", text, campaign=setup.name)
        set_related(db, setup, read)


def read_for_page(keys: Iterable[str], lab: LabSetup, campaigns: Collection[str]) -> RelatedByKey:
    """Read the files among names that came from the page or the API. Call it outside a transaction."""
    in_lab_file = {key for campaign in lab.campaigns.values() for key in related_keys(campaign)}
    return {
        key: _read(key, lab, campaigns, anywhere=key in in_lab_file) for key in keys if key not in campaigns
    }


def set_related(db: Database, setup: CampaignSetup, read: RelatedByKey) -> None:
    """Store the campaign's series: those of the files that were `read`, and for other keys what it had."""
    campaign, names, related = campaign_in(db, setup.name), names_in(db), list[RelatedRecord]()
    for key in related_keys(setup):
        found = read.get(key) or campaign.related_under(key) or (key in names and campaign_records(db, key))
        if not found:
            raise _unknown(key, names)
        related += found
    if tuple(related) != campaign.related:
        save_related(db, setup.name, related)


def _read_for(campaign: str, key: str, lab: LabSetup, campaigns: Collection[str]) -> list[RelatedRecord]:
    try:
        return _read(key, lab, campaigns, anywhere=True)
    except InputError as error:
        raise error.within(f"Campaign {campaign}: ") from None


def _unknown(key: str, campaigns: Collection[str]) -> InputError:
    near = difflib.get_close_matches(key, campaigns, n=1)
    cure = f"Did you mean {near[0]}?" if near else "Correct the name, or leave it out."
    return InputError(
        f"related names {key!r}, which is no campaign, and no results file under the lab file's folder. "
        f"{cure}",
        code="unknown_related",
    )


def _is_under(path: Path, folder: Path) -> bool:
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def _read(key: str, lab: LabSetup, campaigns: Collection[str], anywhere: bool) -> list[RelatedRecord]:
    # Windows signs on to another computer as soon as a path there is looked at.
    outside = Path(key).anchor or ".." in Path(key).parts
    file = RelatedFile.find(key, lab.folder) if anywhere or not outside else None
    if file is None or not (anywhere or _is_open_to_page(file, lab.folder)):
        raise _unknown(key, campaigns)
    if lab.database.exists() and file.path.samefile(lab.database):
        raise InputError(
            f"related names {key!r}, which is this lab's own database. Give the campaign's name alone.",
            code="invalid_related",
        )
    try:
        results = read_related(file)
        return records_of(key, usable_series(results), results.warnings)
    except InputError as error:
        # Its reading options are no keys of a campaign.
        raise InputError(error.message.text(flag_spelling), code=error.code) from None


def _is_open_to_page(file: RelatedFile, folder: Path) -> bool:
    real = Path(os.path.realpath(file.path))
    plain = all(path.parent == file.path.parent for path in file.option_files)
    return (
        real.suffix.lower() in _ENDINGS
        and plain
        and all(_is_under(path, folder) for path in (real, *file.option_files))
    )
