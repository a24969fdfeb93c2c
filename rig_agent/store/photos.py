"""Photos of a run. They are kept in the database itself, so that every backup holds them."""

import os
from pathlib import Path

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.store.files import snapshot


def photo_in(db: Database, photo_id: int) -> tuple[bytes, str]:
    row = db.execute("SELECT content, media_type FROM photos WHERE id = ?", [photo_id]).fetchone()
    if row is None:
        raise InputError(f"There is no photo {photo_id}. Take the number from its run.", code="unknown_photo")
    return bytes(row[0]), str(row[1])


def read_photo(path: str | os.PathLike[str], photo_id: int) -> bytes:
    """The image of a `PhotoRecord`, as it was uploaded."""
    with snapshot(Path(path)) as db:
        return photo_in(db, photo_id)[0]
