"""Publishes an agent's state and events. It reads; nothing in the agent ever waits for it.

It subscribes to nothing, so no message on a broker can reach a machine.
"""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial

from rig_agent.mqtt_client.client import (
    NOT_AUTHORIZED,
    QUOTA_EXCEEDED,
    TOPIC_INVALID,
    BrokerLimits,
    BrokerRefusal,
    Client,
    ConnectionLost,
    Will,
)
from rig_agent.mqtt_client.connection import Connection
from rig_agent.publishing.destination import Destination, DestinationUnavailable, EventRefused
from rig_agent.publishing.messages import Event, Log, Status
from rig_agent.publishing.mqtt.refusals import GuardedSender, RefusalReason, describe_limits, describe_topics
from rig_agent.publishing.outbox import Outbox, OutboxSender, RetryStore
from rig_agent.publishing.state_cache import AgentStateCache, CacheEntry
from rig_agent.publishing.topics import topic_of

BROKER = Destination("mqtt", "the broker")
STATE_SECONDS = 0.25
REFUSED_STATE_SECONDS = 5.0
EVENTS_FIRST_SECONDS = 0.5

log = logging.getLogger(__name__)


class Publisher:
    def __init__(
        self,
        cache: AgentStateCache,
        outbox: Outbox,
        connection: Connection,
        telemetry_seconds: float,
        retry_store: RetryStore | None = None,
    ) -> None:
        self._cache, self._connection, self._telemetry_seconds = cache, connection, telemetry_seconds
        self._outbox_sender = OutboxSender(cache, outbox, BROKER, retry_store)
        self._status = self._outbox_sender.status
        self._sender = GuardedSender()
        self._closing = asyncio.Event()
        self._mqtt5 = connection.mqtt5
        self._accepted: set[str] = set()
        self._refused: dict[str, RefusalReason] = {}
        connection.on_problem = self._show_outage

    async def run(self) -> None:
        await self._connection.keep(self._session, self._closing, self._will)

    def close(self) -> None:
        """Make `run` send what is left, say that the agent is offline, and return."""
        self._closing.set()
        self._outbox_sender.wake()

    def _show_outage(self, problem: str | None) -> None:
        self._status.clear()
        kept = problem and f"{problem} Events are kept, and sent when it answers."
        self._cache.report_problem(kept, source="mqtt/connection")

    def _will(self) -> Will:
        (status,) = self._cache.of_kind(Status)
        offline = status.model_copy(update={"online": False, "problem": None, "ts": time.time()})
        return Will(topic_of(offline), offline.encode(), qos=1, retain=True)

    async def _session(self, client: Client) -> None:
        if self._mqtt5 and not client.mqtt5:
            log.warning(
                "The broker %s speaks MQTT 3.1.1 only, so it may acknowledge a message and still discard it. "
                "Check with a subscriber that events arrive, or use a broker with MQTT 5.",
                self._connection.url,
            )
        self._mqtt5 = client.mqtt5
        self._status.report("limits", describe_limits(client.limits))
        self._accepted.clear()
        after_refusal = self._sender.record_disconnect()
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._outbox_sender.run(partial(self._send_event, client), self._closing))
                group.create_task(self._send_state(client, after_refusal))
        except* ConnectionLost as errors:
            raise errors.exceptions[0] from None
        offline = self._will()
        with suppress(BrokerRefusal):  # already reported, as the status topic's
            topic = offline.topic
            await self._sender.publish(client, topic, topic, offline.payload, retain=True)

    async def _send_event(self, client: Client, event: Event) -> None:
        # One at a time, each acknowledged: that is what keeps the order across a reconnection.
        topic = topic_of(event)
        try:
            await self._sender.publish(client, event.id, topic, event.encode())
        except BrokerRefusal as refusal:
            reason = RefusalReason.of(refusal, client.limits)
            if refusal.code in (NOT_AUTHORIZED, TOPIC_INVALID, QUOTA_EXCEEDED):
                raise DestinationUnavailable(reason.sentence(topic)) from None
            raise EventRefused(reason.sentence("an event")) from None

    async def _send_state(self, client: Client, after_refusal: bool) -> None:
        """After a connection that a message may have ended, events go first and refused topics last."""
        # From revision zero on each connection: a restarted broker may have lost what it retained.
        revision, telemetry_due = 0, 0.0
        unsent: dict[str, CacheEntry] = {}
        retry_due: dict[str, float] = {}
        if after_refusal:
            retry_due = dict.fromkeys(self._refused, time.monotonic() + REFUSED_STATE_SECONDS)
            await self._pause(EVENTS_FIRST_SECONDS)
        while True:
            last_round, now = self._closing.is_set(), time.monotonic()
            unsent |= {entry.topic: entry for entry in self._cache.since(revision)}
            revision = self._cache.revision
            with_telemetry = last_round or now >= telemetry_due
            for topic, entry in list(unsent.items()):
                wanted = entry.message.retained or with_telemetry
                if not wanted or (now < retry_due.get(topic, 0.0) and not last_round):
                    continue
                if not entry.message.retained:
                    telemetry_due = now + 0.95 * self._telemetry_seconds
                if await self._send_entry(client, entry):
                    del unsent[topic]
                else:
                    retry_due[topic] = now + REFUSED_STATE_SECONDS
            self._status.report("topics", describe_topics(self._refused), "The broker takes all state again.")
            if last_round:
                return
            await self._pause(min(STATE_SECONDS, self._telemetry_seconds))

    async def _pause(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._closing.wait()

    async def _send_entry(self, client: Client, entry: CacheEntry) -> bool:
        topic, retained = entry.topic, entry.message.retained
        payload = self._fit_log(entry, client.limits) if isinstance(entry.message, Log) else entry.payload
        # Nothing answers QoS 0, so telemetry goes at QoS 1 until the broker has accepted it once.
        qos = int(retained or topic not in self._accepted)
        try:
            await self._sender.publish(client, topic, topic, payload, qos, retained)
        except BrokerRefusal as refusal:
            self._refused[topic] = RefusalReason.of(refusal, client.limits)
            return False
        self._accepted.add(topic)
        self._refused.pop(topic, None)
        return True

    def _fit_log(self, entry: CacheEntry, limits: BrokerLimits) -> str:
        """The newest events that fit in a packet. Other topics would mislead if they were cut."""
        assert isinstance(entry.message, Log)
        events, payload, problem = entry.message.events, entry.payload, None
        while events and not limits.fits(entry.topic, payload):
            events = events[max(len(events) // 8, 1) :]
            payload = entry.message.model_copy(update={"events": events}).encode()
            problem = (
                f"{entry.topic} is too large for the broker's limit of {limits.packet_bytes:,} bytes, so "
                "dashboards list fewer past events. Raise the limit (Mosquitto: max_packet_size)."
            )
        self._status.report("log", problem)
        return payload
