"""Taking a port for the page or the embedded broker."""

import os
import socket

from fatigue_core.errors import InputError


def listen(host: str, port: int | None, usual_port: int, purpose: str) -> socket.socket:
    """A listening socket. Without a `port` it takes the usual one or, if that is taken, any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, usual_port if port is None else port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        if port is None:
            return listen(host, 0, usual_port, purpose)
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else error
        raise InputError(
            f"The {purpose} cannot listen on {host} port {port}: {cause}. "
            "Choose another port, and an address of this computer."
        ) from None
    # Connections inherit this. Without it a small message can wait 40 ms for the one before.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
