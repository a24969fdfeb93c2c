"""A relay's entries, from the moment that they are read until there is no more room for them.

Entries that the agent has stored stay for as long as there is room, so that a database that was restored from
a backup can catch up. While the disk takes nothing, new entries wait in memory.
"""

import logging
import secrets
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from fatigue_core.errors import InputError
from rig_agent.drivers.contract import Reading
from rig_agent.drivers.logs.follower import After
from rig_agent.drivers.relayed import RelayedProfile
from rig_agent.relay.buffer_file import explain_buffer_error, open_buffer_file
from rig_agent.relay.entry_table import SCHEMA, EntryRow, EntryTable
from rig_agent.relay.protocol import USUAL_POLL_SECONDS, Position, RelayEntry, RelaySession, elapsed
from rig_agent.relay.ranks import EntryRanks

MEMORY_BYTES = 10_000_000
RETRY_SECONDS = 5.0
NUMBER_BITS = 40  # an entry's key is its session's place, and then its number
ENTRIES_AT_ONCE = 100

log = logging.getLogger(__name__)


class RelayProgress(BaseModel):
    """Stored with each entry. The relay's clock is `elapsed()` plus `offset`, and last showed `seconds`."""

    buffer: str
    machine: str = ""
    clock: str = ""
    boot: str | None = None
    offset: float = 0.0
    seconds: float = 0.0
    newest: Position | None = None
    stored: int = 0  # the key up to which the agent has stored all
    last: Reading | None = None
    was_reset: bool = False  # the count has fallen within the last reading's test
    poll_seconds: float = USUAL_POLL_SECONDS


@dataclass(frozen=True)
class Excerpt:
    """Entries of one session, oldest first. `more` says that others follow."""

    session: RelaySession
    entries: tuple[RelayEntry, ...]
    more: bool


