"""Events on their way out: from durable storage to one consumer, in order, at least once."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Protocol

from rig_agent.live.board import AgentBoard
from rig_agent.live.messages import Event

BATCH = 200
LOOK_SECONDS = 2.0

log = logging.getLogger(__name__)


class Outbox(Protocol):
    """Committed events, with a durable mark for each consumer of how far it has come."""

    async def unsent(self, consumer: str, limit: int) -> Sequence[Event]:
        """The oldest events past the consumer's mark, in order of `seq`."""
        ...

    async def mark_sent(self, consumer: str, seq: int) -> None: ...


class Courier:
    """Hands one consumer its events. It also remembers in memory what went, so that a store that cannot
    take the mark (a full disk) causes no repeats while the agent lives."""

    def __init__(self, board: AgentBoard, outbox: Outbox, consumer: str) -> None:
        self._board, self._outbox, self._consumer = board, outbox, consumer
        self._bell = board.event_bell()
        self._sent = self._marked = -1
        self._troubled = False

    async def run(self, send: Callable[[Event], Awaitable[None]], closing: asyncio.Event) -> None:
        """Send until `closing` is set and nothing is left. What `send` raises ends it; nothing is lost."""
        while True:
            last_round = closing.is_set()
            self._bell.clear()
            events = await self._unsent()
            for event in events:
                await send(self._board.stamp(event))
                self._sent = event.seq
            if events:
                continue
            if last_round:
                return
            # Looking now and then also finds what another process committed, such as an import.
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_SECONDS):
                    await self._bell.wait()

    def wake(self) -> None:
        self._bell.set()

    async def _unsent(self) -> list[Event]:
        trouble = None
        try:
            if self._marked < self._sent:
                await self._outbox.mark_sent(self._consumer, self._sent)
                self._marked = self._sent
        except Exception as error:
            trouble = error
        try:
            events = await self._outbox.unsent(self._consumer, BATCH)
        except Exception as error:
            trouble, events = error, ()
        if trouble and not self._troubled:
            log.warning(
                "The outbox for %s cannot be used, and will be tried again: %s", self._consumer, trouble
            )
        self._troubled = trouble is not None
        return [event for event in events if event.seq > self._sent]
