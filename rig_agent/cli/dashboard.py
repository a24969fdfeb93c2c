"""`woehler dashboard`: the page, read-only, fed by a broker alone."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError

app = typer.Typer()


@app.command(epilog="Example: woehler dashboard --broker mqtt://127.0.0.1:1883")
def dashboard(
    broker: Annotated[
        str, typer.Option(metavar="URL", help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS.")
    ],
    ca_file: Annotated[
        Path | None, typer.Option(help="The certificate that signed the broker's, if the system lacks it.")
    ] = None,
    host: Annotated[
        str, typer.Option(help="Address to serve on; any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Port to serve on. Default: 8150, or a free one.")
    ] = None,
) -> None:
    """Serve a read-only page of every agent on an MQTT broker.

    Secrets come from the environment: WOEHLER_MQTT_USERNAME, WOEHLER_MQTT_PASSWORD and, for the page,
    WOEHLER_TOKEN.
    """
    from rig_agent.event_loop import run
    from rig_agent.mqtt_client.connection import Connection
    from rig_agent.publishing.mqtt.mirror import Mirror
    from rig_agent.publishing.settings import MqttSettings, WebSettings, broker_address
    from rig_agent.publishing.state_cache import StateCache
    from rig_agent.web.server import serve_page

    if not broker_address(broker)[2] and ca_file is not None:
        raise InputError("--ca-file is for TLS. Begin the broker's address with mqtts://.")
    if not host:
        raise InputError("--host is empty. Give an address of this computer, such as 127.0.0.1.")

    async def serve() -> None:
        cache, connection = StateCache(), Connection(broker, MqttSettings(broker=broker, ca_file=ca_file))
        async with serve_page(
            cache, WebSettings(host=host, port=port), problem=lambda: connection.problem
        ) as url:
            print(f"The dashboard of {broker} is at {url} (Ctrl+C ends it).", flush=True)
            await Mirror(cache, connection).run()

    with suppress(KeyboardInterrupt):
        run(serve())
