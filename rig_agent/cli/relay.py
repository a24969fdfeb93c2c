"""`woehler relay`: pass a machine's readings to the agent on another computer."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fatigue_core.errors import InputError

if TYPE_CHECKING:
    from rig_agent.relay.process import RelaySetup

app = typer.Typer()


@app.command(
    epilog="Example: woehler relay --profile instron-wavematrix --broker mqtt://server --name servo-1 logs"
)
def relay(
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="The machine's address, or its log file or folder.")
    ],
    profile: Annotated[str, typer.Option(metavar="NAME", help="A built-in profile, or your own .toml file.")],
    broker: Annotated[
        str, typer.Option(metavar="URL", help="mqtt://HOST:PORT, or mqtts://HOST:PORT?ca_file=FILE for TLS.")
    ],
    name: Annotated[str, typer.Option(help="The relay's name, which ends the rig's url in the lab file.")],
    buffer: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where readings wait. Default: relay-NAME.buffer in this folder."),
    ] = None,
    buffer_mb: Annotated[float, typer.Option(help="The buffer's limit in megabytes; at least 0.1.")] = 100.0,
    replace: Annotated[
        bool, typer.Option("--replace", help="Take over a run from another computer's relay of this name.")
    ] = False,
) -> None:
    """Read a machine at this computer, and pass its readings through a broker to the agent.

    It never commands the machine. While the broker or the agent is away, readings wait in a buffer on disk.
    """
    import asyncio

    from rig_agent.cli.serving import print_line, serve
    from rig_agent.relay.process import run_relay

    setup = relay_setup(address, profile, broker, name, buffer, buffer_mb, replace)

    async def main(stop: asyncio.Event) -> None:
        await run_relay(setup, stop, print_line)

    serve(main)


def relay_setup(
    address: str, profile: str, broker: str, name: str, buffer: Path | None, buffer_mb: float, replace: bool
) -> "RelaySetup":
    from rig_agent.drivers import load_profile
    from rig_agent.relay.process import RelaySetup

    if not 0.1 <= buffer_mb <= 1e5:
        raise InputError(f"--buffer-mb is {buffer_mb:g}. Give 0.1 to 100000 megabytes.")
    return RelaySetup(name, load_profile(profile), address, broker, buffer, buffer_mb, replace)
