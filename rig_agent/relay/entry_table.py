"""Entries in an SQLite database of limited size, on disk or in memory."""

import sqlite3
from collections.abc import Collection, Iterable, Mapping

from rig_agent.relay.ranks import END

EntryRow = tuple[int, int, str]  # key, rank and JSON

SCHEMA = (
    "CREATE TABLE IF NOT EXISTS entries (key INTEGER PRIMARY KEY, rank INTEGER NOT NULL, body TEXT NOT NULL)"
)
FILLED_SHARE = 0.9  # of the limit, after making room
DROPPED_AT_ONCE = 100  # so that the journal stays small


class EntryTable:
    """`add` and `raise_ranks` are committed by the caller."""

    def __init__(self, db: sqlite3.Connection, limit_bytes: int) -> None:
        self.db, self._limit = db, limit_bytes
        self._ends_bytes = 0  # the size at which nothing was left to drop

    def add(self, rows: Iterable[EntryRow]) -> None:
        self.db.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", rows)

    def raise_ranks(self, ranks: Mapping[int, int]) -> None:
        self.db.executemany("UPDATE entries SET rank = max(rank, ?2) WHERE key = ?1", ranks.items())

    def after(self, key: int, most: int = -1) -> list[EntryRow]:
        return self.db.execute(
            "SELECT * FROM entries WHERE key > ? ORDER BY key LIMIT ?", [key, most]
        ).fetchall()

    def count_after(self, key: int) -> int:
        return int(self.db.execute("SELECT count(*) FROM entries WHERE key > ?", [key]).fetchone()[0])

    def used_bytes(self) -> int:
        pages, free, size = (
            self.db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)

    def drop_stored(self, stored: int, most: int = DROPPED_AT_ONCE) -> int:
        """Drop the oldest entries that the agent has stored, and say how many."""
        oldest = "SELECT key FROM entries WHERE key <= ? ORDER BY key LIMIT ?"
        with self.db:
            return self.db.execute(f"DELETE FROM entries WHERE key IN ({oldest})", [stored, most]).rowcount

    def make_room(self, stored: int, pinned: Collection[int]) -> int:
        """Keep within the limit. Returns how many entries were dropped that the agent had not stored."""
        used, goal = self.used_bytes(), FILLED_SHARE * self._limit
        if used <= self._limit:
            return 0
        while self.used_bytes() > goal and self.drop_stored(stored):
            self._ends_bytes = 0
        if self.used_bytes() <= self._limit or used < self._ends_bytes + self._limit - goal:
            return 0
        dropped = 0
        ranked = self.db.execute("SELECT key FROM entries WHERE rank < ? ORDER BY rank, key", [END])
        spare = [row for row in ranked if row[0] not in pinned]
        while self.used_bytes() > goal and dropped < len(spare):
            part = spare[dropped : dropped + DROPPED_AT_ONCE]
            with self.db:
                self.db.executemany("DELETE FROM entries WHERE key = ?", part)
            dropped += len(part)
        self._ends_bytes = self.used_bytes() if dropped == len(spare) else 0
        return dropped
