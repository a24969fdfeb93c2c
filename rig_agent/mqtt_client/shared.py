"""One connection to a broker for any number of subscribers, each of which is renewed after an outage."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from rig_agent.mqtt_client.address import BrokerLogin
from rig_agent.mqtt_client.client import TIMEOUT_SECONDS, BrokerRefusal, Client
from rig_agent.mqtt_client.connection import Connection

REFUSED_RETRY_SECONDS = 30.0
MIN_VERIFY_SECONDS = 3.0
CANCEL_AGAIN_SECONDS = 0.02


@dataclass(eq=False)
class Subscription:
    """The callbacks run on the event loop, and must be quick and never raise.

    `on_change` is called when `active` or the connection's `problem` may have changed.
    """

    topic: str
    on_message: Callable[[MQTTMessage], None]
    qos: int = 0
    on_change: Callable[[], None] = lambda: None
    active: bool = False
    refusal: str | None = None


class SharedConnection:
    """It connects at the first `add`, and hangs up after the last `remove`.

    `client` can publish, and is None during an outage. Raises InputError for unreadable certificates.
    """

    def __init__(self, broker: BrokerLogin) -> None:
        self.broker = broker
        self.client: Client | None = None
        self._connection = Connection(broker.url, broker, log_problems=False)
        self._connection.on_problem = lambda _: self._notify()
        self._by_topic: dict[str, list[Subscription]] = {}
        self._wildcards: set[str] = set()
        self._doubted: dict[Subscription, float] = {}  # with the time that the broker has to answer
        self._changed = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    @property
    def problem(self) -> str | None:
        """Why there is no connection. None while there is one, and during the first try."""
        return self._connection.problem

    def add(self, subscription: Subscription) -> None:
        """Call it on the event loop. A second call does nothing."""
        topic = subscription.topic
        if subscription not in (same := self._by_topic.setdefault(topic, [])):
            same.append(subscription)
            if "+" in topic or "#" in topic:
                self._wildcards.add(topic)
            self._changed.set()
        if self._task is not None and self._task.done():
            failed, self._task = self._task, None
            failed.result()
        if self._task is None:
            self._task = asyncio.create_task(self._connection.keep(self._session, asyncio.Event()))

    def verify(self, subscription: Subscription, seconds: float) -> None:
        """Subscribe again after a silence. A half-open connection is then replaced before its keep-alive."""
        self._doubted[subscription] = min(max(seconds, MIN_VERIFY_SECONDS), TIMEOUT_SECONDS)
        self._changed.set()

    async def remove(self, subscription: Subscription) -> None:
        subscription.active = False
        if subscription in (same := self._by_topic.get(subscription.topic, [])):
            same.remove(subscription)
        if not same:
            self._by_topic.pop(subscription.topic, None)
            self._wildcards.discard(subscription.topic)
        if not self._by_topic:
            await self.close()

    async def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            if self.client is not None:
                self.client.close()
            while not task.done():  # a TaskGroup loses a cancellation that comes with an error of its own
                task.cancel()
                await asyncio.wait([task], timeout=CANCEL_AGAIN_SECONDS)
            self._connection.problem = None
            with suppress(asyncio.CancelledError):
                task.result()

    def _all(self) -> list[Subscription]:
        return [subscription for same in self._by_topic.values() for subscription in same]

    def _notify(self) -> None:
        for subscription in self._all():
            subscription.on_change()

    async def _session(self, client: Client) -> None:
        self.client, client.on_message = client, self._dispatch
        try:
            while True:
                self._changed.clear()
                doubted, self._doubted = self._doubted, {}
                async with asyncio.TaskGroup() as group:
                    for one in self._all():
                        if one in doubted or (not one.active and one.refusal is None):
                            group.create_task(self._subscribe(client, one, doubted.get(one, TIMEOUT_SECONDS)))
                await self._changed.wait()
        finally:
            self.client = None
            for subscription in self._all():
                subscription.active, subscription.refusal = False, None
            self._notify()

    async def _subscribe(self, client: Client, subscription: Subscription, timeout: float) -> None:
        try:
            await client.subscribe(subscription.topic, subscription.qos, timeout)
            subscription.active = True
        except BrokerRefusal as refusal:
            subscription.active = False
            subscription.refusal = (
                f"The broker {self.broker.url} refuses the topic {subscription.topic} ({refusal}). "
                "Allow it in its ACL."
            )
            asyncio.get_running_loop().call_later(REFUSED_RETRY_SECONDS, self._retry, subscription)
        subscription.on_change()

    def _retry(self, subscription: Subscription) -> None:
        subscription.refusal = None
        self._changed.set()

    def _dispatch(self, message: MQTTMessage) -> None:
        topic = message.topic
        for match in (topic, *(one for one in self._wildcards if topic_matches_sub(one, topic))):
            for subscription in self._by_topic.get(match, ()):
                subscription.on_message(message)
