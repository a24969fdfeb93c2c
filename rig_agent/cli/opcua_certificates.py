"""`woehler opcua-certificates`: the files for a secure connection to an OPC UA server."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rig_agent.cli.printing import print_json

app = typer.Typer()


@app.command(epilog="Example: woehler opcua-certificates opc.tcp://plc-1:4840")
def opcua_certificates(
    url: Annotated[str, typer.Argument(metavar="ADDRESS", help="opc.tcp://HOST:PORT")],
    folder: Annotated[Path, typer.Option(help="Where the files are kept.")] = Path("certificates"),
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Make the agent's OPC UA certificate, fetch the server's, and print the address that uses them.

    It replaces no file. Exit status 1: the server does not answer, or offers no secure connection.
    """
    from rig_agent import event_loop
    from rig_agent.drivers.contract import LinkError
    from rig_agent.drivers.opcua.address import parse_opcua_url, require_asyncua

    login, _ = parse_opcua_url(url)
    require_asyncua()
    from rig_agent.drivers.opcua.setup import prepare_certificates

    try:
        files = event_loop.run(prepare_certificates(login, folder))
    except LinkError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(1) from error
    if as_json:
        print_json(files.to_dict())
        return
    print(
        f"1. Check that the server's own settings show this thumbprint. If not, delete "
        f"{files.server_certificate}.\n   {files.server_fingerprint}\n"
        f"2. Have the server trust {files.certificate}, whose thumbprint is\n   {files.fingerprint}\n"
        f'3. Use this address for `woehler probe`, and as the rig\'s url:\n   "{files.url}"'
    )
