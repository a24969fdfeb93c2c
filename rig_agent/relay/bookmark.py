"""How far a relay's entries have been judged. It is committed together with all that follows from them."""

import time
from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlite_utils import Database

from rig_agent.relay.protocol import Position, RelayIdentity, RelaySession
from rig_agent.relay.timeline import EntryTime
from rig_agent.supervisor import TimedReading
from rig_agent.supervisor.counter import Mark
from rig_agent.supervisor.undeclared import IdleState


@dataclass(frozen=True)
class RelayBookmark:
    """With the run's checkpoint, all that a worker knows, so that a restart changes no verdict.

    This is a stored format, with all its parts: a new field needs a default, and none is renamed.
    """

    rig: str
    relay: str
    identity: RelayIdentity | None
    session: RelaySession
    position: Position
    time: EntryTime
    idle: IdleState
    last: TimedReading | None = None
    read_at: float = 0.0
    count_rose_at: float | None = None
    failed_reads: int = 0
    read_error: str | None = None
    passed_mark: Mark | None = None  # where the last run left the counter, if it has been zeroed since
    missed: bool = False  # entries were lost, and no reading has come since
    repeating: bool = False  # a log's rows are coming again, up to the last one

    def __call__(self, db: Database) -> None:
        content = _BOOKMARK.dump_json(self, exclude_defaults=True).decode()
        db.execute(
            "INSERT OR REPLACE INTO relay_bookmarks VALUES (?, ?, ?)", [self.rig, time.time(), content]
        )


_BOOKMARK = TypeAdapter(RelayBookmark)


def load_bookmarks(db: Database) -> dict[str, tuple[RelayBookmark, float]]:
    """By rig, each with the time at which it was stored."""
    rows = db.execute("SELECT rig, ts, content FROM relay_bookmarks")
    return {rig: (_BOOKMARK.validate_json(content), ts) for rig, ts, content in rows}
