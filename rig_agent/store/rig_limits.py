"""Storing the limits of rigs that were lowered on the page, with the lab file's value at that time."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from sqlite_utils import Database

from rig_agent.store.campaign_settings import KeyChange
from rig_agent.store.events import log_event
from rig_agent.store.reading import to_json

LIMIT_UNITS = {"max_force": "kN", "max_moment": "N·m"}


@dataclass(frozen=True)
class LoweredLimit:
    rig: str
    key: str
    value: float
    file_value: float | None


def lowered_limits(db: Database) -> list[LoweredLimit]:
    return [LoweredLimit(*row) for row in db.execute("SELECT rig, key, value, file_value FROM rig_limits")]


def save_limit(db: Database, rig: str, key: str, value: float | None, file_value: float | None) -> None:
    """None takes the limit back to the lab file's."""
    db.execute("DELETE FROM rig_limits WHERE rig = ? AND key = ?", [rig, key])
    if value is not None:
        db.execute("INSERT INTO rig_limits VALUES (?, ?, ?, ?)", [rig, key, value, file_value])


def limit_text(key: str, value: float | None) -> str:
    return "no limit" if value is None else f"{value:g} {LIMIT_UNITS[key]}"


def log_limit_changes(
    db: Database, rig: str, changes: Sequence[KeyChange], reason: str, needs_person: bool = False
) -> str:
    """Gives the event's text without its reason."""
    parts = [
        f"{one.key} from {limit_text(one.key, one.old)} to {limit_text(one.key, one.new)}" for one in changes
    ]
    text = f"Changed the limits of {rig}: {'; '.join(parts)}."
    details: dict[str, object] = {"changes": to_json([asdict(one) for one in changes]), "reason": reason}
    log_event(
        db, "limits_changed", f"{text} Reason: {reason}", needs_person=needs_person, rig=rig, details=details
    )
    return text
