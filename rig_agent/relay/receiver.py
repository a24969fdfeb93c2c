"""The agent's end of one relay: asks for entries, and takes only prompt answers to its own requests."""

import asyncio
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from rig_agent.mqtt_client.client import BrokerRefusal, MqttError
from rig_agent.mqtt_client.shared import SharedConnection, Subscription
from rig_agent.relay.choice import RelayChoice
from rig_agent.relay.protocol import (
    MAX_MESSAGE_BYTES,
    Position,
    RelayBatch,
    RelayRequest,
    elapsed,
    readings_topic,
    requests_topic,
)

REQUEST_SECONDS = 5.0  # between requests while entries arrive
RETRY_SECONDS = 2.0  # and while none do
LOST_SECONDS = 5.0  # without an answer
MAX_DELAY_SECONDS = 5.0  # on the way there and back; a slower answer cannot be dated, and is asked for again
MAX_WAITING = 1000  # batches


@dataclass(frozen=True)
class ReceivedBatch:
    """It left the relay between `earliest` and `received`, on the clock `elapsed`. `ts` is `received` too."""

    batch: RelayBatch
    earliest: float
    received: float
    ts: float


class RelayReceiver:
    """`inbox` holds batches that follow one another with none left out. `arrived` is set on any change.

    `position` is the last entry that was put there.
    """

    def __init__(
        self,
        name: str,
        broker: SharedConnection,
        choice: RelayChoice,
        position: Position | None,
        in_run: Callable[[], bool],
    ) -> None:
        self.name, self.choice, self.position = name, choice, position
        self.inbox: deque[ReceivedBatch] = deque()
        self.arrived = asyncio.Event()
        self._broker, self._in_run, self._agent = broker, in_run, secrets.token_hex(6)
        self._subscription = Subscription(readings_topic(name), self._take, on_change=self._on_broker_change)
        self._heard = self._asked = -math.inf
        self._unanswered_since: float | None = None
        self._due = True
        self._obstacle: str | None = None

    @property
    def problem(self) -> str | None:
        """Why the relay is taken to be lost."""
        if self._unanswered_since is None or elapsed() - self._unanswered_since < LOST_SECONDS:
            return None
        why = self._broker.problem or self._subscription.refusal or self.conflict or self._obstacle
        return why or (
            f"The relay {self.name} does not answer at {self._broker.broker.url}. Check that `woehler relay` "
            "runs with that name, and the broker's ACL."
        )

    @property
    def conflict(self) -> str | None:
        if not self.choice.contested:
            return None
        return self.choice.conflict(self.name, elapsed(), self._heard, self._in_run())

    async def wait(self, seconds: float) -> None:
        """Until something has arrived, at most so long."""
        if not self.inbox and not self._due:
            self.arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self.arrived.wait()

    async def ask(self, stored: Position | None, poll_seconds: float, read_now: bool = False) -> None:
        """Send a request, if one is due. Raises nothing."""
        now = elapsed()
        idle = now - max(self._asked, self._heard) >= RETRY_SECONDS
        if not (self._due or read_now or idle or now - self._asked >= REQUEST_SECONDS):
            return
        self._broker.add(self._subscription)
        doubted = self._unanswered_since is not None and now - self._unanswered_since >= RETRY_SECONDS
        self._due, self._asked = False, now
        if self._unanswered_since is None:
            self._unanswered_since = now
        if (client := self._broker.client) is None or not self._subscription.active:
            return
        request = RelayRequest(
            agent=self._agent,
            sent=now,
            follows=self.choice.session,
            after=self.position,
            stored=stored,
            poll_seconds=poll_seconds,
            read_now=read_now,
        )
        topic = requests_topic(self.name)
        try:
            await client.publish(topic, request.encode(), qos=int(doubted))  # 1 tells why it is refused
        except BrokerRefusal as refusal:
            self._obstacle = f"The broker refuses the topic {topic} ({refusal}). Allow it in its ACL."
        except MqttError:
            pass  # the connection says why it was lost

    def ask_again(self, position: Position | None) -> None:
        """Forget all that was received after this."""
        self.inbox.clear()
        self.position = position

    def _on_broker_change(self) -> None:
        self.choice.reconnected()
        self._ask_soon()

    def _ask_soon(self) -> None:
        self._due = True
        self.arrived.set()

    def _take(self, message: MQTTMessage) -> None:
        if message.retain or len(message.payload) > MAX_MESSAGE_BYTES:
            return
        try:
            batch = RelayBatch.model_validate_json(message.payload)
        except ValidationError:
            self._obstacle = (
                f"The messages of the relay {self.name} cannot be read. Use the same version of woehler for "
                "the relay and the agent."
            )
            return
        now, earliest = elapsed(), batch.sent + batch.held
        if batch.agent is None:
            self._ask_soon()
        if batch.agent != self._agent:
            return
        if not -1.0 <= now - earliest <= MAX_DELAY_SECONDS:
            self._obstacle = f"Messages from the relay {self.name} take too long. Check the network's load."
        elif batch.sender != self.choice.session:
            self._meet(batch, now)
        elif batch.identity is None and batch.after == self.position and len(self.inbox) < MAX_WAITING:
            self._accept(ReceivedBatch(batch, min(earliest, now), now, time.time()))

    def _meet(self, batch: RelayBatch, now: float) -> None:
        if batch.identity is None:
            return
        if self.choice.hear(batch.sender, batch.identity, now, self._heard, self._in_run()):
            self._ask_soon()

    def _accept(self, received: ReceivedBatch) -> None:
        batch = received.batch
        if batch.entries:
            session = batch.session.id if batch.session else self.position and self.position.session
            if not session:
                return
            self.position = Position(session, batch.entries[-1].number)
        self._heard, self._unanswered_since, self._obstacle = received.received, None, None
        self.inbox.append(received)
        self._due = self._due or batch.more
        self.arrived.set()
