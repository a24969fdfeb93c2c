"""Receipts of requests, stored with their effect, so that a request that is repeated does a thing once."""

import hashlib
import time
from dataclasses import dataclass
from typing import Self

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.action_types import Action, Receipt


@dataclass(frozen=True)
class StoredRequest:
    key: str | None
    fingerprint: str

    @classmethod
    def of(cls, action: Action, key: str | None) -> Self:
        # Defaults are left out, so that a field added later changes no stored fingerprint.
        text = type(action).__name__ + action.model_dump_json(exclude_defaults=True)
        return cls(key, hashlib.sha256(text.encode()).hexdigest())

    def check_same(self, fingerprint: str) -> None:
        if fingerprint != self.fingerprint:
            raise InputError(f"The key {self.key!r} was used for another request. Give each request its own.")

    def earlier_receipt(self, db: Database) -> Receipt | None:
        row = db.execute(
            "SELECT fingerprint, text, run_id FROM requests WHERE key = ?", [self.key]
        ).fetchone()
        if row is None:
            return None
        self.check_same(row[0])
        return Receipt(text=row[1], run_id=row[2], repeated=True)

    def save_receipt(self, db: Database, text: str, run_id: int | None = None) -> Receipt:
        if self.key is not None:
            db.execute(
                "INSERT OR IGNORE INTO requests VALUES (?, ?, ?, ?, ?)",
                [self.key, self.fingerprint, time.time(), text, run_id],
            )
        return Receipt(text=text, run_id=run_id)

    def amend(self, db: Database, text: str) -> None:
        """What followed the commit went otherwise than the receipt says."""
        db.execute("UPDATE requests SET text = ? WHERE key = ?", [text, self.key])