def boot_id() -> str | None:
    """It changes when `elapsed` begins again. None where the system does not say."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    except OSError:
        return None


class RelayBuffer:
    """Opening it begins a session. Use it from one thread at a time. Only opening raises, with InputError."""

    def __init__(self, path: Path, limit_bytes: int, profile: RelayedProfile, machine: str) -> None:
        self.path, self._limit = path, limit_bytes
        self.trouble: str | None = None
        self.dropped = 0  # entries that the agent had not stored
        self._disk = EntryTable(open_buffer_file(path), limit_bytes)
        self._memory = EntryTable(sqlite3.connect(":memory:", check_same_thread=False), MEMORY_BYTES)
        self._memory.db.execute(SCHEMA)
        self._raised: dict[int, int] = {}  # ranks that the disk has yet to take
        self._failed_at = 0.0
        try:
            self._begin(profile, machine)
        except sqlite3.Error as error:
            self.close()
            raise explain_buffer_error(path, error) from None
        self._ranks = EntryRanks(self.progress.last)

    def _begin(self, profile: RelayedProfile, machine: str) -> None:
        db = self._disk.db
        row = db.execute("SELECT body FROM progress").fetchone()
        known = (
            RelayProgress.model_validate_json(row[0]) if row else RelayProgress(buffer=secrets.token_hex(6))
        )
        self.progress, last = known, known.last
        self.is_new = known.newest is None or known.machine != machine
        self.log_after: After = (None, 0.0)  # the newest log, from its first row
        if last is not None and not self.is_new:
            self.log_after = (last.test, last.count, known.was_reset)
        name, boot = f"{known.buffer}-{secrets.token_hex(4)}", boot_id()
        if boot is None or boot != known.boot or elapsed() + known.offset < known.seconds:
            known.clock, known.boot, known.offset = name, boot, known.seconds - elapsed()
        if known.machine != machine:
            known.machine, known.last = machine, None
        previous = None if self.is_new else known.newest
        self.session = RelaySession(
            id=name, buffer=known.buffer, clock=known.clock, previous=previous, profile=profile
        )
        with db:
            added = db.execute("INSERT INTO sessions VALUES (NULL, ?, ?)", [name, self.session.encode()])
            self._save_progress()
        self._first_key = (added.lastrowid or 0) << NUMBER_BITS

    def close(self) -> None:
        self._disk.db.close()
        self._memory.db.close()

    def now(self) -> float:
        return round(elapsed() + self.progress.offset, 3)

    def add(self, entries: Sequence[RelayEntry]) -> None:
        progress = self.progress
        with self._memory.db:
            for entry in entries:
                ranks = {self._first_key + number: rank for number, rank in self._ranks.rank(entry).items()}
                key = self._first_key + entry.number
                self._memory.add([(key, ranks.pop(key), entry.encode())])
                self._memory.raise_ranks(ranks)
                self._raised |= {key: max(rank, self._raised.get(key, 0)) for key, rank in ranks.items()}
                self._note(entry)
        pinned = {self._first_key + number for number in self._ranks.pinned}
        dropped = 0
        if self.trouble is None or elapsed() - self._failed_at > RETRY_SECONDS:
            try:
                self._save()
                dropped += self._disk.make_room(progress.stored, pinned)
                self._set_trouble(None)
            except (sqlite3.Error, InputError) as error:
                self._failed_at = elapsed()
                self._set_trouble(
                    f"The buffer {self.path} cannot be written ({error}). Readings wait in memory, and are "
                    "lost if the relay ends before the agent has them. Make room on the disk."
                )
        dropped += self._memory.make_room(progress.stored, pinned)
        if dropped and not self.dropped:
            log.warning("The buffer is full. Readings are thinned out, but the end of each test is kept.")
        self.dropped += dropped

    def acknowledge(self, position: Position) -> None:
        with suppress(sqlite3.Error):
            self.progress.stored = self._key_of(position) or self.progress.stored

    def waiting(self) -> int:
        """The entries that the agent has not stored."""
        with suppress(sqlite3.Error):
            return sum(table.count_after(self.progress.stored) for table in (self._disk, self._memory))
        return self._memory.count_after(self.progress.stored)

    def after(self, position: Position | None, most_bytes: int) -> Excerpt:
        """For a position in another buffer, or none, this gives what no agent has stored."""
        try:
            key = self._key_of(position) if position else None
            if key is None and position and position.session.startswith(f"{self.progress.buffer}-"):
                key = self._first_key  # this file is an old copy, and the agent is ahead of all in it
            key = self.progress.stored if key is None else key
            return self._excerpt(self._disk.after(key, ENTRIES_AT_ONCE), key, most_bytes)
        except sqlite3.Error as error:
            self._set_trouble(f"The buffer {self.path} cannot be read ({error}). Start the relay again.")
            present = position is not None and position.session == self.session.id
            return self._excerpt(
                [], self._first_key + (position.number if position and present else 0), most_bytes
            )

    def _excerpt(self, on_disk: list[EntryRow], key: int, most_bytes: int) -> Excerpt:
        rows = on_disk
        if len(rows) < ENTRIES_AT_ONCE:
            rows += self._memory.after(rows[-1][0] if rows else key, ENTRIES_AT_ONCE - len(rows))
        entries: list[RelayEntry] = []
        place = rows[0][0] >> NUMBER_BITS if rows else self._first_key >> NUMBER_BITS
        for row_key, _, body in rows:
            most_bytes -= len(body.encode()) + 1
            if row_key >> NUMBER_BITS != place or (entries and most_bytes < 0):
                break
            entries.append(RelayEntry.model_validate_json(body))
        session = self.session
        if place != self._first_key >> NUMBER_BITS:
            (body,) = self._disk.db.execute("SELECT body FROM sessions WHERE place = ?", [place]).fetchone()
            session = RelaySession.model_validate_json(body)
        return Excerpt(session, tuple(entries), len(entries) < len(rows) or len(rows) == ENTRIES_AT_ONCE)

    def _key_of(self, position: Position) -> int | None:
        if position.session == self.session.id:
            return self._first_key + position.number
        row = self._disk.db.execute("SELECT place FROM sessions WHERE id = ?", [position.session]).fetchone()
        return (row[0] << NUMBER_BITS) + position.number if row else None

    def _note(self, entry: RelayEntry) -> None:
        progress = self.progress
        progress.newest, progress.seconds = Position(self.session.id, entry.number), entry.answered
        progress.poll_seconds = entry.poll_seconds
        for reading in entry.readings:
            last, progress.last = progress.last, reading
            if last is None or last.test != reading.test:
                progress.was_reset = False
            elif reading.count < last.count:
                progress.was_reset = True

    def _save(self) -> None:
        """Move all from memory to the disk."""
        if not self.path.exists():  # deleted while it was open, which Windows does not allow
            self._write_anew()
        rows = self._memory.after(0)
        while True:
            try:
                with self._disk.db:
                    self._disk.add(rows)
                    self._disk.raise_ranks(self._raised)
                    self._save_progress()
                break
            except sqlite3.OperationalError:
                # On a full disk, what the agent has stored gives way.
                if not (self._disk.drop_stored(self.progress.stored) or self._drop_stored_in_memory()):
                    raise
                rows = self._memory.after(0)
        self._raised.clear()
        with self._memory.db:
            self._memory.db.execute("DELETE FROM entries")

    def _drop_stored_in_memory(self) -> int:
        return self._memory.drop_stored(self.progress.stored, -1)

    def _write_anew(self) -> None:
        db = open_buffer_file(self.path)
        try:
            self._disk.db.backup(db)
        except sqlite3.Error:
            db.close()
            self.path.unlink(missing_ok=True)
            raise
        self._disk.db.close()
        self._disk = EntryTable(db, self._limit)
        log.warning("The buffer %s was deleted, and has been written again.", self.path)

    def _save_progress(self) -> None:
        body = self.progress.model_dump_json(exclude_defaults=True)
        self._disk.db.execute("INSERT OR REPLACE INTO progress VALUES (1, ?)", [body])

    def _set_trouble(self, trouble: str | None) -> None:
        if (trouble is None) != (self.trouble is None):
            log.warning("%s", trouble or "The buffer can be written again.")
        self.trouble = trouble
