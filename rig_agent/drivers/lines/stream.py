"""Listening to a machine that sends lines unasked. Nothing is ever sent to it."""

import asyncio
from collections.abc import Sequence

from rig_agent.drivers.channel import Channel
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.lines.dialect import Dialect
from rig_agent.drivers.lines.profile import StreamProfile
from rig_agent.drivers.source import RawSample

LISTEN_SECONDS = 0.1
MAX_SILENT_READS = 600  # in a row, after which a socket may be half open and is opened anew


class StreamSource:
    def __init__(self, profile: StreamProfile, channel: Channel, timeout: float) -> None:
        self._profile, self._channel, self._timeout = profile, channel, timeout
        self._dialect = Dialect(profile)
        self._template = self._dialect.template(profile.line)
        self._breaks = self._silent_reads = 0
        self._unreadable = ""

    async def samples(self) -> Sequence[RawSample]:
        channel, loop = self._channel, asyncio.get_running_loop()
        if samples := self._take():  # what came before a connection was lost may hold the end of the run
            return samples
        await channel.open(self._timeout)
        # The line that is cut by the opening does not count, so the first takes up to twice as long.
        timeout = self._timeout * (1 if self._breaks == channel.breaks else 2)
        if self._profile.only_changes:
            timeout = LISTEN_SECONDS  # nothing is due, and a person's action waits for this to end
        deadline = loop.time() + timeout
        while not (samples := self._take()):
            if not await channel.wait(deadline):
                if self._profile.only_changes and not self._unreadable:
                    await self._count_silent_read()
                    return []
                await channel.on_timeout()
                unreadable, self._unreadable = self._unreadable, ""
                problem = (
                    f"{unreadable[:120]!a}, but no line like {self._profile.line!r},"
                    if unreadable
                    else "no line"
                )
                raise LinkError(f"{channel.place} sent {problem} within {timeout:g} s.")
        self._unreadable, self._silent_reads = "", 0
        return samples

    async def _count_silent_read(self) -> None:
        if not self._channel.buffer:
            self._breaks = self._channel.breaks  # after a silence, the next line is a whole one
        self._silent_reads += 1
        if self._silent_reads % MAX_SILENT_READS == 0:
            await self._channel.on_timeout()

    def origin(self, name: str) -> str:
        return "line"

    def _take(self) -> list[RawSample]:
        lines = self._dialect.take_lines(self._channel.buffer)
        if lines and self._breaks != self._channel.breaks:
            self._breaks = self._channel.breaks
            if not self._profile.lines.checksum:
                del lines[0]  # the end of "12345,…" would pass for "345,…"
        samples = []
        for line in lines:
            text = self._dialect.unsealed(line)
            if text is not None and (fields := self._template.match(text)) is not None:
                samples.append(RawSample())
                self._dialect.fill(samples[-1], fields)
            elif not self._dialect.is_ignored(line):
                self._unreadable = line
        return samples
