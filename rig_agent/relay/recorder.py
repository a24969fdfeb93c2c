"""Reads the machine, and numbers and times what it says. It judges nothing, and never waits for the disk."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from rig_agent.drivers import Link
from rig_agent.drivers.contract import LinkError, Reading
from rig_agent.drivers.inspection import InspectedValue
from rig_agent.drivers.quantities import working_unit
from rig_agent.drivers.relayed import link_facts
from rig_agent.relay.buffer import RelayBuffer
from rig_agent.relay.protocol import RelayEntry
from rig_agent.relay.ranks import is_turn

FAILED_READS_TO_WARN = 3
QUICK_READINGS = 3  # in a row, without a pause
READINGS_IN_AN_ENTRY = 10
EARLIER_ROWS = 2000
FIRST_READS = 200  # of a log, at most, to reach its end
SHORTEST_PAUSE_SECONDS = 0.05  # before a reading that an agent asks for out of turn
MAX_ERROR_LENGTH = 500

log = logging.getLogger(__name__)


class Recorder:
    """`entries` wait for the buffer, and `recorded` is set when there are some."""

    def __init__(self, link: Link, buffer: RelayBuffer, report: Callable[[str], None]) -> None:
        self.entries: list[RelayEntry] = []
        self.recorded = asyncio.Event()
        self.poll_seconds = buffer.progress.poll_seconds
        self.last = buffer.progress.last
        self.error: str | None = None
        self._link, self._now, self._report = link, buffer.now, report
        self._number = self._failed_reads = 0
        self._has_read = False
        self._wanted = asyncio.Event()
        self._log_is_new = buffer.is_new and link.driver.profile.protocol == "log"

    def read_now(self) -> None:
        self._wanted.set()

    def values(self) -> tuple[InspectedValue, ...]:
        """As last received, for `probe`."""
        sample, origin = self._link.driver.last_sample, self._link.driver.source.origin
        return tuple(
            InspectedValue(name, origin(name), raw, _finite(sample.values.get(name)), working_unit(name))
            for name, raw in sample.raw.items()
        )

    async def poll(self) -> None:
        """Until cancelled. Nothing that the machine sends ends this."""
        quick_readings, loop = 0, asyncio.get_running_loop()
        while True:
            began, before = loop.time(), self.last
            self._wanted.clear()
            await self._read()
            # A stop is judged from two readings, and some machines show a trip only for a moment.
            turned = before is not None and self.last is not None and is_turn(before, self.last)
            turned = turned and not self._link.driver.profile.reports_once
            quick_readings = quick_readings + 1 if turned else 0
            if 0 < quick_readings <= QUICK_READINGS:
                await asyncio.sleep(0)
                continue
            await asyncio.sleep(min(SHORTEST_PAUSE_SECONDS, max(began + self.poll_seconds - loop.time(), 0)))
            with suppress(TimeoutError):
                async with asyncio.timeout_at(began + self.poll_seconds):
                    await self._wanted.wait()

    async def _read(self) -> None:
        asked = self._now()
        try:
            readings = await self._link.driver.read()
            if self._log_is_new:
                readings = await self._last_row(asked, readings)
        except LinkError as error:
            self._record_failure(asked, str(error))
        except Exception as error:
            if not self._failed_reads:
                log.exception("Reading the machine failed, and is tried again.")
            self._record_failure(asked, f"A fault in woehler itself: {error!r}.")
        else:
            self._record(asked, readings)

    async def _last_row(self, asked: float, first: Sequence[Reading]) -> Sequence[Reading]:
        """The rows before it are recorded as `earlier`: a buffer that was deleted may have held them."""
        self._log_is_new, rows = False, deque(first, EARLIER_ROWS)
        with suppress(LinkError):  # the next read meets it again
            for _ in range(FIRST_READS if rows else 0):
                if not (more := await self._link.driver.read()):
                    break
                rows.extend(more)
        answered, earlier = self._now(), [replace(row, raw={}) for row in rows][:-1]
        for start in range(0, len(earlier), READINGS_IN_AN_ENTRY):
            part = earlier[start : start + READINGS_IN_AN_ENTRY]
            self._append(asked=asked, answered=answered, readings=part, earlier=True)
        return list(rows)[-1:]

    def _record(self, asked: float, received: Sequence[Reading]) -> None:
        answered, readings = self._now(), [replace(reading, raw={}) for reading in received]
        if self._failed_reads >= FAILED_READS_TO_WARN:
            self._report("The machine answers again.")
        if readings:
            if not self._has_read:
                self._report(f"The machine's counter shows {readings[-1].count:,.12g} cycles.")
            self.last, self._has_read = readings[-1], True
        self._failed_reads, self.error = 0, None
        for start in range(0, len(readings) or 1, READINGS_IN_AN_ENTRY):
            self._append(
                asked=asked,
                answered=answered,
                readings=readings[start : start + READINGS_IN_AN_ENTRY],
                standing=None if readings else self.last,
                link=link_facts(self._link),
            )

    def _record_failure(self, asked: float, why: str) -> None:
        self._failed_reads += 1
        self.error = why[:MAX_ERROR_LENGTH].encode(errors="replace").decode()
        if self._failed_reads == FAILED_READS_TO_WARN:
            log.warning("The machine cannot be read. %s", self.error)
        self._append(asked=asked, answered=self._now(), error=self.error)

    def _append(self, **content: object) -> None:
        self._number += 1
        usual = {"number": self._number, "poll_seconds": self.poll_seconds}
        self.entries.append(RelayEntry.model_validate(usual | content))
        self.recorded.set()


def _finite(value: float | str | None) -> float | str | None:
    if value is None or isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None
