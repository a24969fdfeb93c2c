"""The agent's one connection, in a thread of its own, so that the event loop never waits for the disk."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar

from sqlite_utils import Database

from rig_agent.attribution import attributed, current_operator
from rig_agent.store.events import StoredEvent, events_after, last_seq
from rig_agent.store.files import (
    BUSY_SECONDS,
    StoreError,
    as_store_error,
    exclusive_agent_lock,
    open_to_write,
    transaction,
)
from rig_agent.store.schema import FORMAT

T = TypeVar("T")
EventListener = Callable[[Sequence[StoredEvent]], None]
TroubleListener = Callable[[str | None], None]

RECOVERY_SECONDS = 1.5


class Store:
    """Runs functions of the database one at a time, in the order asked.

    `on_events` is given every event once it is committed, in order, whichever process wrote it.
    `on_trouble` is told why writes fail, and None when they work again.
    """

    def __init__(
        self,
        path: Path,
        db: Database,
        thread: ThreadPoolExecutor,
        seq: int,
        on_events: EventListener,
        on_trouble: TroubleListener,
    ) -> None:
        self.path = path
        self.seq = seq
        self.trouble: str | None = None
        self.on_events, self._on_trouble = on_events, on_trouble
        self._db, self._thread = db, thread
        self._failing, self._failed_at = False, -math.inf

    async def read(self, work: Callable[[Database], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._read, work)

    async def write(self, work: Callable[[Database], T]) -> T:
        """Commit all of `work` or none of it. Raises StoreError if the file cannot take it now."""
        loop, work = asyncio.get_running_loop(), attributed(work, current_operator())
        try:
            result, events = await loop.run_in_executor(self._thread, self._write, work, self.seq)
        except StoreError as error:
            self._failed_at = time.monotonic()
            self._set_trouble(str(error))
            raise
        # On a nearly full disk, small writes succeed between the large ones that fail.
        if time.monotonic() - self._failed_at > RECOVERY_SECONDS:
            self._set_trouble(None)
        self._notify_events(events)
        return result

    async def catch_up(self) -> None:
        """Pass on the events that another process has committed, and check whether writes work again."""
        if self.trouble is not None and time.monotonic() - self._failed_at > RECOVERY_SECONDS:
            await self.write(lambda db: db.execute(f"PRAGMA user_version = {FORMAT}").close())
        seq = self.seq
        self._notify_events(await self.read(lambda db: events_after(db, seq)))

    def _read(self, work: Callable[[Database], T]) -> T:
        with as_store_error(self.path), self._db.atomic():
            return work(self._db)

    def _write(self, work: Callable[[Database], T], seq: int) -> tuple[T, list[StoredEvent]]:
        # Once a lock has outlasted one wait, the writes queued behind it must not each wait again.
        self._db.execute(f"PRAGMA busy_timeout = {10 if self._failing else int(1000 * BUSY_SECONDS)}")
        try:
            with as_store_error(self.path), transaction(self._db):
                done = work(self._db), events_after(self._db, seq)
        except StoreError:
            self._failing = True
            raise
        self._failing = False
        return done

    def _notify_events(self, events: Sequence[StoredEvent]) -> None:
        if new := [event for event in events if event.seq > self.seq]:
            self.seq = new[-1].seq
            self.on_events(new)

    def _set_trouble(self, trouble: str | None) -> None:
        if trouble != self.trouble:
            self.trouble = trouble
            self._on_trouble(trouble)


@asynccontextmanager
async def agent_store(
    path: Path,
    on_events: EventListener = lambda events: None,
    on_trouble: TroubleListener = lambda trouble: None,
) -> AsyncIterator[Store]:
    """Open a database as its only agent."""
    loop = asyncio.get_running_loop()
    with exclusive_agent_lock(path), ThreadPoolExecutor(1, thread_name_prefix="store") as thread:
        db = await loop.run_in_executor(thread, lambda: open_to_write(path, as_agent=True))
        try:
            seq = await loop.run_in_executor(thread, last_seq, db)
            yield Store(path, db, thread, seq, on_events, on_trouble)
        finally:
            thread.submit(db.close)
