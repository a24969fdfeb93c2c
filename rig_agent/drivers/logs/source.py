"""Logs are read in a thread, since a network share can hang for minutes."""

import asyncio
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path

from rig_agent.drivers.channel import cause
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.logs.folders import why_no_log
from rig_agent.drivers.logs.follower import After, LogFollower
from rig_agent.drivers.logs.profile import LogProfile
from rig_agent.drivers.source import RawSample

Polled = list[RawSample] | Exception


class LogSource:
    def __init__(self, profile: LogProfile, place: Path, after: After | None) -> None:
        self._follower = LogFollower(profile, place, after)
        self._profile, self._place, self._timeout = profile, place, profile.timeout
        self._pending: asyncio.Future[Polled] | None = None

    async def samples(self) -> Sequence[RawSample]:
        # A read that outlasts its caller is kept for the next, or its rows would be lost.
        if self._pending is None:
            result: Future[Polled] = Future()
            self._pending = asyncio.wrap_future(result)
            # A daemon, so that a hanging share neither fills a pool nor holds up the agent's exit.
            threading.Thread(target=self._poll, args=(result,), name="log", daemon=True).start()
        pending = self._pending
        await asyncio.wait([pending], timeout=self._timeout)
        if not pending.done():
            raise LinkError(f"{self._place} could not be read within {self._timeout:g} s.")
        self._pending, polled = None, pending.result()
        if isinstance(polled, OSError):
            raise LinkError(f"Cannot read {polled.filename or self._place}: {cause(polled)}.") from polled
        if isinstance(polled, Exception):
            raise polled
        return polled

    def origin(self, name: str) -> str:
        file = self._follower.file
        found = file.table.columns.found if file and file.table.columns else {}
        column = found.get(name) or found.get(name.rpartition("_")[0])
        if column is None:
            return "file"
        unit = column.value.unit or ""
        return column.heading if unit in column.heading else f"{column.heading} ({unit})"

    @property
    def left_out(self) -> str | None:
        file = self._follower.file
        return file.left_out if file else None

    def why_empty(self) -> str:
        """Why there is no row yet. It may search the folder, so call it in a thread."""
        file, profile = self._follower.file, self._profile
        if file is None and self._place.is_dir():
            return why_no_log(self._place, profile.log.files)
        where = file.path if file else self._place
        return f"{where} holds no row that profile {profile.name} can read. Has a test begun?"

    async def close(self) -> None:
        """No file is held open."""

    def _poll(self, result: Future[Polled]) -> None:
        try:
            result.set_result(self._follower.poll())
        except Exception as error:
            result.set_result(error)
