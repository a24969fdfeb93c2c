"""The lines that a machine sends, handed to each rig that listens: the stations of a machine share them."""

import asyncio
import ipaddress
from collections import deque
from dataclasses import dataclass

from rig_agent.drivers.channel import KEEP_ALIVE_PROBES, KEEP_ALIVE_SECONDS, Channel
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.lines.dialect import Dialect

MAX_WAITING_LINES = 50_000
# After so long a silence, keep-alive would have ended a connection whose other end has gone.
PROBED_SECONDS = KEEP_ALIVE_SECONDS * (KEEP_ALIVE_PROBES + 2.0)


@dataclass(frozen=True)
class HeardLine:
    text: str
    whole: bool  # False: it was the first after a break, and may lack its beginning


Inbox = deque[HeardLine | LinkError]


def _is_this_computer(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class LineFeed:
    """Each listener has an inbox. A lost link that one of them meets is put into those of the others."""

    def __init__(self, channel: Channel, dialect: Dialect) -> None:
        self.channel, self._dialect = channel, dialect
        self.is_open = False
        self.heard_at = 0.0  # on the loop's clock: the last line, or the opening
        self._inboxes: list[Inbox] = []
        self._breaks = 0

    def new_inbox(self) -> Inbox:
        self._inboxes.append(deque(maxlen=MAX_WAITING_LINES))
        return self._inboxes[-1]

    @property
    def in_step(self) -> bool:
        """Whether the next line will be a whole one."""
        return self._breaks == self.channel.breaks

    @property
    def silent_seconds(self) -> float:
        return asyncio.get_running_loop().time() - self.heard_at

    @property
    def detection_seconds(self) -> float:
        """How long it can take for a lost connection to show."""
        place = self.channel.place
        return PROBED_SECONDS if place.port and not _is_this_computer(place.name) else 0.0

    async def open(self, timeout: float) -> None:
        async with self.channel.lock:
            self.distribute()
            breaks = self.channel.breaks
            await self.channel.open(timeout)
            self.is_open = True
            if self.channel.breaks != breaks:
                self.heard_at = asyncio.get_running_loop().time()

    async def give_up(self) -> None:
        """End a connection that may be half open. The next read makes a new one."""
        self.is_open = False
        await self.channel.on_timeout()

    def distribute(self) -> None:
        for text in self._dialect.take_lines(self.channel.buffer):
            line, self._breaks = HeardLine(text, self.in_step), self.channel.breaks
            self.heard_at = asyncio.get_running_loop().time()
            for inbox in self._inboxes:
                inbox.append(line)

    def note_silence(self) -> None:
        """After a silence, the next line is a whole one."""
        if not self.channel.buffer:
            self._breaks = self.channel.breaks

    def report_loss(self, error: LinkError, finder: Inbox) -> None:
        self.is_open = False
        self.distribute()
        for inbox in self._inboxes:
            if inbox is not finder and not (inbox and isinstance(inbox[-1], LinkError)):
                inbox.append(error)
