"""`woehler demo`: a whole campaign on simulated machines."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rig_agent.cli.run import Broker, Port

app = typer.Typer()


@app.command(epilog="Example: woehler demo --headless --specimens 8 --db demo.db")
def demo(
    headless: Annotated[
        bool, typer.Option("--headless", help="Serve no page, print plain lines, and exit when it is over.")
    ] = False,
    specimens: Annotated[int | None, typer.Option(min=1, max=1000, help="How many. Default: 24.")] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Decides the specimens' hidden strengths. Default: 0.")
    ] = None,
    db: Annotated[
        Path | None, typer.Option(help="Keep the results in this file; an unfinished one is continued.")
    ] = None,
    run_seconds: Annotated[
        float | None,
        typer.Option(min=0.05, max=60, help="How long each run takes. Default: 2, or 1 if headless."),
    ] = None,
    broker: Broker = None,
    port: Port = None,
) -> None:
    """Watch an adaptive campaign on a simulated resonance machine and a servo-hydraulic one.

    It takes about a minute, and ends by setting its estimate beside the simulator's hidden truth.
    In a terminal, or with --port, the page then stays until Ctrl+C.
    """
    import tempfile

    from rig_agent.cli.demo_session import DemoSession
    from rig_agent.cli.serving import serve

    with tempfile.TemporaryDirectory(prefix="woehler-demo-", ignore_cleanup_errors=True) as folder:
        seconds = run_seconds or (1.0 if headless else 2.0)
        database = db or Path(folder) / "demo.db"
        keep_page = port is not None or sys.stdout.isatty()
        session = DemoSession(
            database, db is not None, specimens, seed, seconds, headless, broker, port, keep_page
        )
        serve(session.run)
