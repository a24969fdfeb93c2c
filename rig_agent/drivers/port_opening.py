"""Opening a serial port without restarting the board behind it, or disturbing a program that has it.

An Arduino restarts when DTR comes on. Windows can open a port with DTR off. Linux turns it on at every
opening, so there it is kept on when the port is closed: only the first opening then changes it.
"""

import errno
import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial
from serial.tools import list_ports

from rig_agent.drivers.port_holders import holder_of, is_pseudo_terminal
from rig_agent.drivers.profile import SerialSettings

TIOCGEXCL = 0x80045440  # Linux; Python's termios lacks it
READ_SECONDS = 0.5
WRITE_SECONDS = 2.0

ARDUINO_VENDORS = (0x2341, 0x2A03)
# Arduino, Raspberry Pi, Espressif, Adafruit and Teensy: the USB port is on the board, and goes with it.
BOARD_VENDORS = (*ARDUINO_VENDORS, 0x2E8A, 0x303A, 0x239A, 0x16C0)
# USB chips whose DTR is commonly wired to a board's reset: Uno and Mega, and the CH340 and CP210x of others.
RESTARTED_BY_DTR = {
    *((vendor, product) for vendor in ARDUINO_VENDORS for product in (0x01, 0x10, 0x42, 0x43, 0x243)),
    (0x1A86, 0x7523),
    (0x10C4, 0xEA60),
}


def usb_identity(device: str) -> tuple[int, int]:
    """The vendor and the product; zeros for a port that is not on USB."""
    names = {device.casefold(), os.path.realpath(device).casefold()}
    ports = (port for port in list_ports.comports() if port.device.casefold() in names)
    return next(((port.vid or 0, port.pid or 0) for port in ports), (0, 0))


def is_devices_own(device: str) -> bool:
    """Whether the port would vanish with the device. That of an adapter stays when the cable is out."""
    return is_pseudo_terminal(device) or usb_identity(device)[0] in BOARD_VENDORS


def wants_dtr(device: str, settings: SerialSettings) -> bool:
    """On Windows. Boards with USB in their processor send nothing without it."""
    return usb_identity(device) not in RESTARTED_BY_DTR if settings.dtr is None else settings.dtr


def open_port(device: str, settings: SerialSettings) -> serial.Serial:
    port = serial.Serial(
        None,
        settings.baud,
        settings.data_bits,
        settings.parity,
        settings.stop_bits,
        timeout=READ_SECONDS,
        write_timeout=WRITE_SECONDS,
        exclusive=True,
    )
    port.port = device
    with _prepared(port, device, settings):
        port.open()
    return port


if sys.platform == "win32":

    @contextmanager
    def _prepared(port: serial.Serial, device: str, settings: SerialSettings) -> Iterator[None]:
        port.dtr = port.rts = wants_dtr(device, settings)
        yield

else:
    import fcntl
    import termios

    @contextmanager
    def _prepared(port: serial.Serial, device: str, settings: SerialSettings) -> Iterator[None]:
        """Nothing is set or read until the port is known to be free."""
        if holder := holder_of(device):
            raise OSError(f"another program has it open ({holder})")
        descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            _check_unlocked(descriptor)
            with suppress(termios.error):  # pyserial says what is wrong with such a port
                attributes = termios.tcgetattr(descriptor)
                attributes[2] &= ~termios.HUPCL
                termios.tcsetattr(descriptor, termios.TCSANOW, attributes)
            yield
            # Programs that ignore locks are kept out too. On a pseudo-terminal this would outlast us.
            if not is_pseudo_terminal(device):
                with suppress(OSError):
                    fcntl.ioctl(descriptor, termios.TIOCEXCL)
        finally:
            os.close(descriptor)

    def _check_unlocked(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(descriptor, fcntl.LOCK_UN)
        exclusive = 0
        if sys.platform == "linux":  # where root may open a port that is marked as exclusive
            with suppress(OSError):
                (exclusive,) = struct.unpack("i", fcntl.ioctl(descriptor, TIOCGEXCL, bytes(4)))
        if exclusive:
            raise OSError(errno.EBUSY, "The port is in exclusive use")
