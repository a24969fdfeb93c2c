"""`woehler init` and `woehler run`: write a lab file, and run the agent on it."""

import os
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError

app = typer.Typer()

Broker = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The MQTT broker, as mqtt://HOST:PORT. Default: an embedded one."),
]
Port = Annotated[
    int | None, typer.Option(min=0, max=65535, help="The page's port. Default: 8150, or a free one.")
]


@app.command(epilog="Example: woehler init lab.toml")
def init(file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("lab.toml")) -> None:
    """Write a commented lab file to start from."""
    from importlib.resources import files

    from fatigue_core.files.saving import save

    if file.is_dir():
        file /= "lab.toml"
    if os.path.lexists(file):
        raise InputError(f"{file} exists, and was left as it is. Name another file.")
    starter = (files("rig_agent") / "lab" / "starter.toml").read_text(encoding="utf-8")
    save(file, starter.replace("run lab.toml", f"run {file.name}").encode())
    print(f"Wrote {file}. Describe your campaign and machines in it, then:  woehler run {file}")


@app.command(epilog="Example: woehler run lab.toml")
def run(
    file: Annotated[
        Path, typer.Argument(metavar="LAB.toml", help="The lab file; `woehler init` writes one.")
    ],
    check: Annotated[
        bool, typer.Option("--check", help="Only check the lab file, and say what it holds.")
    ] = False,
    headless: Annotated[bool, typer.Option("--headless", help="Serve no page and no HTTP API.")] = False,
    db: Annotated[Path | None, typer.Option(help="The database, in place of the lab file's.")] = None,
    broker: Broker = None,
    port: Port = None,
) -> None:
    """Run the agent: follow the rigs, store the results, advise, publish, and serve the page.

    Ctrl+C ends it and leaves the machines as they are. Started again, it carries on with their runs.
    """
    import asyncio
    from dataclasses import replace

    from rig_agent.agent import start_agent
    from rig_agent.cli.agent_process import addresses, event_line, with_flags
    from rig_agent.cli.serving import print_line, serve
    from rig_agent.lab import load_lab
    from rig_agent.lab.stored_campaigns import lab_in_force
    from rig_agent.lab.summary import summary

    lab = with_flags(load_lab(file), broker, port)
    if db is not None:
        lab = replace(lab, database=db)
    channels = []
    if urls := lab.alerts.addresses():
        from rig_agent.publishing.alert_channels import alert_channels

        channels = alert_channels(urls)
    if check:
        print(
            summary(lab_in_force(lab)), *(f"Alerts go to {channel.title}." for channel in channels), sep="\n"
        )
        return
    if not headless:
        from rig_agent.web.tokens import shared_token

        shared_token(lab.web, lab.database)

    async def main(stop: asyncio.Event) -> None:
        async with start_agent(
            lab, page=not headless, on_event=lambda event: print_line(event_line(event))
        ) as agent:
            print_line(
                "\n".join([*addresses(agent), "Ctrl+C ends the agent, and leaves the machines as they are."])
            )
            await stop.wait()

    serve(main)
