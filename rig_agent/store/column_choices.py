"""Choices of columns, saved by name, to read the next file of the same layout."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from rig_agent.store.files import snapshot


def save_column_choice(db: Database, name: str, hints: Mapping[str, Any]) -> None:
    """It replaces an earlier choice of that name."""
    db.execute(
        "INSERT OR REPLACE INTO column_choices (name, choices) VALUES (?, ?)", [name, json.dumps(hints)]
    )


def read_column_choices(path: Path) -> dict[str, dict[str, Any]]:
    """The hints of `read_results`, by name."""
    with snapshot(path) as db:
        rows = db.execute("SELECT name, choices FROM column_choices ORDER BY name")
        return {name: json.loads(text) for name, text in rows}
