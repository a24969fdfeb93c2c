"""When a run ended, from its stored readings. The moment at which it was closed says nothing of that."""

from dataclasses import replace

from sqlite_utils import Database

from rig_agent.store.records import RunRecord

# Readings that arrive within this time may be one backlog, such as the rows of a log after a restart.
BACKLOG_SECONDS = 30.0
# An end that was first seen later than this after it was due has not been watched.
LATE_SECONDS = 60.0


def with_end_time(db: Database, run: RunRecord) -> RunRecord:
    """The run with the time at which its last cycle was first read; with None if no reading tells.

    After a gap in the readings the time is estimated from the last reading before it, and flagged.
    """
    last = db.execute(
        "SELECT ts, cycles FROM samples WHERE run_id = ?1 AND cycles >= "
        "min(?2, (SELECT max(cycles) FROM samples WHERE run_id = ?1)) ORDER BY number LIMIT 1",
        [run.id, run.cycles],
    ).fetchone()
    if last is None:
        return replace(run, ended_ts=None)
    seen, counted = last
    if not run.frequency:
        return replace(run, ended_ts=seen)
    # A person may give more cycles than were ever read.
    if (unread := (run.cycles - counted) / run.frequency) > LATE_SECONDS:
        due = seen + unread
        return _estimated(run, due) if due <= (run.ended_ts or due) else replace(run, ended_ts=None)
    before = db.execute(
        "SELECT ts, cycles FROM samples WHERE run_id = ? AND ts < ? ORDER BY number DESC LIMIT 1",
        [run.id, seen - BACKLOG_SECONDS],
    ).fetchone()
    since, cycles = before or (run.started_ts or seen, 0)
    unread = (run.cycles - cycles) / run.frequency
    if seen - (since + unread) <= LATE_SECONDS:
        return replace(run, ended_ts=seen)
    if before is not None and not _resumed_since(db, run, since):
        return _estimated(run, since + unread)
    # The machine was started at an unknown time. Only if it then ran briefly can the end have been watched.
    return replace(run, ended_ts=seen if unread <= LATE_SECONDS else None)


def _estimated(run: RunRecord, ts: float) -> RunRecord:
    return replace(run, ended_ts=ts, flags=tuple(dict.fromkeys((*run.flags, "end_estimated"))))


def _resumed_since(db: Database, run: RunRecord, ts: float) -> bool:
    query = "SELECT 1 FROM events WHERE run_id = ? AND type = 'run_resumed' AND ts > ?"
    return db.execute(query, [run.id, ts]).fetchone() is not None


def undeclared_end_time(db: Database, rig: str, quiet_seconds: float) -> float | None:
    """When the rig's last undeclared test was seen to end; None if the agent had only just begun to look."""
    (seen,) = db.execute(
        "SELECT max(ts) FROM events WHERE rig = ? AND type = 'undeclared_test'", [rig]
    ).fetchone()
    if seen is None:
        return None
    blind = db.execute(
        "SELECT 1 FROM events WHERE (type = 'agent_started' OR "
        "(type IN ('link_restored', 'relay_started', 'readings_lost') AND rig = ?)) AND ts BETWEEN ? AND ?",
        [rig, seen - quiet_seconds - LATE_SECONDS, seen + LATE_SECONDS],
    ).fetchone()
    undated = db.execute(
        "SELECT json_extract(details, '$.time_estimated') FROM events "
        "WHERE type = 'relay_started' AND rig = ? AND ts <= ? ORDER BY seq DESC LIMIT 1",
        [rig, seen],
    ).fetchone()
    return None if blind or (undated and undated[0]) else float(seen)
