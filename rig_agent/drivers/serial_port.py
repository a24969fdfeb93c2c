"""A serial port as a channel. pyserial blocks, so a thread opens and closes it.

Where the event loop can watch a port, it reads and writes it itself, at a fraction of the cost. On Windows
it cannot, and there an open port has one thread to read and one to write.
"""

import asyncio
import contextlib
import errno
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import serial
from serial.tools import list_ports

from rig_agent.drivers.address import Endpoint
from rig_agent.drivers.channel import Channel, cause
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.port_opening import is_devices_own, open_port
from rig_agent.drivers.profile import SerialSettings
from rig_agent.system_errors import ACCESS_DENIED, windows_code

LOOP_WATCHES_PORTS = os.name == "posix"
CLOSE_SECONDS = 2.0
SEARCH_SECONDS = 10.0  # to find the port, and whether a program has it: longer than many a reply may take
HINTS = {
    errno.EACCES: "permission denied (on Linux, join the group dialout)",
    errno.EAGAIN: "another program has it open",
    errno.EBUSY: "another program has it open",
}


def usb_ports() -> list[tuple[str, str, str]]:
    """The serial number, device and description of each USB adapter that has a serial number."""
    ports = list_ports.comports()
    return sorted((port.serial_number, port.device, port.description) for port in ports if port.serial_number)


def find_usb_port(serial_number: str) -> str:
    ports = usb_ports()
    devices = [device for number, device, _ in ports if number.casefold() == serial_number.casefold()]
    if len(devices) > 1:
        raise OSError(f"{' and '.join(devices)} share that serial number, so name the port itself")
    if not devices:
        present = ", ".join(number for number, _, _ in ports) or "none"
        raise OSError(f"no adapter has that serial number (plugged in: {present})")
    return devices[0]


def _why_not_open(error: Exception) -> str:
    """Windows gives a COM port to one program at a time, and denies access to the next."""
    number = errno.EBUSY if windows_code(error) == ACCESS_DENIED else getattr(error, "errno", None)
    return HINTS.get(number or 0) or cause(error)


class _Session:
    """One opening of the port. Its thread opens it, and closes it whatever happens."""

    def __init__(self, channel: Channel, settings: SerialSettings) -> None:
        self._channel, self._settings = channel, settings
        self._loop = asyncio.get_running_loop()
        self._port: serial.Serial | None = None
        self._writer = ThreadPoolExecutor(1, "serial-write")
        self._port_lock = threading.Lock()  # a port is never closed under a thread that is using it
        self._stopping = False
        self._watched: int | None = None
        self._released = threading.Event()
        self.failure: str | None = None
        self.is_devices_own = False
        self.opened, self.ended = asyncio.Event(), asyncio.Event()
        threading.Thread(target=self._run, name=f"serial {channel.place}", daemon=True).start()

    async def write(self, data: bytes) -> None:
        if not LOOP_WATCHES_PORTS:
            await self._loop.run_in_executor(self._writer, self._write, data)
        elif self._watched is not None and os.write(self._watched, data) < len(data):
            raise OSError("the port takes no more")

    def stop(self) -> None:
        self._stopping = True
        if LOOP_WATCHES_PORTS:
            self._release()
        else:
            self._writer.submit(self._interrupt)
        self._writer.shutdown(wait=False)

    def _watch(self, descriptor: int) -> None:
        if not self._stopping:
            self._watched = descriptor
            self._loop.add_reader(descriptor, self._read, descriptor)
            self.opened.set()

    def _read(self, descriptor: int) -> None:
        try:
            data = os.read(descriptor, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._channel.receive(data)
        else:
            self._release()

    def _release(self) -> None:
        """Hand the port back to its thread, to be closed."""
        if self._watched is not None:
            self._loop.remove_reader(self._watched)
            self._watched = None
        self._released.set()

    def _write(self, data: bytes) -> None:
        with self._port_lock:
            if self._port is not None and self._port.is_open and not self._stopping:
                self._port.write(data)

    def _interrupt(self) -> None:
        with self._port_lock:
            if self._port is not None and self._port.is_open:
                self._port.cancel_read()

    def _run(self) -> None:
        try:
            self._port = port = self._open()
            if LOOP_WATCHES_PORTS:
                self._post(self._watch, port.fileno())
                self._released.wait()
                return
            self._post(self.opened.set)
            while not self._stopping:
                if first := port.read(1):
                    self._post(self._deliver, first + port.read(port.in_waiting))
        except Exception as error:  # termios.error and ValueError too, for settings that a port refuses
            self.failure = _why_not_open(error)
        finally:
            with self._port_lock, contextlib.suppress(OSError):  # a port that has vanished may fail to close
                if self._port is not None:
                    self._port.close()
            self._post(self._finish)

    def _open(self) -> serial.Serial:
        place, settings = self._channel.place, self._settings
        device = find_usb_port(place.name) if place.scheme == "usb" else place.name
        self._port = port = open_port(device, settings)
        self.is_devices_own = is_devices_own(device)
        return port

    def _post(self, callback: Callable[..., None], *arguments: object) -> None:
        try:
            self._loop.call_soon_threadsafe(callback, *arguments)
        except RuntimeError:  # the loop has closed
            self._stopping = True

    def _deliver(self, data: bytes) -> None:
        if not self._stopping:
            self._channel.receive(data)

    def _finish(self) -> None:
        if not self._stopping:
            self._channel.mark_lost("the port has gone")
        self.opened.set()
        self.ended.set()


class SerialChannel(Channel):
    def __init__(self, place: Endpoint, settings: SerialSettings) -> None:
        super().__init__(place)
        self.seconds_per_byte = 11 / settings.baud
        self._settings = settings
        self._session: _Session | None = None

    @property
    def is_devices_own(self) -> bool:
        """Whether the port is open, and would vanish with the device."""
        return self._session is not None and self._session.is_devices_own

    async def open(self, timeout: float) -> None:
        await super().open(timeout + SEARCH_SECONDS)

    async def _open(self) -> None:
        self._session = session = _Session(self, self._settings)
        await session.opened.wait()
        if session.failure is not None:
            raise OSError(session.failure)

    async def _send(self, data: bytes) -> None:
        try:
            if self._session is not None:
                await self._session.write(data)
        except OSError as error:
            self.mark_lost("the port has gone")
            raise LinkError(f"Cannot write to {self.place}: {cause(error)}.") from error

    async def _close(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            session.stop()
            with contextlib.suppress(TimeoutError):  # the next opening then says that the port is in use
                await asyncio.wait_for(session.ended.wait(), CLOSE_SECONDS)
