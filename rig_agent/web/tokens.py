"""Which tokens are valid now, and what each permits: the shared `WOEHLER_TOKEN`, and the named ones."""

import asyncio
import hmac
import math
import sqlite3
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from starlette.requests import HTTPConnection
from starlette.responses import Response

from fatigue_core.errors import InputError
from rig_agent.publishing.settings import WebSettings, is_loopback
from rig_agent.store.files import snapshot
from rig_agent.store.tokens import TokenRecord, browser_key, read_tokens, stored_hash, tokens_in

COOKIE_SECONDS = 90 * 86400


@dataclass(frozen=True)
class Access:
    """What a request may do. `operator` is the name of its token, if it has a named one."""

    operator: str | None = None
    read_only: bool = False
    signed_in: bool = False


def shared_token(settings: WebSettings, database: Path | None) -> str | None:
    """`WOEHLER_TOKEN`. Refused if the page would be open beyond this computer."""
    return settings.token(named_tokens=database is not None and bool(read_tokens(database)))


def _cookie_name(seed: str) -> str:
    """Browsers share cookies between ports: agents on one computer need different names."""
    return "woehler-" + hmac.new(seed.encode(errors="replace"), b"name", "sha256").hexdigest()[:8]


class TokenChecker:
    """Named tokens are read again from `database`, since a command changes them while the agent runs."""

    def __init__(self, settings: WebSettings, database: Path | None = None) -> None:
        shared = shared_token(settings, database)
        self._database, self._local = database, is_loopback(settings.host)
        self._shared_key = shared and browser_key(shared)
        self._shared_cookie = _cookie_name(self._shared_key or "")
        self._named_cookie = _cookie_name(f"named {database and database.resolve()}")
        self._named = read_tokens(database) if database else []
        self._reading, self._read_at = asyncio.Lock(), -math.inf

    @property
    def required(self) -> bool:
        return bool(self._shared_key or self._named or not self._local)

    async def refresh(self, max_age: float = 0.0) -> None:
        """While the database cannot be read, the last list holds: a machine must still be stoppable."""
        oldest = time.monotonic() - max_age
        async with self._reading:
            if self._database is not None and self._read_at <= oldest:
                began = time.monotonic()
                with suppress(InputError, sqlite3.Error):
                    self._named = await asyncio.to_thread(_stored_tokens, self._database)
                self._read_at = began

    def access(self, connection: HTTPConnection) -> Access | None:
        """None if the request has no valid token, and needs one."""
        if not self.required:
            return Access()
        scheme, _, shown = connection.headers.get("authorization", "").partition(" ")
        keys = [browser_key(shown.strip())] if scheme.lower() == "bearer" else []
        keys += [connection.cookies.get(name, "") for name in (self._named_cookie, self._shared_cookie)]
        return next(filter(None, map(self._access_of, keys)), None)

    def sign_in(self, token: str, answer: Response) -> bool:
        """Set the cookie of a valid token. It is derived from the token, which no browser keeps."""
        key = browser_key(token.strip())
        if (access := self._access_of(key)) is None:
            return False
        own, other = self._named_cookie, self._shared_cookie
        if access.operator is None:
            own, other = other, own
        answer.set_cookie(own, key, max_age=COOKIE_SECONDS, httponly=True, samesite="strict")
        answer.delete_cookie(other, httponly=True, samesite="strict")
        return True

    def sign_out(self, answer: Response) -> None:
        for name in (self._named_cookie, self._shared_cookie):
            answer.delete_cookie(name, httponly=True, samesite="strict")

    def _access_of(self, key: str) -> Access | None:
        hashed = stored_hash(key)
        named = next((token for token in self._named if hmac.compare_digest(token.hash, hashed)), None)
        if named is not None:  # a named token stays one, also where it has been put in WOEHLER_TOKEN
            return Access(named.name, named.read_only, True) if named.revoked_ts is None else None
        if self._shared_key and hmac.compare_digest(stored_hash(self._shared_key), hashed):
            return Access(signed_in=True)
        return None


def _stored_tokens(database: Path) -> list[TokenRecord]:
    """Unlike `read_tokens`, this refuses a file that has gone, which must not open the agent."""
    with snapshot(database) as db:
        return tokens_in(db)
