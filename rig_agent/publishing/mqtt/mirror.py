"""Fills a cache from a broker, for a page that has no agent of its own."""

import asyncio
import logging
import time

from rig_agent.mqtt_client.client import Client
from rig_agent.mqtt_client.connection import Connection
from rig_agent.publishing.messages import Event
from rig_agent.publishing.state_cache import StateCache
from rig_agent.publishing.topics import ROOT, decode

MAX_TOPICS = 10_000
MAX_BYTES = 64 * 2**20

log = logging.getLogger(__name__)


class Mirror:
    """`ignored` counts the messages that were malformed, oversized or beyond the limits."""

    def __init__(self, cache: StateCache, connection: Connection) -> None:
        self.ignored = 0
        self._cache, self._connection = cache, connection
        self._sizes: dict[str, int] = {}
        self._bytes = 0

    async def run(self) -> None:
        await self._connection.keep(self._session, closing=asyncio.Event())

    async def _session(self, client: Client) -> None:
        # QoS 0: Mosquitto drops retained QoS 1 messages beyond a client's queue of 1,000.
        await client.subscribe(f"{ROOT}/#", qos=0)
        async for received in client.messages():
            self.take(received.topic, bytes(received.payload), received.retain)

    def take(self, topic: str, payload: bytes, retained: bool) -> None:
        if not payload:
            self._bytes -= self._sizes.pop(topic, 0)
            self._cache.remove(topic)
            return
        message = decode(topic, payload)
        if isinstance(message, Event):
            return  # The retained log holds it too.
        total = self._bytes - self._sizes.get(topic, 0) + len(payload)
        if (
            message is None
            or total > MAX_BYTES
            or (topic not in self._sizes and len(self._sizes) >= MAX_TOPICS)
        ):
            self.ignored += 1
            if self.ignored.bit_count() == 1:
                log.warning("Ignored a message on %.200r (%d so far).", topic, self.ignored)
            return
        self._sizes[topic], self._bytes = len(payload), total
        # A live message is fresh whatever the sender's clock says; a retained one is as old as its `ts`.
        self._cache.put(message, age=max(time.time() - message.ts, 0.0) if retained else 0.0)
