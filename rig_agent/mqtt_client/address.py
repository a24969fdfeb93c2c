"""`mqtt://` and `mqtts://` addresses. No message repeats an address, which may hold a password."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from fatigue_core.errors import InputError
from rig_agent.mqtt_client.client import BrokerAccess
from rig_agent.mqtt_client.tls import tls_context
from rig_agent.url_parts import split_login, split_options

USERNAME_VARIABLE = "WOEHLER_MQTT_USERNAME"
PASSWORD_VARIABLE = "WOEHLER_MQTT_PASSWORD"
LOGIN_HINT = f"Check {USERNAME_VARIABLE} and {PASSWORD_VARIABLE}."
TLS_OPTIONS = ("ca_file", "certificate", "private_key")
MAX_TOPIC_BYTES = 1000


def broker_address(url: str) -> tuple[str, int, bool]:
    """Host, port and whether TLS is used, of an address that holds nothing else."""
    if "@" in url:
        raise InputError(
            "The broker's address holds a user name or password. Take them out, and set "
            f"{USERNAME_VARIABLE} and {PASSWORD_VARIABLE} in the environment."
        )
    cure = "Write the broker's address as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."
    try:
        parts = urlsplit(url)
        port = parts.port
        host = (parts.hostname or "").encode("idna").decode()
    except ValueError:
        raise InputError(f"The broker's host or port cannot be read. {cure}") from None
    if parts.scheme not in ("mqtt", "mqtts") or not host or port == 0 or parts.path.strip("/") or parts.query:
        raise InputError(f"The broker's address cannot be used. {cure}")
    secure = parts.scheme == "mqtts"
    return host, port or (8883 if secure else 1883), secure


@dataclass(frozen=True)
class BrokerLogin:
    """A broker and how to log in to it. `url` holds no secret. Equal logins can share a connection."""

    url: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    certificate: Path | None = None
    private_key: Path | None = None
    hint: str = field(default=LOGIN_HINT, compare=False)

    def login(self, url: str) -> "BrokerLogin":
        return self

    def access(self) -> BrokerAccess:
        """Reads the certificates. Raises InputError."""
        host, port, secure = broker_address(self.url)
        tls = tls_context(self.ca_file, self.certificate, self.private_key) if secure else None
        return BrokerAccess(host, port, tls, self.username, self.password)


@dataclass(frozen=True)
class MqttAddress:
    """`topic` is empty if the address has none. `options` are the caller's own, as text."""

    broker: BrokerLogin
    topic: str
    options: Mapping[str, str]

    def __str__(self) -> str:
        return f"{self.broker.url}/{self.topic}" if self.topic else self.broker.url


def parse_mqtt_url(url: str, folder: Path = Path(), options: Collection[str] = ()) -> MqttAddress:
    """`mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/TOPIC][?OPTION=VALUE&…]`. Files are relative to `folder`.

    The options are `ca_file`, `certificate`, `private_key`, `password_env`, and those named in `options`.
    An address with no user takes its login from the environment.

    >>> str(parse_mqtt_url("mqtt://lab:secret@Gateway/hall%202/rig-1"))
    'mqtt://gateway:1883/hall 2/rig-1'
    """
    scheme, login, rest = split_login(url.strip())
    if scheme not in ("mqtt", "mqtts"):
        raise InputError("This is no MQTT address. Give mqtt://HOST:PORT/TOPIC, or mqtts:// for TLS.")
    where, given = split_options(rest, [*TLS_OPTIONS, "password_env", *options])
    place, _, topic = where.partition("/")
    if "#" in place:
        raise InputError("The broker's host or port cannot be read. Give mqtt://HOST:PORT/TOPIC.")
    host, port, secure = broker_address(f"{scheme}://{place}")
    files = {key: folder / Path(given[key]).expanduser() for key in TLS_OPTIONS if key in given}
    if files and not secure:
        raise InputError(f"The address has {next(iter(files))}, but does not begin with mqtts://.")
    if "private_key" in files and "certificate" not in files:
        raise InputError("The address has a private_key, but no certificate. Add certificate=FILE.")
    username, password = login.resolve(given.get("password_env"), USERNAME_VARIABLE, PASSWORD_VARIABLE)
    broker = BrokerLogin(
        f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}",
        username,
        password,
        files.get("ca_file"),
        files.get("certificate"),
        files.get("private_key"),
        LOGIN_HINT if login.username is None else "Check the user name in the address, and its password.",
    )
    own = {key: given[key] for key in options if key in given}
    return MqttAddress(broker, checked_topic(unquote(topic)), own)


def environment_login(url: str, username: str | None, ca_file: Path | None) -> BrokerLogin:
    """The login of the agent's own broker: the environment's user name replaces `username`."""
    username = os.environ.get(USERNAME_VARIABLE) or username
    return BrokerLogin(url, username, os.environ.get(PASSWORD_VARIABLE) or None, ca_file)


def checked_topic(topic: str) -> str:
    """Refuses a wildcard, which would mix the messages of several devices."""
    if "+" in topic or "#" in topic:
        raise InputError("The topic holds a wildcard, + or #. Give the whole topic of one device.")
    if not topic.isprintable() or len(topic.encode()) > MAX_TOPIC_BYTES:
        raise InputError("The topic holds a control character, or is too long. Type it again.")
    return topic
