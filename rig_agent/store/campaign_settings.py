"""Storing a campaign's settings: those in force, those of the lab file, and whether it is archived."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from sqlite_utils import Database

from rig_agent.store.reading import to_json

CampaignKeys = Mapping[str, Any]


class ArchiveState(IntEnum):
    """The column `campaigns.archived`."""

    OPEN = 0
    ARCHIVED = 1
    NOT_IN_FILE = 2  # archived until the lab file has it again, or a person restores it


@dataclass(frozen=True)
class StoredSettings:
    """`settings` is None before an agent has run on the campaign, and `file_settings` if no file gave it."""

    name: str
    unit: str
    plan_json: str
    settings: CampaignKeys | None
    file_settings: CampaignKeys | None
    archived: ArchiveState
    finished: bool
    results: int
    created_ts: float

    @property
    def rigs(self) -> list[str]:
        """Those that it last had, whether its settings name them or not."""
        return [rig["name"] for rig in json.loads(self.plan_json).get("rigs", ())]


@dataclass(frozen=True)
class KeyChange:
    """None stands for a key that is not given, and so has its default.

    >>> print(KeyChange("runout_cycles", None, 5e6), "|", KeyChange("rigs", ["a"], ["a", "b"]))
    runout_cycles from the default to 5000000 | rigs from ["a"] to ["a", "b"]
    """

    key: str
    old: Any
    new: Any

    def __str__(self) -> str:
        return f"{self.key} from {_shown(self.old)} to {_shown(self.new)}"


def _shown(value: object) -> str:
    if value is None:
        return "the default"
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def change_text(name: str, changes: Sequence[KeyChange], reason: str) -> str:
    return f"Changed campaign {name}: {'; '.join(map(str, changes))}." + f" Reason: {reason}" * bool(reason)


def stored_settings(db: Database) -> dict[str, StoredSettings]:
    """Of every campaign, in the order of their making."""
    rows = db.execute(
        "SELECT name, unit, plan, settings, file_settings, archived, finished IS NOT NULL, "
        "(SELECT count(*) FROM runs JOIN specimens ON specimens.id = specimen_id "
        "WHERE campaign_id = campaigns.id AND status = 'finished'), created_ts FROM campaigns ORDER BY id"
    )
    return {
        name: StoredSettings(
            name, unit, plan, _keys(own), _keys(file), ArchiveState(archived), bool(finished), results, ts
        )
        for name, unit, plan, own, file, archived, finished, results, ts in rows
    }


def _keys(text: str | None) -> CampaignKeys | None:
    return None if text is None else dict(json.loads(text))


def save_settings(
    db: Database,
    name: str,
    settings: CampaignKeys,
    file_settings: CampaignKeys | None,
    archived: ArchiveState,
) -> None:
    db.execute(
        "UPDATE campaigns SET settings = ?, file_settings = ?, archived = ? WHERE name = ?",
        [to_json(settings), None if file_settings is None else to_json(file_settings), int(archived), name],
    )
