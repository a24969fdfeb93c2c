"""What a person found on a run: its fracture, notes and time of end. Call these within a transaction."""

import math
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.action_types import Settle
from rig_agent.store.events import log_run_event
from rig_agent.store.reading import campaign_in, to_json
from rig_agent.store.records import RunRecord
from rig_agent.store.runs import existing_run, store_correction

CLOCK_SLACK_SECONDS = 300.0  # between a person's watch and the agent's computer


@dataclass(frozen=True)
class Findings:
    """None keeps what the run has, and empty text clears it. A note is added, unless it is to replace."""

    note: str | None = None
    replace_note: bool = False
    fracture_location: str | None = None
    fracture_origin: str | None = None
    ended: datetime | None = None
    rig: str | None = None


def _moment(ts: float | None) -> str | None:
    return None if ts is None else f"{datetime.fromtimestamp(ts, UTC):%Y-%m-%d %H:%M:%S} UTC"


def _checked_end(run: RunRecord, ended: datetime) -> float:
    """A time without a zone is the agent's local time."""
    ts = ended.timestamp()
    if ts > time.time() + CLOCK_SLACK_SECONDS:
        raise InputError(f"The end, {_moment(ts)}, is in the future. Check the date and the time zone.")
    # A run that the agent did not follow may have been declared after it had ended.
    followed = run.source == "machine" and "undeclared" not in run.flags
    if followed and ts < (run.started_ts or ts) - CLOCK_SLACK_SECONDS:
        raise InputError(
            f"The end, {_moment(ts)}, is before the start, {_moment(run.started_ts)}. "
            "Check the date and the time zone."
        )
    return ts


def _with_findings(run: RunRecord, found: Findings) -> RunRecord:
    if found.note is not None:
        notes = [found.note] if found.replace_note else [run.note, found.note]
        run = replace(run, note="\n".join(filter(None, notes)))
    if found.fracture_location is not None:
        run = replace(run, fracture_location=found.fracture_location or None)
    if found.fracture_origin is not None:
        run = replace(run, fracture_origin=found.fracture_origin or None)
    if found.ended is not None:
        if run.under_way:
            raise InputError(f"Run {run.id} is still under way. Give its end when you settle it.")
        flags = tuple(flag for flag in run.flags if flag != "end_estimated")
        run = replace(run, ended_ts=_checked_end(run, found.ended), flags=flags)
    return run


def _on_rig(db: Database, run: RunRecord, name: str) -> RunRecord:
    if run.started_ts is not None or run.source == "machine":
        raise InputError(
            f"Run {run.id} was recorded on {run.rig}. If it ran elsewhere, withdraw it and enter it anew."
        )
    rigs = {rig.name: rig for rig in campaign_in(db, run.campaign).plan.rigs}
    if name not in rigs:
        known = f"Choose one of {', '.join(rigs)}, or add it" if rigs else "Add it"
        raise InputError(
            f"Rig {name!r} is not among the rigs of campaign {run.campaign!r}. {known} to those."
        )
    return replace(run, rig=name, frequency=rigs[name].frequency)


def _change(what: str, was: str | None, now: str | None) -> str:
    former = f" (was “{was}”)" if was else ""
    return f"{what} “{now}”{former}" if now else f"{what} cleared{former}"


def record_findings(db: Database, run_id: int, found: Findings) -> str:
    old = existing_run(db, run_id)
    new = _with_findings(old, found)
    if found.rig is not None and found.rig != old.rig:
        new = _on_rig(db, new, found.rig)
    pairs = {
        "rig": (old.rig, new.rig),
        "fracture location": (old.fracture_location, new.fracture_location),
        "crack origin": (old.fracture_origin, new.fracture_origin),
        "end": (_moment(old.ended_ts), _moment(new.ended_ts)),
        "note": (old.note, new.note) if found.replace_note else ("", found.note or ""),
    }
    changes = [_change(what, was, now) for what, (was, now) in pairs.items() if was != now]
    if not changes:
        return f"Run {run_id} of {old.specimen} is recorded so already."
    db.execute(
        "UPDATE runs SET note = ?, fracture_location = ?, fracture_origin = ?, ended_ts = ?, flags = ? "
        "WHERE id = ?",
        [new.note, new.fracture_location, new.fracture_origin, new.ended_ts, to_json(new.flags), run_id],
    )
    if new.rig != old.rig:
        db.execute("UPDATE runs SET rig = ?, frequency = ? WHERE id = ?", [new.rig, new.frequency, run_id])
    text = f"Recorded for run {run_id} of {old.specimen}: {'; '.join(changes)}."
    # For the test report, where replacing what was recorded is a correction.
    replaced = [
        {"key": what, "old": was, "new": now} for what, (was, now) in pairs.items() if was and was != now
    ]
    log_run_event(db, new, "run_annotated", text, more={"changes": to_json(replaced) if replaced else None})
    return text


def record_settlement(db: Database, action: Settle, declared_range: float, seen_end: float | None) -> None:
    """Complete a run that was just closed. Its `run_finished` event holds the reason already."""
    run = _with_findings(existing_run(db, action.run_id), Findings(action.reason))
    run = replace(run, ended_ts=run.ended_ts or seen_end)
    db.execute("UPDATE runs SET note = ?, ended_ts = ? WHERE id = ?", [run.note, run.ended_ts, run.id])
    if not math.isclose(run.stress_range, declared_range, rel_tol=1e-9):
        declared = replace(run, stress_range=declared_range)
        store_correction(db, campaign_in(db, run.campaign), declared, run, "It ran at another level.")
    found = action.model_dump(include={"fracture_location", "fracture_origin", "ended"})
    record_findings(db, run.id, Findings(**found))
