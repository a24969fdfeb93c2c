"""What a service runs, whichever system starts it."""

import getpass
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from rig_agent.drivers import Connections
from rig_agent.drivers.relayed import checked_relay_name
from rig_agent.lab import LabSetup
from rig_agent.mqtt_client.address import PASSWORD_VARIABLE, USERNAME_VARIABLE
from rig_agent.publishing.settings import ALERTS_VARIABLE, TOKEN_VARIABLE, WEBHOOK_VARIABLE
from rig_agent.relay.process import RelaySetup
from rig_agent.shares import is_on_mapped_drive
from rig_agent.url_parts import split_login

_VARIABLES = (
    *(USERNAME_VARIABLE, PASSWORD_VARIABLE, TOKEN_VARIABLE, WEBHOOK_VARIABLE, ALERTS_VARIABLE),
    *("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE"),
)


@dataclass(frozen=True)
class ServiceDefinition:
    """`python` runs `woehler` with `arguments`, in `folder` and as `user`.

    `variables` are the names of what it needs from the environment.
    `python_path` is where woehler lies, if `python` finds it only through PYTHONPATH.
    """

    name: str
    description: str
    python: str
    arguments: tuple[str, ...]
    folder: str
    user: str
    variables: tuple[str, ...] = ()
    python_path: str | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}", self.name):
            raise InputError(
                f"{self.name!r} cannot name a service. Give {option('service_name')} in ASCII letters, "
                "digits and dashes.",
                code="invalid_option",
            )
        for word in self.arguments:
            _refuse_password(word)
        for text in (self.python, self.folder, self.user, self.description, *self.arguments):
            if re.search("[\x00-\x1f\x7f\ud800-\udfff]", text):
                raise InputError(
                    f"{text!r} holds a line break or the like, which a service's file cannot. Rename it."
                )

    def command(self, *options: str) -> list[str]:
        """With `-P`, no file in the folder can be imported in place of a module."""
        return [self.python, "-P", "-m", "rig_agent", *options, *self.arguments]


@dataclass(frozen=True)
class ServiceFile:
    """`instructions` say how to install it."""

    content: bytes
    instructions: str


def agent_service(
    file: Path, lab: LabSetup, flags: Sequence[str], name: str | None = None, user: str | None = None
) -> ServiceDefinition:
    """`woehler run` on this lab file. Paths in `flags` must be absolute."""
    addresses = [rig.keys.url for rig in lab.rigs.values() if rig.keys.url]
    file = _absolute(file)
    warnings = []
    if lab.web.port is None and "--headless" not in flags:
        warnings.append(
            "The page takes a free port whenever 8150 is taken. Give port under [web], so that its address "
            "never changes."
        )
    # A database beside the lab file is found through that file, whose mapped drive is written as its share.
    database = [] if _absolute(lab.database).is_relative_to(file.parent) else [str(lab.database)]
    return _definition(
        name or _service_name(lab.name),
        f"woehler agent {lab.name}",
        ["run", str(file), *flags],
        file.parent,
        user,
        [*addresses, *database],
        warnings,
    )


def relay_service(
    relay: RelaySetup, flags: Sequence[str], name: str | None = None, user: str | None = None
) -> ServiceDefinition:
    """`woehler relay` with the flags that gave `relay`, in the present folder. No machine is contacted."""
    if relay.replaces:
        raise InputError(
            f"With {option('replace')}, the service would take a run from another relay at every start. "
            "Run the relay once by hand with it, and leave it out here.",
            code="invalid_option",
        )
    checked_relay_name(relay.name)
    relay.login.access()
    Connections().open(relay.profile, relay.address)
    return _definition(
        name or _service_name(f"relay-{relay.name}"),
        f"woehler relay {relay.name}",
        ["relay", *flags],
        Path.cwd(),
        user,
        flags,
        [],
    )


def _definition(
    name: str,
    description: str,
    arguments: Sequence[str],
    folder: Path,
    user: str | None,
    addresses: Sequence[str],
    warnings: Sequence[str],
) -> ServiceDefinition:
    named = [found for address in addresses for found in re.findall(r"password_env=(\w+)", address)]
    ours = [each for each in os.environ if re.fullmatch(r"WOEHLER_\w+_(USERNAME|PASSWORD)", each)]
    variables = [each for each in (*_VARIABLES, *ours) if os.environ.get(each)] + named
    mapped = [
        rf"{address} is on a mapped drive, which a task does not see. Write it as \\computer\share\folder."
        for address in addresses
        if is_on_mapped_drive(address)
    ]
    return ServiceDefinition(
        name,
        description,
        str(_absolute(Path(sys.executable))),
        tuple(arguments),
        str(_absolute(folder)),
        user or _present_user(),
        tuple(dict.fromkeys(variables)),
        _python_path(),
        (*warnings, *mapped),
    )


def _service_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", f"woehler-{name}").rstrip("-")[:100]


def _absolute(path: Path) -> Path:
    """Links stay, since an environment's `python` is one. A mapped drive becomes its share."""
    path = path.absolute()
    if is_on_mapped_drive(str(path)):
        return path.resolve()
    return path.parent.resolve() / path.name if ".." in path.parts else path


def _present_user() -> str:
    if sys.platform == "win32" and (domain := os.environ.get("USERDOMAIN")):
        return f"{domain}\\{getpass.getuser()}"
    return os.environ.get("SUDO_USER") or getpass.getuser()


def _python_path() -> str | None:
    root = Path(__file__).resolve().parents[2]
    given = [Path(each).resolve() for each in os.environ.get("PYTHONPATH", "").split(os.pathsep) if each]
    return str(root) if root in given else None


def _refuse_password(word: str) -> None:
    if split_login(word)[1].password is not None or re.search(r"(?i)[?&]pass(word)?=", word):
        raise InputError(
            "An address holds a password, and every user of this computer can read a service's file. Take it "
            f"out, and put it in the environment: in {PASSWORD_VARIABLE}, or in a variable that the address "
            "names with ?password_env=NAME.",
            code="secret_in_service",
        )
