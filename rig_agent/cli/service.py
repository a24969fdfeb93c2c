"""`woehler service`: write the file that makes the system keep an agent or a relay running."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fatigue_core.errors import InputError

if TYPE_CHECKING:
    from rig_agent.service.definition import ServiceDefinition

app = typer.Typer()


@app.command(epilog="Example: woehler service lab.toml", context_settings={"ignore_unknown_options": True})
def service(
    context: typer.Context,
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="LAB.toml|relay ...",
            help="The lab file, and any flags of `woehler run`; or `relay` and the rest of its command line.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Where to write it. Default: NAME.service or NAME.xml, here."),
    ] = None,
    user: Annotated[str | None, typer.Option(metavar="NAME", help="Who runs it. Default: you.")] = None,
    service_name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Default: woehler-AGENT, or woehler-relay-RELAY, by their names."),
    ] = None,
    system: Annotated[
        Literal["systemd", "windows"] | None, typer.Option(help="The kind of file. Default: this computer's.")
    ] = None,
) -> None:
    """Write the systemd unit or the Windows task that keeps an agent or a relay running.

    It installs nothing, and prints the commands that do. The file holds this computer's paths, and no secret.
    """
    from fatigue_core.files.saving import save
    from rig_agent.service import systemd, windows_task

    own = {"linux": "systemd", "win32": "windows"}.get(sys.platform)
    if (system or own) is None:
        raise InputError("This system has neither systemd nor Task Scheduler. Use its own service manager.")
    kind = systemd if (system or own) == "systemd" else windows_task
    definition = _definition(context, words, service_name, user)
    target = output or Path()
    if target.is_dir():
        target /= definition.name + kind.SUFFIX
    file = kind.service_file(definition, target)
    if target.is_file() and target.read_bytes() != file.content:
        raise InputError(f"{target} exists, and was left as it is. Delete it, or name another with --output.")
    save(target, file.content)
    print(f"Wrote {target}.", file.instructions, sep="\n")
    warnings = list(definition.warnings)
    if system not in (None, own):
        warnings.append("Its paths are this computer's. Run this command on the computer that is to use it.")
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _definition(
    context: typer.Context, words: list[str], name: str | None, user: str | None
) -> "ServiceDefinition":
    from dataclasses import replace

    from rig_agent.cli.agent_process import with_flags
    from rig_agent.cli.relay import relay_setup
    from rig_agent.lab import load_lab
    from rig_agent.service.definition import agent_service, relay_service

    if words[0] == "relay":
        return relay_service(relay_setup(**_parsed(context, "relay", words[1:])), words[1:], name, user)
    given = _parsed(context, "run", words[1:] if words[0] == "run" else words)
    if given["check"]:
        raise InputError("--check would end the service at once. Leave it out.")
    lab = with_flags(load_lab(given["file"]), given["broker"], given["port"])
    if given["db"] is not None:
        given["db"] = Path(given["db"]).absolute()
        lab = replace(lab, database=given["db"])
    flags = ["--headless"] * given["headless"]
    flags += [f"--{key}={given[key]}" for key in ("db", "broker", "port") if given[key] is not None]
    return agent_service(Path(given["file"]), lab, flags, name, user)


def _parsed(context: typer.Context, name: str, words: list[str]) -> dict[str, Any]:
    """The words as that command reads them, so that a mistake shows now and not at each start."""
    root = context.find_root()
    commands: Any = root.command
    return dict(commands.get_command(root, name).make_context(name, list(words), parent=root).params)
