"""Listening to a device on a broker. Nothing is ever published."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from paho.mqtt.client import MQTTMessage

from fatigue_core.errors import InputError
from rig_agent.drivers.address import timeout_option
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.mqtt.freshness import Arrival, FreshnessFilter
from rig_agent.drivers.mqtt.payload import UnreadableMessage, decode, shown
from rig_agent.drivers.mqtt.profile import MqttProfile
from rig_agent.drivers.source import RawSample
from rig_agent.mqtt_client.address import BrokerLogin, checked_topic, parse_mqtt_url
from rig_agent.mqtt_client.shared import SharedConnection, Subscription

MAX_WAITING_SAMPLES = 10_000
LISTEN_SECONDS = 0.1  # while no message is due, since a person's action waits for a read to end
SUBSCRIBE_SECONDS = 20.0
OFFLINE = (b"offline", b"0", b"false", b"lost", b"disconnected")


class MqttSource:
    """Raises InputError for a bad address. `connect` gives the connection that rigs on a broker share."""

    def __init__(
        self, profile: MqttProfile, url: str, folder: Path, connect: Callable[[BrokerLogin], SharedConnection]
    ) -> None:
        self.address = address = parse_mqtt_url(url, folder, ("timeout", "status_topic"))
        if not address.topic:
            raise InputError(f"{address} names no topic. Give the device's, as in {address}/hall/rig-1.")
        self._profile, self._timeout = profile, timeout_option(address.options, profile)
        self._broker = connect(address.broker)
        # At QoS 0, a broker neither repeats a message nor keeps one for later.
        self._readings = Subscription(address.topic, self._on_message, on_change=self._on_change)
        self._subscriptions = [self._readings]
        if status_topic := address.options.get("status_topic"):
            self._subscriptions.insert(0, Subscription(checked_topic(status_topic), self._on_status))
        self._filter = FreshnessFilter(profile.mqtt.late_seconds)
        self._waiting: deque[RawSample | LinkError] = deque(maxlen=MAX_WAITING_SAMPLES)  # an error is a gap
        self._changed = asyncio.Event()
        self._subscribed = self._offline = self._failed = False
        self._left_out: str | None = None  # the last message, if it was no reading
        self._unreadable = False

    @property
    def identity(self) -> tuple[str, str]:
        """The same for two rigs that would read one counter."""
        return str(self.address), self._profile.values["count"].key or "count"

    def origin(self, name: str) -> str:
        key = self._profile.values[name].key
        return f"key {key}" if key else "message" if name == "count" else f"key {name}"

    def warnings(self, sample: RawSample) -> list[str]:
        """For `probe`, about the last sample."""
        warnings = [
            f"The message has no number for {name}. Check values.{name}.key."
            for name in self._profile.values
            if name not in sample.values
        ]
        if self._profile.only_changes and len(self._subscriptions) == 1:
            warnings.append(
                "With only_changes, a device that has died looks like a machine at rest. "
                "Add ?status_topic= to the address, with the topic of its last will."
            )
        return warnings

    async def samples(self) -> Sequence[RawSample]:
        due = not self._profile.only_changes and not self._failed
        return await self._listen(self._timeout if due else min(self._timeout, LISTEN_SECONDS))

    async def next_samples(self) -> Sequence[RawSample]:
        """For `probe`: waits for a message even from a device that sends only changes."""
        try:
            samples = await self._listen(self._timeout)
        except LinkError:
            if not self._filter.is_undecided:
                raise
            samples = []
        if not samples and self._filter.is_undecided:  # the device's clock may be behind
            samples = await self._listen(self._timeout + self._profile.mqtt.late_seconds)
        if not samples:
            raise LinkError(self._silence())
        return samples

    async def close(self) -> None:
        for subscription in self._subscriptions:
            await self._broker.remove(subscription)

    async def _listen(self, seconds: float) -> list[RawSample]:
        for subscription in self._subscriptions:
            self._broker.add(subscription)
        failed_before, self._failed = self._failed, True
        await self._until(
            lambda: self._readings.active or bool(self._waiting or self._problem()),
            LISTEN_SECONDS if failed_before else SUBSCRIBE_SECONDS,
        )
        await self._until(lambda: bool(self._waiting or self._problem()), seconds)
        while failed_before and self._waiting and isinstance(self._waiting[0], LinkError):
            self._waiting.popleft()  # the reader knows of that gap
        samples = []
        while self._waiting and isinstance(first := self._waiting[0], RawSample):
            samples.append(first)
            self._waiting.popleft()
        if not samples:
            self._raise_if_lost(failed_before)
        self._failed = False
        return samples

    def _raise_if_lost(self, failed_before: bool) -> None:
        gap = self._waiting.popleft() if self._waiting else None
        if problem := self._problem():
            raise LinkError(problem)
        if isinstance(gap, LinkError):
            raise gap
        if not self._readings.active:
            raise LinkError(f"The broker {self.address.broker.url} has not answered yet.")
        if self._unreadable or not self._profile.only_changes:
            if not failed_before:
                self._broker.verify(self._readings, self._timeout)
            raise LinkError(self._silence())

    async def _until(self, condition: Callable[[], bool], seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    self._changed.clear()
                    await self._changed.wait()

    def _problem(self) -> str | None:
        if self._offline:
            return f"The device at {self.address} is offline, says {self._subscriptions[0].topic}."
        refusals = (subscription.refusal for subscription in self._subscriptions)
        return self._broker.problem or next(filter(None, refusals), None)

    def _silence(self) -> str:
        silence = f"{self.address} brought no new reading within {self._timeout:g} s"
        if self._left_out:
            return f"{silence}. The last message {self._left_out}"
        return (
            f"{silence}. Check that the device is on, the topic, and the broker's ACL. "
            "If the device sends less often, raise timeout."
        )

    def _add(self, *items: RawSample | LinkError) -> None:
        overflows = len(self._waiting) + len(items) > MAX_WAITING_SAMPLES
        self._waiting.extend(items)
        if overflows:
            self._waiting[0] = LinkError(f"{self.address} sends more messages than can be read.")
        self._changed.set()

    def _add_gap(self, why: str) -> None:
        if not self._waiting or not isinstance(self._waiting[-1], LinkError):
            self._add(LinkError(why))

    def _on_change(self) -> None:
        if self._subscribed and not self._readings.active:
            self._add_gap(f"The connection to the broker {self.address.broker.url} was lost.")
        self._subscribed = self._readings.active
        self._changed.set()

    def _on_status(self, message: MQTTMessage) -> None:
        self._offline = message.payload.strip().strip(b'"').lower() in OFFLINE
        if self._offline:
            self._add_gap(f"The device at {self.address} was offline.")

    def _on_message(self, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        if not payload:  # how a retained message is deleted
            return
        if message.retain:
            self._left_out = self._left_out or f"is a retained one, of unknown age: {shown(payload)}"
            return
        try:
            sample, stamp = decode(self._profile, payload)
        except UnreadableMessage as error:
            self._left_out, self._unreadable = f"{error}: {shown(payload)}", True
            return
        fresh = self._filter.take(Arrival(sample, stamp, hash(payload), time.monotonic(), time.time()))
        self._left_out, self._unreadable = fresh.problem and f"{fresh.problem}: {shown(payload)}", False
        if fresh.samples:
            self._offline = False
            self._add(*fresh.samples)
        elif fresh.missed and self._profile.only_changes:  # no later message need make up for it
            self._add_gap(f"A message on {self.address} {self._left_out}")
