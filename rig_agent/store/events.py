"""The append-only event log, which is also the outbox: each consumer has a mark of how far it has come."""

import json
import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlite_utils import Database

from rig_agent.attribution import current_operator
from rig_agent.store.reading import to_json
from rig_agent.store.records import RunRecord

_COLUMNS = "seq, id, ts, type, text, needs_person, campaign, rig, run_id, details, operator"


@dataclass(frozen=True)
class StoredEvent:
    seq: int
    id: str  # random, so that a database restored from a backup never gives one id to two events
    ts: float
    type: str
    text: str
    needs_person: bool
    campaign: str | None
    rig: str | None
    run_id: int | None
    details: dict[str, Any]
    operator: str | None = None  # whose action caused it


def whole(cycles: float) -> float:
    """A count for JSON: 5000 rather than 5000.0."""
    return int(cycles) if cycles == int(cycles) else cycles


def log_event(
    db: Database,
    type: str,
    text: str,
    *,
    needs_person: bool = False,
    campaign: str | None = None,
    rig: str | None = None,
    run_id: int | None = None,
    ts: float | None = None,
    details: dict[str, object] | None = None,
) -> None:
    """The event's operator is whoever is acting: see `rig_agent.attribution`."""
    known = to_json({key: value for key, value in (details or {}).items() if value is not None})
    row = [uuid.uuid4().hex, ts or time.time(), type, text, needs_person, campaign, rig, run_id, known]
    db.execute(
        f"INSERT INTO events ({_COLUMNS}) VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [*row, current_operator()],
    )


def log_run_event(
    db: Database,
    run: RunRecord,
    type: str,
    text: str,
    needs_person: bool = False,
    ts: float | None = None,
    more: dict[str, object] | None = None,
) -> None:
    """An event that carries the run as it now stands."""
    details = {
        "specimen": run.specimen,
        "stress_range": run.stress_range,
        "cycles": whole(run.cycles),
        "cycles_lower": whole(run.cycles_lower),
        "cycles_upper": whole(run.cycles_upper),
        "outcome": run.outcome,
        "source": run.source,
        **(more or {}),
    }
    log_event(
        db,
        type,
        text,
        needs_person=needs_person,
        campaign=run.campaign,
        rig=run.rig,
        run_id=run.id,
        ts=ts,
        details=details,
    )


def last_seq(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()[0])


def events_after(db: Database, seq: int, limit: int = -1) -> list[StoredEvent]:
    rows = db.query(f"SELECT {_COLUMNS} FROM events WHERE seq > ? ORDER BY seq LIMIT ?", [seq, limit])
    return [_event(**row) for row in rows]


def events_where(db: Database, condition: str, *values: object) -> list[StoredEvent]:
    rows = db.query(f"SELECT {_COLUMNS} FROM events WHERE {condition} ORDER BY seq", values)
    return [_event(**row) for row in rows]


def _event(needs_person: int, details: str, **row: Any) -> StoredEvent:
    return StoredEvent(**row, needs_person=bool(needs_person), details=json.loads(details))


def delivered(db: Database, consumer: str) -> int:
    row = db.execute("SELECT seq FROM deliveries WHERE consumer = ?", [consumer]).fetchone()
    return int(row[0]) if row else 0


def mark_delivered(db: Database, consumer: str, seq: int) -> None:
    db.execute(
        "INSERT INTO deliveries VALUES (?, ?) "
        "ON CONFLICT (consumer) DO UPDATE SET seq = max(seq, excluded.seq)",
        [consumer, seq],
    )


def events_to_retry(db: Database, consumer: str) -> list[StoredEvent]:
    """Those that the consumer's mark has passed undelivered. Each has a row named `<consumer>#<seq>`."""
    waiting = "SELECT seq FROM deliveries WHERE consumer = ? || '#' || seq"
    rows = db.query(f"SELECT {_COLUMNS} FROM events WHERE seq IN ({waiting}) ORDER BY seq", [consumer])
    return [_event(**row) for row in rows]


def change_retries(db: Database, consumer: str, added: Iterable[int], removed: Iterable[int]) -> None:
    for seq in added:
        mark_delivered(db, f"{consumer}#{seq}", seq)
    for seq in removed:
        db.execute("DELETE FROM deliveries WHERE consumer = ?", [f"{consumer}#{seq}"])
