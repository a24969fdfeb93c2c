"""The URL of a machine on a network or a serial line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import parse_qsl, urlsplit

from pydantic import Field

from fatigue_core.errors import InputError
from rig_agent.drivers.profile import Profile, SerialSettings
from rig_agent.toml_file import validate

FORMS = (
    "tcp://HOST:PORT, socket://HOST:PORT, usb://SERIAL-NUMBER, or a serial port such as /dev/ttyUSB0 or COM3"
)
MODBUS_PORT = 502
SERVICE_SCHEMES = {"mqtt": "mqtt", "mqtts": "mqtt", "opc.tcp": "opcua"}  # and the protocol of each


class AddressOptions(SerialSettings):
    """What may follow the `?`. Each replaces the profile's setting."""

    unit: int | None = Field(default=None, ge=0, le=255)
    timeout: float = Field(ge=0.01, le=600)


@dataclass(frozen=True)
class Endpoint:
    """`name` is a host, a serial port or a USB serial number."""

    scheme: Literal["tcp", "socket", "serial", "usb"]
    name: str
    port: int = 0

    def __str__(self) -> str:
        if self.scheme == "serial":
            return self.name
        host = f"[{self.name}]" if ":" in self.name and self.port else self.name
        return f"{self.scheme}://{host}" + (f":{self.port}" if self.port else "")


def parse_url(url: str, profile: Profile, folder: Path) -> tuple[Endpoint, AddressOptions]:
    scheme = url.strip().lower().partition("://")[0]
    if "://" in url and (protocol := SERVICE_SCHEMES.get(scheme)):  # not repeated: it may hold a password
        raise InputError(
            f"Profile {profile.name} cannot read an address that begins with {scheme}://. "
            f'Give a profile with protocol = "{protocol}".'
        )
    where, _, query = url.strip().partition("?")
    given = {key: _typed(text) for key, text in parse_qsl(query, keep_blank_values=True)}
    options = validate({**dict(profile.serial), "timeout": profile.timeout, **given}, url, AddressOptions)
    if options.unit is not None and profile.protocol != "modbus":
        raise InputError(f"{url}: only Modbus machines have a unit. Leave it out.")
    return _place(where, MODBUS_PORT if profile.protocol == "modbus" else 0, folder), options


def timeout_option(options: Mapping[str, str], profile: Profile) -> float:
    """The `timeout` of an address that may hold a password, or else the profile's."""
    given = {"timeout": _typed(options["timeout"]) if "timeout" in options else profile.timeout}
    return validate(given, "The address", AddressOptions).timeout


def _typed(text: str) -> int | float | str:
    if re.fullmatch(r"[0-9]{1,12}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[0-9]*\.[0-9]+", text) else text.upper()


def _place(where: str, usual_port: int, folder: Path) -> Endpoint:
    scheme, separator, rest = where.partition("://")
    scheme = scheme.lower()
    if not separator and re.fullmatch(r"(?i)(\\\\\.\\)?COM\d+", where):
        return Endpoint("serial", where.upper().removeprefix("\\\\.\\"))
    if not separator and "/" in where:
        return Endpoint("serial", str(folder / where))
    if separator and scheme == "usb" and rest.strip("/"):
        return Endpoint("usb", rest.strip("/"))
    if not separator or scheme not in ("tcp", "socket"):
        raise InputError(f"{where!r} is not the address of a machine. Give {FORMS}.")
    try:
        parts = urlsplit(where)
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError as error:
        raise InputError(f"{where!r} has no usable host and port. Give {scheme}://HOST:PORT.") from error
    if port is None and scheme == "tcp":
        port = usual_port
    if not host or not port or parts.path.strip("/") or parts.username:
        raise InputError(f"{where!r} is not a host and a port. Give {scheme}://HOST:PORT.")
    return Endpoint("tcp" if scheme == "tcp" else "socket", host, port)
