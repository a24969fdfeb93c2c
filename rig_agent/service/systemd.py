"""A service as a systemd unit."""

import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from fatigue_core.errors import InputError
from fatigue_core.messages import MessageTemplate, option
from rig_agent.service.definition import ServiceDefinition, ServiceFile

SUFFIX = ".service"
SERIAL_GROUPS = ("dialout", "uucp")  # Debian's and Fedora's; Arch's


def service_file(service: ServiceDefinition, target: Path) -> ServiceFile:
    """`target` is where the file will be saved."""
    name, secrets = service.name, _secrets_file(service)
    lines = [
        "To install and start it, and to follow what it prints:",
        f"  sudo cp {shlex.quote(str(target))} /etc/systemd/system/{name}{SUFFIX}",
        f"  sudo systemctl daemon-reload && sudo systemctl enable --now {name}",
        f"  journalctl -u {name} -f",
        f"It holds no secrets. They go in {secrets} as NAME=value, readable by root alone.",
    ]
    if service.variables:
        lines.append(f"Put these there first: {', '.join(service.variables)}.")
    if service.user == "root":
        advice = f"It will run as root, which it does not need. Name another user with {option('user')}."
        lines.append(MessageTemplate.of(advice).text())
    return ServiceFile(unit(service).encode(), "\n".join(lines))


def unit(service: ServiceDefinition) -> str:
    python, *arguments = service.command()
    if re.search(r"""["'\\]|\$[${]""", python):
        raise InputError(
            f"systemd starts no program whose path holds a quote, a backslash or a variable, "
            f"as {python} does. Install woehler in another folder."
        )
    if not re.fullmatch(r"\w[\w.@-]*", service.user):
        raise InputError(
            f"{service.user!r} is not the name of a user. Give one with {option('user')}.",
            code="invalid_option",
        )
    # systemd looks for variables in the arguments, but not in the program's path.
    command = [_word(python), *(_word(argument.replace("$", "$$")) for argument in arguments)]
    groups = _serial_groups()
    lines = [
        "[Unit]",
        f"Description={_text(service.description.rstrip(chr(92)))}",
        "Wants=network-online.target",
        "After=network-online.target time-sync.target remote-fs.target",
        "# Never give up starting it again.",
        "StartLimitIntervalSec=0",
        "",
        "[Service]",
        f"User={service.user}",
        *([f"SupplementaryGroups={groups[0]}"] if groups else []),
        # The slash keeps a last space from being trimmed, and a last backslash from joining two lines.
        f"WorkingDirectory={_text(service.folder.rstrip('/'))}/",
        f"ExecStart={' '.join(command)}",
        "Environment=PYTHONUNBUFFERED=1",
        *([f"Environment={_word(f'PYTHONPATH={service.python_path}')}"] if service.python_path else []),
        f"EnvironmentFile=-{_secrets_file(service)}",
        f"SyslogIdentifier={service.name}",
        "# Only the main process is told to end. It ends its child by itself.",
        "KillMode=mixed",
        "Restart=always",
        "RestartSec=10",
        "",
        "[Install]",
        "WantedBy=multi-user.target",
    ]
    return "\n".join(lines) + "\n"


def _secrets_file(service: ServiceDefinition) -> str:
    return f"/etc/{service.name}.env"


def _text(text: str) -> str:
    """A percent sign begins a specifier, such as %h."""
    return text.replace("%", "%%")


def _word(text: str) -> str:
    if re.fullmatch(r"[\w/.:=,+-]+", text):
        return text
    return '"' + _text(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _serial_groups() -> list[str]:
    """Only those that exist: a unit that names another does not start."""
    found = []
    if sys.platform != "win32":
        import grp

        for name in SERIAL_GROUPS:
            with suppress(KeyError):
                found.append(grp.getgrnam(name).gr_name)
    return found
