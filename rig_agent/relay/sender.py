"""Answers the agent's requests from the buffer, and then sends each new entry unasked."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from rig_agent.mqtt_client.client import BrokerRefusal, Client
from rig_agent.relay.buffer import RelayBuffer
from rig_agent.relay.protocol import (
    Position,
    RelayBatch,
    RelayIdentity,
    RelayRequest,
    RelayStatus,
    elapsed,
    readings_topic,
    requests_topic,
)
from rig_agent.relay.recorder import Recorder

BATCH_BYTES = 16_000
HEADER_BYTES = 3000  # left for a session's profile, on a broker that limits the size of a message
LISTENING_SECONDS = 20.0  # after its last request, an agent is taken to have gone
MAX_LISTENERS = 8
MAX_REQUEST_BYTES = 2000
RIVALRY_SECONDS = 15.0  # longer than an agent takes to accept a relay in the place of another

log = logging.getLogger(__name__)


@dataclass
class _AskingAgent:
    request: RelayRequest
    received: float
    since: float  # when this agent first asked
    after: Position | None
    due: bool = True
    answered: bool = False
    waits: bool = False  # for the next request: an agent takes a backlog at its own pace


class RelaySender:
    """`thread` is the one that uses the buffer."""

    def __init__(
        self,
        name: str,
        identity: RelayIdentity,
        recorder: Recorder,
        buffer: RelayBuffer,
        thread: Executor,
        report: Callable[[str], None],
    ) -> None:
        self._name, self._identity, self._recorder = name, identity, recorder
        self._buffer, self._thread, self._report = buffer, thread, report
        self._listeners: dict[str, _AskingAgent] = {}
        self._wake = asyncio.Event()
        self._followed = False
        self._warned: set[str] = set()

    def entries_added(self) -> None:
        for listener in self._listeners.values():
            listener.due = listener.due or not listener.waits
        self._wake.set()

    async def serve(self, client: Client) -> None:
        """For as long as this connection lasts."""
        self._listeners.clear()
        client.on_message = self._take_request
        await client.subscribe(requests_topic(self._name))
        await self._publish(client, RelayBatch(sender=self._buffer.session.id))
        while True:
            await self._wake.wait()
            self._wake.clear()
            for agent, listener in list(self._listeners.items()):
                if elapsed() - listener.received > LISTENING_SECONDS:
                    self._listeners.pop(agent, None)
                elif listener.due:
                    listener.due = False
                    await self._answer(client, listener)

    def _take_request(self, message: MQTTMessage) -> None:
        if message.retain or len(message.payload) > MAX_REQUEST_BYTES:
            return
        try:
            request = RelayRequest.model_validate_json(message.payload)
        except ValidationError:
            self._warn("A request cannot be read. Give the relay the agent's version of woehler.")
            return
        known, now = self._listeners.pop(request.agent, None), elapsed()
        if known is not None and request.sent < known.request.sent:  # an old one, sent again
            self._listeners[request.agent] = known
            return
        self._listeners[request.agent] = _AskingAgent(
            request, now, known.since if known else now, request.after
        )
        if len(self._listeners) > MAX_LISTENERS:
            del self._listeners[next(iter(self._listeners))]
        self._wake.set()
        if request.follows == self._buffer.session.id:
            self._serve_agent(request)
        elif request.follows and known is not None and now - known.since > RIVALRY_SECONDS:
            self._warn(
                f"The agent follows another relay named {self._name}, and not this one. Give each its "
                "own name. If this one takes the other's place in mid-run, start it with --replace."
            )

    def _serve_agent(self, request: RelayRequest) -> None:
        changed = request.poll_seconds != self._recorder.poll_seconds
        self._recorder.poll_seconds = request.poll_seconds
        if request.read_now or changed:
            self._recorder.read_now()
        if request.stored is not None:
            self._thread.submit(self._buffer.acknowledge, request.stored)
        if not self._followed:
            self._report("An agent takes the readings.")
        self._followed = True

    async def _answer(self, client: Client, listener: _AskingAgent) -> None:
        request, buffer, loop = listener.request, self._buffer, asyncio.get_running_loop()
        content: dict[str, Any] = {"identity": self._identity}
        if request.probe:
            content["status"] = self._status(await loop.run_in_executor(self._thread, buffer.waiting))
        elif request.follows == buffer.session.id:
            after, room = listener.after, min(BATCH_BYTES, client.limits.packet_bytes - HEADER_BYTES)
            found = await loop.run_in_executor(self._thread, buffer.after, after, room)
            if listener.answered and not found.entries:
                return
            content = {"after": after, "entries": found.entries, "more": found.more}
            if found.entries:
                listener.after = Position(found.session.id, found.entries[-1].number)
                content["same_clock"] = found.session.clock == buffer.session.clock
                content["session"] = None if after and after.session == found.session.id else found.session
        listener.answered, listener.waits = True, content.get("more", True)
        listener.due = listener.due and not listener.waits
        times = {"sent": request.sent, "held": round(elapsed() - listener.received, 3), "now": buffer.now()}
        batch = RelayBatch.model_validate(
            {"sender": buffer.session.id, "agent": request.agent} | times | content
        )
        await self._publish(client, batch)

    def _status(self, waiting: int) -> RelayStatus:
        recorder, buffer, profile = self._recorder, self._buffer, self._buffer.session.profile
        warnings = [profile.caution, buffer.trouble]
        if recorder.error is not None:
            warnings.append(f"The relay cannot read the machine. {recorder.error}")
        elif recorder.last is None:
            warnings.append("The relay has had no reading yet. Has a test begun?")
        if not any(one.request.follows == buffer.session.id for one in self._listeners.values()):
            warnings.append(
                f"No agent takes this relay's readings at present: {waiting:,} wait in its buffer."
            )
        if buffer.dropped:
            warnings.append(f"The buffer was full, and {buffer.dropped:,} readings were dropped.")
        return RelayStatus(
            profile=profile,
            reading=None if recorder.error else recorder.last,
            values=() if recorder.error else recorder.values(),
            warnings=tuple(filter(None, warnings)),
        )

    async def _publish(self, client: Client, batch: RelayBatch) -> None:
        topic, payload = readings_topic(self._name), batch.encode()
        if not client.limits.fits(topic, payload):
            self._warn(
                f"The broker takes only {client.limits.packet_bytes} bytes. Raise its max_packet_size."
            )
            return
        try:
            await client.publish(topic, payload, qos=1)  # for the broker's reason, if it refuses
        except BrokerRefusal as refusal:
            self._warn(f"The broker refuses the topic {topic} ({refusal}). Allow it in its ACL.")

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s", text)
