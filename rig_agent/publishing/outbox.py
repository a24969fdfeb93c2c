"""Events on their way out: from durable storage to one destination, at least once.

They go in order. Only an event that the destination refuses is passed by later ones, and tried again.
"""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from rig_agent.publishing.destination import DeliveryStatus, Destination, DestinationUnavailable, EventRefused
from rig_agent.publishing.messages import Event
from rig_agent.publishing.state_cache import AgentStateCache

BATCH = 200
POLL_SECONDS = 2.0
FIRST_RETRY_SECONDS = 0.5
UNAVAILABLE_RETRY_SECONDS = 10.0
REFUSED_RETRY_SECONDS = (30.0, 300.0)
EXPIRED_SHOWN_SECONDS = 24 * 3600.0

SendEvent = Callable[[Event], Awaitable[None]]

log = logging.getLogger(__name__)


class Outbox(Protocol):
    """Committed events, with a durable mark for each consumer of how far it has come."""

    async def unsent(self, consumer: str, limit: int) -> Sequence[Event]:
        """The oldest events past the consumer's mark, in order of `seq`."""
        ...

    async def mark_sent(self, consumer: str, seq: int) -> None: ...


class RetryStore(Protocol):
    """The events that a consumer's mark has passed, though they have not been delivered."""

    async def retries(self, consumer: str) -> Sequence[Event]: ...

    async def change_retries(
        self, consumer: str, added: Collection[int], removed: Collection[int], expired: str | None
    ) -> None:
        """In one transaction. `expired` is the text of an event to record about those that were given up."""
        ...


@dataclass
class _Retry:
    event: Event
    reason: str = ""
    delay: float = 0.0
    due: float = 0.0
    # Until a later event gets through, the cause may be an outage, after which the order should hold.
    goes_first: bool = True


class _Closing(Exception):
    """The agent ends and the destination fails; the event stays in the outbox."""


