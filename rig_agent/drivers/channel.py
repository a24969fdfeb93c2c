"""A stream of bytes to and from a machine, which is opened again whenever it has been lost."""

import asyncio
import contextlib
import socket
from abc import ABC, abstractmethod

from rig_agent.drivers.address import Endpoint
from rig_agent.drivers.contract import LinkError
from rig_agent.system_errors import cause as cause

MAX_BUFFER_BYTES = 1 << 18
KEEP_ALIVE_SECONDS = 5  # of silence, before each probe
# Unanswered in a row. Not fewer: a connection that outlives an outage still delivers what was sent in it.
KEEP_ALIVE_PROBES = 12


def keep_alive(connection: socket.socket) -> None:
    """Have the system probe a silent connection: a machine that has restarted then ends it at once."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (
        ("TCP_KEEPIDLE", KEEP_ALIVE_SECONDS),
        ("TCP_KEEPALIVE", KEEP_ALIVE_SECONDS),  # the same, on macOS
        ("TCP_KEEPINTVL", KEEP_ALIVE_SECONDS),
        ("TCP_KEEPCNT", KEEP_ALIVE_PROBES),
    ):
        with contextlib.suppress(AttributeError, OSError):  # not every system has each
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class Channel(ABC):
    """`buffer` holds the bytes not yet used. Hold `lock` to use the line.

    `breaks` goes up whenever bytes may have been missed, so that `buffer` begins in mid-message.
    """

    def __init__(self, place: Endpoint) -> None:
        self.place = place
        self.lock = asyncio.Lock()
        self.buffer = bytearray()
        self.breaks = 0
        self.seconds_per_byte = 0.0
        self._lost: str | None = "it is not open"
        self._data_arrived = asyncio.Event()

    async def open(self, timeout: float) -> None:
        if self._lost is None:
            return
        await self.close()
        self.buffer.clear()
        self.breaks += 1
        self._lost = None
        try:
            async with asyncio.timeout(timeout):
                await self._open()
        except BaseException as error:
            self._lost = "it is not open"
            if isinstance(error, OSError):
                raise LinkError(f"Cannot open {self.place}: {cause(error)}.") from error
            raise

    async def send(self, data: bytes) -> None:
        self._check()
        await self._send(data)

    async def wait(self, deadline: float) -> bool:
        """Wait for more bytes; False once the loop's clock has passed `deadline`."""
        self._check()
        if asyncio.get_running_loop().time() >= deadline:
            return False
        self._data_arrived.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout_at(deadline):
                await self._data_arrived.wait()
        return True

    async def on_timeout(self) -> None:  # noqa: B027  (a serial line has nothing to do)
        """The machine has not answered in time."""

    async def close(self) -> None:
        self.mark_lost("it was closed")
        await self._close()

    def receive(self, data: bytes) -> None:
        self.buffer += data
        if len(self.buffer) > MAX_BUFFER_BYTES:
            del self.buffer[: -MAX_BUFFER_BYTES // 2]
            self.breaks += 1
        self._data_arrived.set()

    def mark_lost(self, why: str) -> None:
        self._lost = self._lost or why
        self._data_arrived.set()

    def _check(self) -> None:
        if self._lost is not None:
            raise LinkError(f"Lost {self.place}: {self._lost}.")

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _send(self, data: bytes) -> None: ...

    @abstractmethod
    async def _close(self) -> None: ...


class _Listener(asyncio.Protocol):
    def __init__(self, channel: Channel) -> None:
        self.channel: Channel | None = channel
        self.ended = asyncio.Event()

    def data_received(self, data: bytes) -> None:
        if self.channel is not None:
            self.channel.receive(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self.ended.set()
        if self.channel is not None:
            self.channel.mark_lost(cause(exc) if exc else "the other end closed the connection")


class TcpChannel(Channel):
    _transport: asyncio.Transport | None = None
    _listener: _Listener | None = None

    async def on_timeout(self) -> None:
        # A half-open socket looks like a silent machine, and only a new connection cures it.
        await self.close()

    async def _open(self) -> None:
        self._listener = listener = _Listener(self)
        loop = asyncio.get_running_loop()
        self._transport, _ = await loop.create_connection(lambda: listener, self.place.name, self.place.port)
        keep_alive(self._transport.get_extra_info("socket"))

    async def _send(self, data: bytes) -> None:
        if self._transport is not None:
            self._transport.write(data)

    async def _close(self) -> None:
        transport, listener, self._transport, self._listener = self._transport, self._listener, None, None
        if listener is not None:
            listener.channel = None
            if transport is not None:
                transport.abort()
                await listener.ended.wait()
