"""The database as the outbox of every destination."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

from sqlite_utils import Database

from rig_agent.publishing.messages import Event
from rig_agent.publishing.to_messages import event_message
from rig_agent.store.async_store import Store
from rig_agent.store.events import (
    change_retries,
    delivered,
    events_after,
    events_to_retry,
    log_event,
    mark_delivered,
)


@dataclass(frozen=True)
class StoredOutbox:
    store: Store

    async def unsent(self, consumer: str, limit: int) -> Sequence[Event]:
        events = await self.store.read(lambda db: events_after(db, delivered(db, consumer), limit))
        return [event_message(event) for event in events]

    async def mark_sent(self, consumer: str, seq: int) -> None:
        await self.store.write(partial(mark_delivered, consumer=consumer, seq=seq))

    async def retries(self, consumer: str) -> Sequence[Event]:
        events = await self.store.read(partial(events_to_retry, consumer=consumer))
        return [event_message(event) for event in events]

    async def change_retries(
        self, consumer: str, added: Collection[int], removed: Collection[int], expired: str | None
    ) -> None:
        def change(db: Database) -> None:
            change_retries(db, consumer, added, removed)
            if expired:
                log_event(db, "delivery_expired", expired)

        await self.store.write(change)
