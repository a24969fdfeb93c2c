"""Opening a relay's buffer: one SQLite file, which one relay holds for as long as it runs."""

import logging
import sqlite3
from pathlib import Path

from fatigue_core.errors import InputError
from rig_agent.relay.entry_table import SCHEMA

APPLICATION_ID = b"WOHR"
BUFFER_FORMAT = 1
LOCK_SECONDS = 2.0  # a relay that was just ended may take a moment to let go

_TABLES = (
    SCHEMA,
    "CREATE TABLE IF NOT EXISTS sessions (place INTEGER PRIMARY KEY, id TEXT UNIQUE, body TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS progress (id INTEGER PRIMARY KEY CHECK (id = 1), body TEXT NOT NULL)",
)

log = logging.getLogger(__name__)


def open_buffer_file(path: Path) -> sqlite3.Connection:
    """Raises InputError. A damaged buffer is set aside, and any other file is left as it is."""
    try:
        try:
            return _open(path)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_CORRUPT or not _is_buffer(path):
                raise
        aside = path.replace(path.with_name(f"{path.name}.damaged"))
        log.warning("The buffer was damaged, and is kept as %s. Readings in it are lost.", aside)
        return _open(path)
    except (sqlite3.Error, OSError) as error:
        raise explain_buffer_error(path, error) from None


def explain_buffer_error(path: Path, error: Exception) -> InputError:
    code = getattr(error, "sqlite_errorcode", None)
    if code == sqlite3.SQLITE_BUSY:
        return InputError(
            f"Another relay is running with the buffer {path}. End it, or give this one another name."
        )
    if code == sqlite3.SQLITE_NOTADB:
        return _not_a_buffer(path)
    return InputError(
        f"The buffer {path} cannot be written ({error}). Make room on the disk, or choose a file in a folder "
        "that exists and may be written."
    )


def _not_a_buffer(path: Path) -> InputError:
    return InputError(f"{path} is not a relay's buffer, and was left as it is. Choose another file.")


def _is_buffer(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(72)[68:] == APPLICATION_ID


def _open(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=LOCK_SECONDS, check_same_thread=False)
    try:
        ours = db.execute("PRAGMA application_id").fetchone()[0] == int.from_bytes(APPLICATION_ID)
        if not ours and db.execute("SELECT 1 FROM sqlite_master").fetchall():
            raise _not_a_buffer(path)
        if db.execute("PRAGMA user_version").fetchone()[0] > BUFFER_FORMAT:
            raise InputError(f"{path} was written by a newer woehler. Update this one.")
        # SQLite's own lock works on every system, and ends with the process. A journal that stays in place
        # lets pages be freed and used again on a full disk.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.execute("PRAGMA journal_mode = PERSIST")
        db.execute("PRAGMA synchronous = FULL")
        with db:
            db.execute("BEGIN EXCLUSIVE")
            if db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                damage = sqlite3.DatabaseError("it is damaged")
                damage.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
                raise damage
            for table in _TABLES:
                db.execute(table)
            db.execute(f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}")
            db.execute(f"PRAGMA user_version = {BUFFER_FORMAT}")
    except BaseException:
        db.close()
        raise
    return db
