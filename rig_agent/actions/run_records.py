"""Carries out the actions on a run's notes and photos."""

import asyncio

from sqlite_utils import Database

from rig_agent.action_types import Receipt
from rig_agent.actions.record_types import AddPhoto, Annotate, RemovePhoto
from rig_agent.store.async_store import Store
from rig_agent.store.findings import Findings, record_findings
from rig_agent.store.images import media_type_of
from rig_agent.store.photos import add_photo, remove_photo
from rig_agent.store.requests import StoredRequest


async def add_to_run(
    store: Store, action: Annotate | AddPhoto | RemovePhoto, request: StoredRequest
) -> Receipt:
    media_type = ""
    if isinstance(action, AddPhoto):
        # Not in the store's thread, where the rigs' results would wait for it.
        media_type = await asyncio.to_thread(media_type_of, action.content, action.name)

    def write(db: Database) -> Receipt:
        match action:
            case Annotate():
                text = record_findings(db, action.run_id, Findings(**action.model_dump(exclude={"run_id"})))
            case AddPhoto():
                text = add_photo(db, action.run_id, action.content, media_type, action.name, action.caption)
            case RemovePhoto():
                return request.save_receipt(db, *remove_photo(db, action.photo_id, action.reason))
        return request.save_receipt(db, text, action.run_id)

    return await store.write(write)
