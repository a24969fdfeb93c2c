"""One connection to a broker: paho-mqtt on the event loop's selector.

paho is used directly, to see the reason code of each acknowledgement and the limits that a broker announces.
"""

import asyncio
import socket
import ssl
import uuid
from collections import deque
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

TIMEOUT_SECONDS = 10.0
KEEPALIVE_SECONDS = 15
MAX_QUEUED_MESSAGES = 10_000
MAX_PACKET_BYTES = 2**28

# Reason codes of MQTT 5. paho gives those of 3.1.1 the same numbers.
UNSUPPORTED_VERSION = 0x84
BAD_LOGIN = 0x86
NOT_AUTHORIZED = 0x87
TOPIC_INVALID = 0x90
PACKET_TOO_LARGE = 0x95
QUOTA_EXCEEDED = 0x97
RETAIN_NOT_SUPPORTED = 0x9A
QOS_NOT_SUPPORTED = 0x9B


class MqttError(Exception):
    """A connection to a broker, or a request on it, has failed."""


class ConnectionLost(MqttError, ConnectionError):
    """The broker closed the connection, or fell silent."""


class BrokerRefusal(MqttError):
    """The broker answered a connection, a message or a subscription with a failure."""

    def __init__(self, code: int, name: str) -> None:
        super().__init__(name)
        self.code = code


@dataclass(frozen=True)
class Will:
    """The message that the broker publishes when the connection is lost."""

    topic: str
    payload: str
    qos: int = 0
    retain: bool = False


@dataclass(frozen=True)
class BrokerAccess:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class BrokerLimits:
    """As announced in MQTT 5. A broker of 3.1.1 may have limits too, and does not say so."""

    packet_bytes: int = MAX_PACKET_BYTES
    qos: int = 1
    retain: bool = True

    def fits(self, topic: str, payload: str) -> bool:
        # At most 10 bytes more: the type, the two lengths, the packet's number and the empty properties.
        return len(topic.encode()) + len(payload.encode()) + 10 <= self.packet_bytes


