"""Reading the related files that an action on a campaign names, before its transaction begins."""

import asyncio
from contextlib import suppress
from functools import partial

from pydantic import TypeAdapter, ValidationError
from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.actions.campaign_types import AddCampaign, ArchiveCampaign, CampaignAction, RestoreCampaign
from rig_agent.lab import LabSetup
from rig_agent.lab.related import RelatedByKey, read_for_page
from rig_agent.lab.tables import RelatedNames
from rig_agent.store import CampaignRecord
from rig_agent.store.async_store import Store
from rig_agent.store.campaign_settings import stored_settings
from rig_agent.store.reading import campaign_in, choose_campaign


def _before(db: Database, action: CampaignAction) -> tuple[list[str], CampaignRecord | None]:
    """Every campaign's name, and the campaign that is changed or copied. The edit refuses a wrong name."""
    stored = stored_settings(db)
    with suppress(InputError):
        if not isinstance(action, AddCampaign):
            names = [name for name, one in stored.items() if action.campaign or not one.archived]
            return list(stored), campaign_in(db, choose_campaign(names, action.campaign))
        if action.copy_of:
            return list(stored), campaign_in(db, action.copy_of)
    return list(stored), None


async def related_files(action: CampaignAction, lab: LabSetup, store: Store) -> RelatedByKey:
    """A file that the campaign has read already is not read again, and may be gone."""
    if isinstance(action, ArchiveCampaign):
        return {}
    names, before = await store.read(partial(_before, action=action))
    given = {} if isinstance(action, RestoreCampaign) else action.given_keys()
    keys = {**(before.settings if before else {}), **given}.get("related") or ()
    try:
        keys = TypeAdapter(RelatedNames).validate_python(keys)
    except ValidationError:  # the edit refuses it, with the campaign's other keys
        return {}
    files = [key for key in keys if key not in names and key != getattr(action, "name", None)]
    kept = {key: found for key in files if before and (found := before.related_under(key))}
    new = [key for key in files if key not in kept]
    return {**kept, **(await asyncio.to_thread(read_for_page, new, lab, names) if new else {})}
