"""Photos of a run. They are kept in the database itself, so that every backup holds them."""

import hashlib
import os
import time
from pathlib import Path

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.attribution import current_operator
from rig_agent.store.events import log_run_event
from rig_agent.store.files import snapshot
from rig_agent.store.reading import run_in
from rig_agent.store.runs import existing_run

MAX_PHOTOS_OF_A_RUN = 20


def photo_in(db: Database, photo_id: int) -> tuple[bytes, str]:
    """The image and its media type."""
    row = db.execute("SELECT content, media_type FROM photos WHERE id = ?", [photo_id]).fetchone()
    if row is None:
        raise InputError(f"There is no photo {photo_id}. Take the number from its run.", code="unknown_photo")
    return bytes(row[0]), str(row[1])


def read_photo(path: str | os.PathLike[str], photo_id: int) -> bytes:
    """The image of a `PhotoRecord`, as it was uploaded."""
    with snapshot(Path(path)) as db:
        return photo_in(db, photo_id)[0]


def add_photo(db: Database, run_id: int, content: bytes, media_type: str, name: str, caption: str) -> str:
    """The caller has taken `media_type` from the content."""
    run = existing_run(db, run_id)
    if same := db.execute(
        "SELECT id FROM photos WHERE run_id = ? AND content = ?", [run_id, content]
    ).fetchone():
        raise InputError(f"Run {run_id} has that picture already, as photo {same[0]}. Choose another.")
    if len(run.photos) >= MAX_PHOTOS_OF_A_RUN:
        raise InputError(
            f"Run {run_id} has the most photos allowed, {MAX_PHOTOS_OF_A_RUN}. Remove one first."
        )
    photo_id = db.execute(
        "INSERT INTO photos (run_id, ts, operator, name, caption, media_type, content) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        [run_id, time.time(), current_operator(), name, caption, media_type, content],
    ).lastrowid
    text = f"Added photo {photo_id} ({name}) to run {run_id} of {run.specimen}."
    more = {"photo_id": photo_id, "checksum": hashlib.sha256(content).hexdigest()}
    log_run_event(db, run, "photo_added", text, more=dict(more))
    return text


def remove_photo(db: Database, photo_id: int, reason: str) -> tuple[str, int]:
    checksum = hashlib.sha256(photo_in(db, photo_id)[0]).hexdigest()
    run_id, name = db.execute("SELECT run_id, name FROM photos WHERE id = ?", [photo_id]).fetchone()
    db.execute("DELETE FROM photos WHERE id = ?", [photo_id])
    run = run_in(db, run_id)
    text = f"Removed photo {photo_id} ({name}) from run {run_id} of {run.specimen}. Reason: {reason}"
    log_run_event(db, run, "photo_removed", text, more={"photo_id": photo_id, "checksum": checksum})
    return text, run_id