class Client:
    """Use it once: `open`, then `close` or `drop`. Set `on_message`, or read `messages`."""

    def __init__(self, access: BrokerAccess, will: Will | None, mqtt5: bool) -> None:
        self.mqtt5 = mqtt5
        self.limits = BrokerLimits()
        self.on_message: Callable[[paho.MQTTMessage], None] | None = None
        self._access, self._loop = access, asyncio.get_running_loop()
        self._socket: Any = None
        self._timer: asyncio.TimerHandle | None = None
        self._end: str | None = None
        self._ended, self._changed = asyncio.Event(), asyncio.Event()
        self._answers: dict[int, ReasonCode] = {}  # by the packet's number; the connection's is 0
        self._received: deque[paho.MQTTMessage] = deque(maxlen=MAX_QUEUED_MESSAGES)
        self._paho = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"woehler{uuid.uuid4().hex[:16]}",
            protocol=paho.MQTTv5 if mqtt5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        if access.username is not None:
            self._paho.username_pw_set(access.username, access.password)
        if access.tls is not None:
            self._paho.tls_set_context(access.tls)
        if will is not None:
            self._paho.will_set(will.topic, will.payload, will.qos, will.retain)

    async def open(self, timeout: float = TIMEOUT_SECONDS) -> None:
        """Raises OSError if nothing listens, ConnectionLost if it does not answer, or BrokerRefusal."""
        host, port = self._access.host, self._access.port
        opening = self._loop.run_in_executor(None, self._paho.connect, host, port, KEEPALIVE_SECONDS)
        try:
            await asyncio.shield(opening)
        except BaseException:
            # The thread cannot be interrupted; if we leave first, its socket is closed when it ends.
            opening.add_done_callback(self._abandon)
            raise
        try:
            self._attach()
            await self._answer(0, timeout)
        except BaseException:
            self.drop()
            raise

    async def publish(self, topic: str, payload: str, qos: int = 0, retain: bool = False) -> None:
        """Return once it is acknowledged or, at QoS 0, written. QoS and retain are lowered to the limits."""
        self.check()
        sent = self._paho.publish(topic, payload, min(qos, self.limits.qos), retain and self.limits.retain)
        await self._answer(sent.mid)

    async def subscribe(self, topic: str, qos: int = 0, timeout: float = TIMEOUT_SECONDS) -> None:
        self.check()
        await self._answer(self._paho.subscribe(topic, qos)[1] or 0, timeout)

    async def messages(self) -> AsyncIterator[paho.MQTTMessage]:
        while True:
            await self._until(lambda: bool(self._received))
            yield self._received.popleft()

    @property
    def has_ended(self) -> bool:
        return self._end is not None

    def check(self) -> None:
        """Raises ConnectionLost if the connection has ended."""
        if self._end is not None:
            raise ConnectionLost(self._end)

    async def lost(self) -> None:
        """Raises ConnectionLost when the connection ends."""
        await self._ended.wait()
        self.check()

    def close(self) -> None:
        """Leave in good order, so that the broker discards the will."""
        if self._end is None:
            self._paho.disconnect()
        self.drop()

    def drop(self, reason: str = "the connection was closed") -> None:
        """Close the socket. The broker sends the will."""
        self._end = self._end or reason
        self._detach()
        if (link := self._paho.socket()) is not None:
            link.close()
        self._ended.set()
        self._changed.set()

    def _abandon(self, opening: asyncio.Future[Any]) -> None:
        if not opening.cancelled():
            opening.exception()
        self.drop()

    def _attach(self) -> None:
        """Callbacks are set only now, so that none runs in the connecting thread."""
        link: Any = self._paho.socket()
        if link is None:
            raise ConnectionLost("the connection was closed")
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._paho.on_connect = self._on_connect
        self._paho.on_disconnect = self._on_disconnect
        self._paho.on_publish = lambda _, __, number, reason, ___: self._on_answer(number, reason)
        self._paho.on_subscribe = lambda _, __, number, reasons, ___: self._on_answer(number, reasons[0])
        self._paho.on_message = self._on_message
        self._paho.on_socket_close = lambda *_: self._detach()
        self._socket = link
        self._loop.add_reader(link.fileno(), self._read)
        self._tick()

    def _detach(self) -> None:
        """Before the socket closes: a selector fails on a closed one, and its number may be reused."""
        if self._timer is not None:
            self._timer.cancel()
        if self._socket is not None:
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._socket = None

    def _read(self) -> None:
        self._step(self._paho.loop_read)
        # What TLS has already decrypted does not wake the selector.
        while isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._step(self._paho.loop_read)

    def _write(self) -> None:
        if self._socket is not None:
            self._loop.remove_writer(self._socket.fileno())
            self._step(self._paho.loop_write)

    def _tick(self) -> None:
        self._timer = self._loop.call_later(1.0, self._tick)
        self._step(self._paho.loop_misc)

    def _step(self, step: Callable[[], object]) -> None:
        try:
            step()
        except Exception as error:  # paho raises all kinds on bytes that it cannot read
            self.drop(f"its answer cannot be read ({type(error).__name__})")
        self._watch_writes()

    def _watch_writes(self) -> None:
        if self._socket is not None and self._paho.want_write():
            self._loop.add_writer(self._socket.fileno(), self._write)

    async def _answer(self, number: int, timeout: float = TIMEOUT_SECONDS) -> None:
        self._watch_writes()
        try:
            async with asyncio.timeout(timeout):
                await self._until(lambda: number in self._answers)
        except TimeoutError:
            self.drop(f"no answer in {timeout:g} s")
            self.check()
        reason = self._answers.pop(number)
        if reason.is_failure:
            raise BrokerRefusal(reason.value, str(reason))

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self.check()
            self._changed.clear()
            await self._changed.wait()

    def _on_answer(self, number: int, reason: ReasonCode) -> None:
        self._answers[number] = reason
        self._changed.set()

    def _on_connect(self, _: Any, __: Any, ___: Any, reason: ReasonCode, properties: Any) -> None:
        self.limits = BrokerLimits(
            getattr(properties, "MaximumPacketSize", MAX_PACKET_BYTES),
            getattr(properties, "MaximumQoS", 1),
            bool(getattr(properties, "RetainAvailable", True)),
        )
        self._on_answer(0, reason)

    def _on_disconnect(self, _: Any, __: Any, flags: Any, reason: ReasonCode, ___: Any) -> None:
        said = f" ({reason})" if flags.is_disconnect_packet_from_server else ""
        self.drop(f"the connection was closed{said}")

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        if self.on_message is not None:
            self.on_message(message)
            return
        self._received.append(message)
        self._changed.set()
