"""Named tokens. Only a hash is stored, so neither the database nor a backup lets anybody in."""

import hashlib
import hmac
import secrets
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.attribution import operator_name
from rig_agent.store.events import log_event
from rig_agent.store.files import as_store_error, open_to_write, snapshot, stored_format, transaction


@dataclass(frozen=True)
class TokenRecord:
    """A revoked token keeps its row: while there is any row, every request needs a token."""

    name: str
    hash: str
    read_only: bool
    created_ts: float
    revoked_ts: float | None


def browser_key(token: str) -> str:
    """What a browser keeps in place of the token."""
    return hmac.new(token.encode(errors="replace"), b"page", "sha256").hexdigest()


def stored_hash(key: str) -> str:
    """Of a `browser_key`. A token has 256 random bits, so a slow or salted hash would add nothing."""
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def tokens_in(db: Database) -> list[TokenRecord]:
    rows = db.execute("SELECT name, hash, read_only, created_ts, revoked_ts FROM tokens ORDER BY id")
    return [TokenRecord(name, hash, bool(read_only), *times) for name, hash, read_only, *times in rows]


def read_tokens(path: Path) -> list[TokenRecord]:
    """None are in a file that does not exist, or that has the first format."""
    if stored_format(path) < 2:
        return []
    with snapshot(path) as db:
        return tokens_in(db)


def add_token(path: Path, name: str, read_only: bool = False) -> str:
    """Create a token, and return it. It cannot be shown again."""
    holder = operator_name(name)
    if holder is None:
        raise InputError("The token has no name. Name the person or the program that will use it.")
    token = f"woehler_{secrets.token_urlsafe(32)}"
    with _changing(path) as db:
        if known := _valid_named(db, holder):
            raise InputError(f"{known.name!r} has a token already. Revoke it first, or choose another name.")
        db.execute(
            "INSERT INTO tokens (name, hash, read_only, created_ts) VALUES (?, ?, ?, ?)",
            [holder, stored_hash(browser_key(token)), read_only, time.time()],
        )
        log_event(db, "token_added", f"Added a {'read-only ' * read_only}token for {holder}.")
    return token


def revoke_token(path: Path, name: str) -> str:
    with _changing(path) as db:
        token = _valid_named(db, operator_name(name) or "")
        if token is None:
            # The name is not repeated: it may be the token itself, given by mistake.
            names = ", ".join(one.name for one in _valid(db)) or "there are none"
            raise InputError(f"No valid token has that name. Choose one of: {names}.")
        db.execute("UPDATE tokens SET revoked_ts = ? WHERE hash = ?", [time.time(), token.hash])
        text = f"Revoked the token of {token.name}."
        log_event(db, "token_revoked", text)
        last = not _valid(db)
    return text + " It was the last named token. The agent still asks for a token." * last


def disable_tokens(path: Path) -> str:
    """Forget the revoked tokens, so that an agent on loopback asks for none again."""
    with _changing(path) as db:
        if names := ", ".join(token.name for token in _valid(db)):
            raise InputError(f"These tokens are still valid: {names}. Revoke them first.")
        text = "Named tokens are no longer in use."
        if db.execute("DELETE FROM tokens").rowcount:
            log_event(db, "tokens_disabled", text)
    return text


def _valid(db: Database) -> list[TokenRecord]:
    return [token for token in tokens_in(db) if token.revoked_ts is None]


def _valid_named(db: Database, name: str) -> TokenRecord | None:
    return next((token for token in _valid(db) if token.name.casefold() == name.casefold()), None)


@contextmanager
def _changing(path: Path) -> Iterator[Database]:
    with closing(open_to_write(path)) as db, as_store_error(path), transaction(db):
        yield db
