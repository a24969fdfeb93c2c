"""Where a simulated machine is reached: a TCP socket on loopback, or a pseudo-terminal as its serial port."""

import asyncio
import contextlib
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Protocol, cast

from fatigue_core.errors import InputError
from simulators.faults import SendBytes

HAS_PTY = sys.platform != "win32"
LONGEST_REQUEST = 4096
REQUEST_SECONDS = 0.5  # a request left unfinished for longer is forgotten


class WireProtocol(Protocol):
    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        """Answer the whole requests at the front of `buffer`, and remove them."""

    def tick(self, send: SendBytes) -> None:
        """Send what the machine sends without a request."""


class ServedPort(Protocol):
    @property
    def url(self) -> str: ...

    async def open(self) -> None: ...

    def close(self) -> None: ...

    def tick(self) -> None: ...

    def vanish(self) -> None:
        """Be gone until opened again."""

    def half_open(self) -> None: ...


class _RequestBuffer:
    def __init__(self, protocol: WireProtocol, send: SendBytes) -> None:
        self._protocol, self._send = protocol, send
        self._buffer = bytearray()
        self._last = 0.0

    def take(self, data: bytes) -> None:
        now = time.monotonic()
        if now - self._last > REQUEST_SECONDS or len(self._buffer) > LONGEST_REQUEST:
            self._buffer.clear()
        self._last = now
        self._buffer += data
        self._protocol.receive(self._buffer, self._send)


class _Connection(asyncio.Protocol):
    def __init__(
        self, protocol: WireProtocol, peers: list["_Connection"], forward: Callable[[], SendBytes]
    ) -> None:
        self._peers, self._forward = peers, forward
        self._requests = _RequestBuffer(protocol, self.send)
        self.is_half_open = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._peers.append(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._peers.remove(self)

    def data_received(self, data: bytes) -> None:
        if not self.is_half_open:
            self._requests.take(data)

    def send(self, data: bytes) -> None:
        if self.transport.is_closing():
            self._forward()(data)
        elif not self.is_half_open and self.transport.get_write_buffer_size() < 1 << 16:
            self.transport.write(data)


class TcpPort:
    """With the scheme `socket` it is a serial server: a late reply goes to whoever is connected by then."""

    def __init__(self, protocol: WireProtocol, scheme: str, number: int, path: str = "") -> None:
        self._protocol, self._scheme, self._number, self._path = protocol, scheme, number, path
        self._peers: list[_Connection] = []
        self._server: asyncio.Server | None = None

    @property
    def url(self) -> str:
        return f"{self._scheme}://127.0.0.1:{self._number}{self._path}"

    async def open(self) -> None:
        if self._server is not None:
            return
        connection = partial(_Connection, self._protocol, self._peers, self._forward)
        try:
            self._server = await asyncio.get_running_loop().create_server(
                connection, "127.0.0.1", self._number
            )
        except (OSError, OverflowError) as error:
            raise InputError(f"Port {self._number} is taken or not allowed. Choose another.") from error
        self._number = self._server.sockets[0].getsockname()[1]

    def close(self) -> None:
        if self._server is not None:
            self._server.close()
            self._server = None
        for peer in self._peers:
            peer.transport.abort()

    def vanish(self) -> None:
        self.close()

    def tick(self) -> None:
        self._protocol.tick(self._send_to_all)

    def half_open(self) -> None:
        for peer in self._peers:
            peer.is_half_open = True

    def _forward(self) -> SendBytes:
        return self._send_to_all if self._scheme == "socket" else lambda data: None

    def _send_to_all(self, data: bytes) -> None:
        for peer in self._peers:
            if not peer.transport.is_closing():
                peer.send(data)


class PtyPort:
    """The link at `path` keeps its name when the terminal vanishes and returns, as a USB adapter's does."""

    def __init__(self, protocol: WireProtocol, path: Path) -> None:
        self._protocol, self._path = protocol, path
        self._requests = _RequestBuffer(protocol, self._send)
        self._ends: tuple[int, int] | None = None

    @property
    def url(self) -> str:
        return str(self._path)

    async def open(self) -> None:
        import tty

        if self._ends is not None:
            return
        if self._path.is_symlink():
            self._path.unlink()
        elif self._path.exists():
            raise InputError(
                f"{self._path} is in the way of a simulated port. Use another folder or rig name."
            )
        # The far end stays open here too, or the near end would fail whenever no reader has it open.
        near, far = self._ends = os.openpty()
        tty.setraw(far)
        os.set_blocking(near, False)
        self._path.symlink_to(os.ttyname(far))
        asyncio.get_running_loop().add_reader(near, self._receive, near)

    def close(self) -> None:
        if self._ends is not None:
            asyncio.get_running_loop().remove_reader(self._ends[0])
            self._path.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends = None

    def vanish(self) -> None:
        self.close()

    def tick(self) -> None:
        self._protocol.tick(self._send)

    def half_open(self) -> None:
        """A serial line has no connection to leave half open."""

    def _receive(self, near: int) -> None:
        with contextlib.suppress(BlockingIOError):
            self._requests.take(os.read(near, 4096))

    def _send(self, data: bytes) -> None:
        if self._ends is not None:
            with contextlib.suppress(BlockingIOError):  # nobody is listening, and the line drops it
                os.write(self._ends[0], data)