class OutboxSender:
    """Hands one destination its events, and reports what keeps them from arriving.

    It also remembers in memory what went, so that a store that cannot take the mark (a full disk) causes
    no repeats while the agent lives. Without a `retry_store`, refused events are kept in memory alone.
    """

    def __init__(
        self,
        cache: AgentStateCache,
        outbox: Outbox,
        destination: Destination,
        retry_store: RetryStore | None = None,
    ) -> None:
        self.status = DeliveryStatus(cache, destination)
        self._cache, self._outbox, self._retry_store = cache, outbox, retry_store
        self._destination, self._name = destination, destination.name
        self._new_event = cache.event_flag()
        self._sent = self._marked = -1
        self._retries: dict[int, _Retry] = {}
        self._stored_retries: set[int] | None = None
        self._next_retry = 0.0
        self._failure: str | None = None
        self._expired: list[Event] = []
        self._expired_at = -math.inf
        self._is_new = self._store_failing = False

    async def run(self, send: SendEvent, closing: asyncio.Event) -> None:
        """Send until `closing` is set and nothing is left.

        `send` raises DestinationUnavailable or EventRefused. Its ConnectionError ends this; nothing is lost.
        """
        self._failure = None
        for retry in self._retries.values():
            retry.due = 0.0
        try:
            while True:
                last_round = closing.is_set()
                self._new_event.clear()
                events = await self._unsent()
                for event in events:
                    if self._destination.wants(event):
                        await self._send_new(send, event, closing)
                    self._sent = event.seq
                if events:
                    continue
                if last_round:
                    return
                if await self._send_due(send):
                    continue
                # Polling also finds what another process committed, such as an import.
                with suppress(TimeoutError):
                    async with asyncio.timeout(FIRST_RETRY_SECONDS if self._retries else POLL_SECONDS):
                        await self._new_event.wait()
        except _Closing:
            await self._unsent()

    def wake(self) -> None:
        self._new_event.set()

    async def _send_new(self, send: SendEvent, event: Event, closing: asyncio.Event) -> None:
        self._retries.pop(event.seq, None)
        delay = FIRST_RETRY_SECONDS
        while not self._expire(event):
            in_order = await self._send_earlier(send)
            error = await self._attempt(send, event)
            if error is None:
                for retry in self._retries.values():
                    if retry.goes_first:
                        retry.goes_first, retry.due = False, 0.0
                break
            if isinstance(error, EventRefused):
                if not (error.temporary and in_order and delay == FIRST_RETRY_SECONDS):
                    self._postpone(_Retry(event), error)
                    break
            else:
                delay = max(delay, error.retry_seconds)
            self._failure = str(error)
            await self._unsent()  # stores what has gone so far, since this may take days
            with suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await closing.wait()
            if closing.is_set():
                raise _Closing
            delay = min(2 * delay, UNAVAILABLE_RETRY_SECONDS)
        self._failure = None
        self._report()

    async def _send_earlier(self, send: SendEvent) -> bool:
        """Whether all that an outage left behind has now gone."""
        for retry in [retry for retry in self._retries.values() if retry.goes_first]:
            if not await self._send_again(send, retry):
                return False
        return True

    async def _send_due(self, send: SendEvent) -> bool:
        """Try one refused event, so that a new one never waits for more than that. True if it has gone."""
        now = time.monotonic()
        retry = next((retry for retry in self._retries.values() if retry.due <= now), None)
        return retry is not None and now >= self._next_retry and await self._send_again(send, retry)

    async def _send_again(self, send: SendEvent, retry: _Retry) -> bool:
        if not self._expire(retry.event):
            if error := await self._attempt(send, retry.event):
                self._postpone(retry, error)
                return False
            for other in self._retries.values():
                other.due = 0.0
        del self._retries[retry.event.seq]
        return True

    async def _attempt(self, send: SendEvent, event: Event) -> DestinationUnavailable | EventRefused | None:
        try:
            await send(self._cache.stamp(event))
        except (DestinationUnavailable, EventRefused) as error:
            return error
        except ConnectionError:
            raise
        except Exception as error:
            # Its text is left out, since it may hold a secret address.
            return EventRefused(f"Sending failed ({type(error).__name__}). Please report this as a bug.")
        return None

    def _postpone(self, retry: _Retry, error: DestinationUnavailable | EventRefused) -> None:
        least, most = REFUSED_RETRY_SECONDS
        pause = FIRST_RETRY_SECONDS
        if isinstance(error, DestinationUnavailable):
            least, pause = FIRST_RETRY_SECONDS, max(pause, error.retry_seconds)
        elif error.temporary:
            least = FIRST_RETRY_SECONDS
        else:
            retry.goes_first = False
        retry.reason, retry.delay = str(error), min(max(2 * retry.delay, least), most)
        retry.due, self._next_retry = time.monotonic() + retry.delay, time.monotonic() + pause
        self._retries[retry.event.seq] = retry

    def _expire(self, event: Event) -> bool:
        expired = time.time() - event.ts > self._destination.max_age_seconds
        if expired and not self._is_new:
            self._expired.append(event)
        return expired

    async def _unsent(self) -> list[Event]:
        store_error = None
        try:
            await self._save()
        except Exception as error:
            store_error = error
        try:
            events = await self._outbox.unsent(self._name, BATCH)
        except Exception as error:
            store_error, events = error, ()
        if store_error and not self._store_failing:
            log.warning(
                "The outbox for %s cannot be used, and will be tried again: %s", self._name, store_error
            )
        self._store_failing = store_error is not None
        if self._sent < 0 and events and events[0].seq == 1:
            self._is_new = True  # what was too old before it was first set up was never meant for it
        events = [event for event in events if event.seq > self._sent]
        self._is_new &= bool(events) and self._failure is None
        self._report()
        return events

    async def _save(self) -> None:
        """Refused events are stored before the mark passes them."""
        if self._stored_retries is None:
            stored = await self._retry_store.retries(self._name) if self._retry_store else ()
            self._retries = {event.seq: _Retry(event) for event in stored} | self._retries
            self._stored_retries = {event.seq for event in stored}
        waiting, expired = set(self._retries), self._expired_text()
        if expired:
            self._expired_at = time.monotonic()
            self.status.report("expired", expired)
        if self._retry_store and (expired or waiting != self._stored_retries):
            added, removed = waiting - self._stored_retries, self._stored_retries - waiting
            await self._retry_store.change_retries(self._name, added, removed, expired)
        self._stored_retries, self._expired = waiting, []
        if self._marked < self._sent:
            await self._outbox.mark_sent(self._name, self._sent)
            self._marked = self._sent

    def _expired_text(self) -> str | None:
        if not self._expired:
            return None
        hours, newest = self._destination.max_age_seconds / 3600, self._expired[-1]
        return (
            f"{_events(len(self._expired))} did not reach {self._destination.title} within {hours:g} hours, "
            f"and will not be sent. See the event log; the last was: {newest.text[:200]}"
        )

    def _report(self) -> None:
        title, problem = self._destination.title, None
        reasons = [retry.reason for retry in self._retries.values() if retry.reason]
        if self._failure:
            problem = f"{self._failure} Events are kept, and tried again."
        elif reasons:
            problem = f"{reasons[-1]} Kept for {title}, and tried again: {_events(len(self._retries))}."
        self.status.report("events", problem, solved=f"No more events wait for {title}.")
        if time.monotonic() - self._expired_at > EXPIRED_SHOWN_SECONDS:
            self.status.report("expired", None)


def _events(number: int) -> str:
    return f"{number:,} event{'s' * (number != 1)}"
