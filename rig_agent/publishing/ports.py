"""Taking a port for the page or the embedded broker."""

import errno
import os
import socket
import sys

from fatigue_core.errors import InputError
from rig_agent.system_errors import cause

# Linux refuses a port on one address while another program has it on all, and the reverse. Windows and
# macOS allow it, and the program with the single address then takes this computer's clients from the other.
ALLOWS_OVERLAP = sys.platform != "linux"
_EVERY_ADDRESS = ("0.0.0.0", "::")


def listen(host: str, port: int | None, usual_port: int, purpose: str) -> socket.socket:
    """A listening socket. Without a `port` it takes the usual one or, if that is taken, any free one."""
    number = usual_port if port is None else port
    try:
        if ALLOWS_OVERLAP and number:
            _refuse_overlap(host, number)
        listener = socket.create_server((host, number), family=_family(host))
    except (OSError, UnicodeError, TypeError) as error:
        if port is None:
            return listen(host, 0, usual_port, purpose)
        raise InputError(
            f"The {purpose} cannot listen on {host} port {port}: {cause(error)}. "
            "Choose another port, and an address of this computer."
        ) from None
    # Connections inherit this. Without it a small message can wait 40 ms for the one before.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _refuse_overlap(host: str, port: int) -> None:
    """Bind the addresses that overlap `host`, for a moment. Nothing listens there, so no firewall asks."""
    for other in ("127.0.0.1", "::1", *_EVERY_ADDRESS) if host in _EVERY_ADDRESS else _EVERY_ADDRESS:
        try:
            with socket.socket(_family(other)) as probe:
                if os.name == "posix":  # or the connections of the last start would count as a program
                    probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                probe.bind((other, port))
        except OSError as error:
            if error.errno == errno.EADDRINUSE:  # any other, such as having no IPv6, says nothing
                raise
