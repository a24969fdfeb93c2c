"""`woehler probe` and `woehler profiles`: finding out whether a profile reads a machine correctly."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from fatigue_core.errors import InputError
from rig_agent.cli.printing import print_json

if TYPE_CHECKING:
    from rig_agent.drivers.inspection import Inspection

app = typer.Typer()


@app.command(epilog="Example: woehler probe --profile instron-wavematrix test.steps.trends.csv")
def probe(
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL-OR-FILE",
            help="tcp://HOST:PORT, socket://HOST:PORT, usb://SERIAL-NUMBER, mqtt://HOST:PORT/TOPIC, "
            "opc.tcp://HOST:PORT, a serial port, or a log.",
        ),
    ],
    profile: Annotated[
        str, typer.Option(metavar="NAME", help="A built-in profile, your own .toml file, or relay.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Read a machine once, and show the raw values beside the decoded ones.

    It never commands the machine. Exit status 1: no answer, or none that the profile understands.
    """
    from rig_agent import event_loop
    from rig_agent.drivers import load_profile
    from rig_agent.drivers.contract import LinkError
    from rig_agent.drivers.inspection import inspect
    from rig_agent.drivers.modbus.unit import RefusalError
    from rig_agent.drivers.relayed import RELAY, UNHEARD
    from rig_agent.relay.probing import inspect_relay

    relayed = profile.strip().lower() == RELAY
    loaded = UNHEARD if relayed else load_profile(profile)
    try:
        inspection = event_loop.run(inspect_relay(url) if relayed else inspect(loaded, url))
    except LinkError as error:
        if loaded.protocol == "log":
            raise InputError(str(error)) from error
        has_cure = isinstance(error, RefusalError) or loaded.protocol in ("mqtt", "opcua", RELAY)
        cure = "" if has_cure else " Check the cable, the address and the profile."
        print(f"Error: {error}{cure}", file=sys.stderr)
        raise typer.Exit(1) from error
    if as_json:
        print_json(inspection.to_dict())
    else:
        _show(inspection)
    if inspection.reading is None:
        raise typer.Exit(1)


@app.command(epilog="Example: woehler profiles sim-modbus > my-machine.toml")
def profiles(
    name: Annotated[str | None, typer.Argument(help="Print this profile, as a start for your own.")] = None,
) -> None:
    """List the built-in machine profiles and the USB serial adapters that are plugged in."""
    from rig_agent.drivers.catalogue import built_in_path, built_in_profiles, load_profile
    from rig_agent.drivers.serial_port import usb_ports

    if name is not None:
        print(built_in_path(name).read_text(encoding="utf-8"), end="")
        return
    for profile in map(load_profile, built_in_profiles()):
        print(f"{profile.name:20}{profile.description}. {profile.caution or ''}".rstrip())
    adapters = [f"usb://{number}  {device}  {description}" for number, device, description in usb_ports()]
    print("", *(adapters or ["No USB serial adapter with a serial number is plugged in."]), sep="\n")


def _show(inspection: "Inspection") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from rig_agent.drivers.quantities import with_unit

    table = Table(
        *(Column(title, overflow="fold") for title in ("Value", "From", "Raw", "Decoded")),
        box=box.SIMPLE_HEAD,
        show_edge=False,
    )
    for entry in inspection.values:
        if isinstance(entry.value, float | int):
            decoded = with_unit(entry.name, entry.value)
        else:  # the file of a log is shown in full as its raw value
            decoded = "" if entry.origin == "file" else entry.value or "none"
        table.add_row(*(Text(_printable(cell)) for cell in (entry.name, entry.origin, entry.raw, decoded)))
    Console(width=None if sys.stdout.isatty() else 200).print(table)
    if reading := inspection.reading:
        state = "not reported" if reading.state == "unknown" else reading.state
        alarm = f" ({reading.alarm})" if reading.alarm else ""
        stiffness = f" Stiffness: {reading.stiffness:.4g} kN/mm." if reading.stiffness else ""
        print(f"\nCycles: {reading.count:,.12g}. State: {state}{alarm}.{stiffness}")
    for warning in inspection.warnings:
        print(f"Warning: {_printable(warning)}")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
