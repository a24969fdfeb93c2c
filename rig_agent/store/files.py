"""Opening a database: to read beside a running agent, to write, or to copy.

Only SQLite ever opens the file. Closing any other handle on it would drop the locks that SQLite holds
for the whole process.

A write-ahead log needs memory that all its users share, which two computers do not have. So a database on a
network share has a rollback journal, which needs only file locks, and readers there hold up the writer.
"""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from itertools import chain, count
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock, Timeout
from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.shares import is_on_share
from rig_agent.store.schema import APPLICATION_ID, FORMAT, migrations

log = logging.getLogger(__name__)

BUSY_SECONDS = 2.0
WAL_BYTES = 4 * 2**20


class StoreError(InputError):
    """The database cannot be used just now. Nothing was changed, and the same request may work later."""

    code = "store_unavailable"


@contextmanager
def as_store_error(path: Path) -> Iterator[None]:
    """Turn a problem with the file into an InputError. A bug, such as a broken constraint, passes."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            raise InputError(f"{path} is not a woehler database. Check the file's name.") from None
        cures = {
            sqlite3.SQLITE_BUSY: "Close the other program that is writing to it.",
            sqlite3.SQLITE_FULL: "Free some space on its disk.",
            sqlite3.SQLITE_IOERR: "Check that its disk is present and has free space.",
            sqlite3.SQLITE_CANTOPEN: "Check that its folder exists and may be written to.",
            sqlite3.SQLITE_READONLY: "Check that the file and its folder may be written to.",
            sqlite3.SQLITE_CORRUPT: "Keep the file, and go on from a backup.",
        }
        if str(error).startswith(("no such table", "no such column")):
            raise InputError(
                f"{path} has been altered by another program ({error}). Keep it, and go on from a backup."
            ) from None
        if code not in cures:
            raise
        raise StoreError(f"The database {path} cannot be used: {error}. {cures[code]}") from None


def _connect(path: Path, options: str) -> sqlite3.Connection:
    # Not `as_uri`: it makes the computer of a share the URI's host, which SQLite refuses.
    uri = f"file:{quote(os.fsencode(path.resolve()), safe='')}?{options}"
    return sqlite3.connect(uri, uri=True, timeout=BUSY_SECONDS, isolation_level=None)


def _connect_alone(path: Path) -> sqlite3.Connection:
    """The only safe way to a write-ahead log on a share: as its one user, which needs no shared memory."""
    connection = _connect(path, "mode=rw")
    try:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        connection.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as error:
        connection.close()
        if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
            raise
        raise StoreError(
            f"{path} is on a network share, and is in use on another computer, so it cannot be used safely "
            "from here. Run the command on that computer, or make a backup there and use that.",
            code="database_in_use_elsewhere",
        ) from None
    return connection


def _is_in_wal_mode(path: Path) -> bool:
    """SQLite will not open such a file without locks. Asked in this way, it makes no file beside it."""
    try:
        with closing(_connect(path, "mode=ro&nolock=1")) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_CANTOPEN
    return False


def _connect_to_read(path: Path) -> sqlite3.Connection:
    real, on_share = path.resolve(), is_on_share(path)
    if Path(f"{real}-wal").exists():
        return _connect_alone(path) if on_share else _connect(path, "mode=ro")
    # A read-only connection would leave -wal and -shm files behind, and fails where it cannot make them.
    writable = os.access(real, os.W_OK) and os.access(real.parent, os.W_OK)
    if (on_share or not writable) and _is_in_wal_mode(path):  # with no -wal file, nobody is writing
        return _connect(path, "mode=ro&immutable=1")
    return _connect(path, "mode=rw" if writable else "mode=ro")


def is_database(path: str | os.PathLike[str]) -> bool:
    """Whether this is an SQLite file, be it ours or not."""
    path = Path(path)
    if not os.path.isfile(path) or path.stat().st_size < 100:
        return False
    try:
        with closing(_connect_to_read(path)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CANTOPEN)
    except StoreError:  # in use, which whoever goes on to read it is told
        pass
    return True


def _format_of(connection: sqlite3.Connection, path: Path) -> int:
    """Zero for a file that holds nothing yet. Refuses another program's file and a newer format."""
    owner, version, tables = connection.execute(
        "SELECT application_id, user_version, "
        "(SELECT count(*) FROM sqlite_master WHERE tbl_name != '_sqlite_migrations') "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if owner != APPLICATION_ID and (owner or tables):
        raise InputError(f"{path} is another program's database. Check the file's name.")
    if version > FORMAT:
        raise InputError(
            f"{path} was written by a newer woehler (format {version}; this one knows up to {FORMAT}). "
            "It was left as it is. Upgrade woehler to use it."
        )
    return int(version)


def stored_format(path: Path) -> int:
    if not os.path.isfile(path):
        return 0
    with as_store_error(path), closing(_connect_to_read(path)) as connection:
        return _format_of(connection, path)


@contextmanager
def _as_stored(path: Path) -> Iterator[sqlite3.Connection]:
    """One moment of the file, in whichever format it has."""
    if not os.path.isfile(path):
        raise InputError(f"There is no database {path}. Check the file's name.")
    with as_store_error(path), closing(_connect_to_read(path)) as connection:
        connection.execute("PRAGMA query_only = ON")
        connection.execute("BEGIN")
        if _format_of(connection, path) == 0:
            raise InputError(f"{path} holds nothing yet. Start an agent on it, or import results into it.")
        yield connection


@contextmanager
def snapshot(path: Path) -> Iterator[Database]:
    """The database as it stands at one moment, whatever is written meanwhile.

    An older format is migrated in a temporary copy, so reading never changes the file.
    """
    with _as_stored(path) as connection:
        if _format_of(connection, path) == FORMAT:
            yield Database(connection, execute_plugins=False)
            return
        with closing(sqlite3.connect("", isolation_level=None)) as copy:
            connection.backup(copy)
            db = Database(copy, execute_plugins=False)
            _migrate(db)
            db.execute("PRAGMA query_only = ON")
            yield db


def _migrate(db: Database) -> None:
    with transaction(db):
        migrations.apply(db)
        db.execute(f"PRAGMA user_version = {FORMAT}")


@contextmanager
def _upgrading(path: Path, version: int, as_agent: bool) -> Iterator[None]:
    """lab.db is first copied to lab.db.format-1.bak. An earlier backup may be of other data, and is kept."""
    endings = chain([""], (f"-{number}" for number in count(2)))
    names = (path.with_name(f"{path.name}.format-{version}{ending}.bak") for ending in endings)
    with ExitStack() as stack:
        try:
            if not as_agent:  # one of the older release would go on writing the older format
                stack.enter_context(exclusive_agent_lock(path))
            back_up(path, backup := next(name for name in names if not os.path.lexists(name)))
        except InputError as error:
            raise error.within(f"{path} must be backed up and upgraded first, which failed. ") from None
        try:
            yield
        except sqlite3.DatabaseError:
            backup.unlink()  # nothing has changed, and a service that tries again must not fill the disk
            raise
    log.warning("Upgraded %s to format %d. Its backup is %s.", path, FORMAT, backup)


def open_to_write(path: Path, as_agent: bool = False) -> Database:
    """Create the database or bring it up to this format. A file that is refused is not touched.

    `as_agent` says that the caller holds `exclusive_agent_lock`.
    """
    with as_store_error(path):
        version = stored_format(path)
        with _upgrading(path, version, as_agent) if 0 < version < FORMAT else nullcontext():
            if (on_share := is_on_share(path)) and os.path.isfile(path) and _is_in_wal_mode(path):
                with closing(_connect_alone(path)) as connection:
                    connection.execute("PRAGMA journal_mode = DELETE")
            db = Database(_connect(path, "mode=rwc"), execute_plugins=False)
            try:
                # Other writers keep the mode: an agent may be using this disk as a share.
                if not on_share and (as_agent or version < FORMAT):
                    db.enable_wal()
                for setting in (
                    "foreign_keys = ON",
                    f"synchronous = {'EXTRA' if on_share else 'FULL'}",  # a journal's removal is the commit
                    f"journal_size_limit = {WAL_BYTES}",
                ):
                    db.execute(f"PRAGMA {setting}")
                if version < FORMAT:
                    _migrate(db)
            except BaseException:
                db.close()
                raise
    if on_share and as_agent:
        log.warning(
            "The database %s is on a network share, where a fault of the network can damage it. "
            "Keep it on a local disk, and back it up to the share.",
            path,
        )
    return db


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    """All or nothing. It takes the write lock first, so that what it reads still holds when it writes."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    except BaseException:
        db.rollback()
        raise


@contextmanager
def exclusive_agent_lock(path: Path) -> Iterator[None]:
    """Be the only agent on a database. The system frees the lock when the process ends, however it ends."""
    if not os.path.isdir(path.parent) or os.path.isdir(path):
        raise InputError(f"The database {path} cannot be made. Name a file in a folder that exists.")
    lock = FileLock(f"{path.resolve()}.lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another agent is running on {path}. Stop that one first, or give this one its own database."
        ) from None
    except OSError as error:
        raise InputError(
            f"The database {path} cannot be locked: {error.strerror}. "
            "Check that its folder may be written to."
        ) from None
    try:
        yield
    finally:
        lock.release()


def back_up(path: Path, target: Path) -> None:
    """Copy one moment of the database into a single new file, and check the copy before naming it."""
    if os.path.lexists(target):
        raise InputError(f"{target} exists, and a backup replaces nothing. Choose a new name.")
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    with _as_stored(path) as connection:
        try:
            with as_store_error(target), closing(_connect(partial, "mode=rwc")) as copy:
                connection.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise InputError(f"{path} is damaged ({verdict}). Keep it, and go on from an earlier backup.")
            partial.replace(target)
        finally:
            if os.path.isfile(partial):
                partial.unlink()
