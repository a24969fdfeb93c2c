"""Publishes an agent's board and events. It reads; nothing in the agent ever waits for it.

It subscribes to nothing, so no message on a broker can reach a machine.
"""

import asyncio
import time
from contextlib import suppress

import aiomqtt

from rig_agent.live.board import AgentBoard, Entry
from rig_agent.live.messages import Event, Status
from rig_agent.live.outbox import Courier, Outbox
from rig_agent.live.topics import topic_of
from rig_agent.mqtt.connection import Connection

STATE_SECONDS = 0.25


class Publisher:
    def __init__(
        self, board: AgentBoard, outbox: Outbox, connection: Connection, telemetry_seconds: float
    ) -> None:
        self._board, self._connection, self._telemetry_seconds = board, connection, telemetry_seconds
        self._courier = Courier(board, outbox, "mqtt")
        self._closing = asyncio.Event()

    async def run(self) -> None:
        await self._connection.keep(self._session, self._closing, self._will)

    def close(self) -> None:
        """Make `run` send what is left, say that the agent is offline, and return."""
        self._closing.set()
        self._courier.wake()

    def _will(self) -> aiomqtt.Will:
        (status,) = self._board.of_kind(Status)
        offline = status.model_copy(update={"online": False, "problem": None, "ts": time.time()})
        return aiomqtt.Will(topic_of(offline), offline.encode(), qos=1, retain=True)

    async def _session(self, client: aiomqtt.Client) -> None:
        async def send(event: Event) -> None:
            # One at a time, each acknowledged: that is what keeps the order across a reconnection.
            await client.publish(topic_of(event), event.encode(), qos=1)

        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._courier.run(send, self._closing))
                group.create_task(self._send_state(client))
        except* aiomqtt.MqttError as errors:
            raise errors.exceptions[0] from None
        farewell = self._will()
        await client.publish(farewell.topic, farewell.payload, qos=1, retain=True)

    async def _send_state(self, client: aiomqtt.Client) -> None:
        # From revision zero on each connection: a restarted broker may have lost what it retained.
        revision, telemetry_due = 0, 0.0
        telemetry: dict[str, Entry] = {}
        while True:
            last_round = self._closing.is_set()
            entries, revision = self._board.since(revision), self._board.revision
            for entry in entries:
                if entry.message.retained:
                    await client.publish(entry.topic, entry.payload, qos=1, retain=True)
                else:
                    telemetry[entry.topic] = entry
            if telemetry and (last_round or time.monotonic() >= telemetry_due):
                telemetry_due = time.monotonic() + 0.95 * self._telemetry_seconds
                for entry in telemetry.values():
                    await client.publish(entry.topic, entry.payload)
                telemetry.clear()
            if last_round:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(min(STATE_SECONDS, self._telemetry_seconds)):
                    await self._closing.wait()
