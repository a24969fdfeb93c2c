"""`opc.tcp://` addresses, with their login and certificates. No message repeats a password."""

import importlib.util
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from fatigue_core.errors import InputError
from rig_agent.url_parts import split_login, split_options

USERNAME_VARIABLE = "WOEHLER_OPCUA_USERNAME"
PASSWORD_VARIABLE = "WOEHLER_OPCUA_PASSWORD"
USUAL_PORT = 4840
POLICIES = ("Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep", "Basic256Sha256")  # the best first
OLD_POLICIES = ("Basic256", "Basic128Rsa15")  # used only where the address names one
MODES = ("SignAndEncrypt", "Sign")
FILES = ("certificate", "private_key", "server_certificate", "user_certificate", "user_private_key")
MAKE_CERTIFICATES = "`woehler opcua-certificates ADDRESS` makes the files and prints the whole address."


@dataclass(frozen=True)
class ServerLogin:
    """A server and how to log in to it. `url` holds no secret. Equal logins share a session."""

    url: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    policy: str | None = None
    mode: str = MODES[0]
    certificate: Path | None = None
    private_key: Path | None = None
    server_certificate: Path | None = None
    user_certificate: Path | None = None
    user_private_key: Path | None = None


def require_asyncua() -> None:
    if importlib.util.find_spec("asyncua") is None:
        raise InputError(
            "OPC UA needs the package asyncua, which is not installed. Install woehler with its extra: "
            'pip install "woehler[opcua]", or pip install ".[opcua]" in its folder.',
            code="missing_extra",
        )


def parse_opcua_url(url: str, folder: Path = Path()) -> tuple[ServerLogin, dict[str, str]]:
    """`opc.tcp://[USER[:PASSWORD]@]HOST[:PORT][/PATH][?OPTION=VALUE&…]`, and all its options as text."""
    scheme, login, rest = split_login(url.strip())
    if scheme != "opc.tcp":
        raise InputError("This is no OPC UA address. Give opc.tcp://HOST:PORT.")
    where, given = split_options(rest, [*FILES, "policy", "mode", "password_env", "timeout"])
    try:
        parts = urlsplit(f"opc.tcp://{where}")
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        host, port = "", None
    if not host or port == 0 or not where.isprintable():
        raise InputError("The server's host or port cannot be read. Give opc.tcp://HOST:PORT.")
    files = {key: folder / Path(given[key]).expanduser() for key in FILES if key in given}
    if given.keys() - {"password_env", "timeout"}:
        for key in FILES[:3]:
            if key not in files:
                raise InputError(f"A secure connection needs {key}=FILE in its address. {MAKE_CERTIFICATES}")
    if ("user_certificate" in files) != ("user_private_key" in files):
        raise InputError("user_certificate and user_private_key belong together. Give both in the address.")
    username, password = login.resolve(given.get("password_env"), USERNAME_VARIABLE, PASSWORD_VARIABLE)
    if "user_certificate" in files:
        if login.username:
            raise InputError("The address has both a user name and a user_certificate. Give one of them.")
        username = password = None
    server = ServerLogin(
        f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port or USUAL_PORT}{parts.path}",
        username,
        password,
        _choice(given, "policy", POLICIES + OLD_POLICIES),
        _choice(given, "mode", MODES) or MODES[0],
        **files,
    )
    return server, given


def _choice(given: dict[str, str], key: str, choices: tuple[str, ...]) -> str | None:
    if key not in given:
        return None
    for choice in choices:
        if choice.replace("_", "").lower() == given[key].replace("_", "").replace("-", "").lower():
            return choice
    raise InputError(f"The address has an unknown {key}. Use one of {', '.join(choices)}, or leave it out.")
