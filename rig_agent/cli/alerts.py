"""`woehler alerts test`: send a message to every alert address of a lab."""

from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError

app = typer.Typer()
alerts = typer.Typer(
    help="Alerts by e-mail and chat.", epilog="Example: woehler alerts test lab.toml", no_args_is_help=True
)
app.add_typer(alerts, name="alerts")


@alerts.command(epilog="Example: woehler alerts test lab.toml")
def test(file: Annotated[Path, typer.Argument(metavar="LAB.toml", help="The lab file.")]) -> None:
    """Send a test message to each alert address. The exit status is 1 if any fails.

    The addresses come from WOEHLER_ALERT_URLS, or else from the lab file. No agent needs to run.
    """
    import asyncio

    from rig_agent.lab import load_lab
    from rig_agent.publishing.alert_channels import alert_channels
    from rig_agent.publishing.alerts import send_test_alert
    from rig_agent.publishing.settings import ALERTS_VARIABLE

    lab = load_lab(file)
    channels = alert_channels(lab.alerts.addresses())
    if not lab.alerts.enabled:
        raise InputError(f"Alerts are turned off. Remove alerts.enabled from {file}.")
    if not channels:
        raise InputError(f"There is no alert address. Set {ALERTS_VARIABLE}, or alerts.urls in {file}.")
    failures = asyncio.run(send_test_alert(channels, lab.name, list(lab.rigs)))
    for channel, failure in zip(channels, failures, strict=True):
        print(failure or f"Sent to {channel.title}. Check that it has arrived.")
    if any(failures):
        raise typer.Exit(1)
