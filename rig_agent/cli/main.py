"""The entry point: gathers the commands and turns bad input into one message and exit status 2."""

import atexit
import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError
from fatigue_core.flag_spelling import flag_spelling
from fatigue_core.messages import use_spelling
from rig_agent.cli import (
    alerts,
    compare,
    damage,
    dashboard,
    demo,
    fit,
    opcua_certificates,
    operate,
    probe,
    records,
    relay,
    report,
    reports,
    run,
    service,
    simulate,
    study,
    tokens,
)
from rig_agent.cli import next as next_test
from rig_agent.cli.log_file import print_to
from rig_agent.cli.wildcards import expanded

app = typer.Typer(
    help="Adaptive fatigue testing: log runs, fit the S-N field, advise the next test.",
    epilog="Example: woehler demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (
    demo,
    next_test,
    study,
    fit,
    compare,
    damage,
    report,
    reports,
    run,
    service,
    opcua_certificates,
    operate,
    records,
    tokens,
    alerts,
    dashboard,
    probe,
    relay,
    simulate,
):
    app.add_typer(module.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"woehler {version('woehler')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    log_file: Annotated[
        Path | None, typer.Option(help="Append all that the command prints to this file instead.")
    ] = None,
) -> None:
    if log_file is not None:
        print_to(log_file)
    context.with_resource(use_spelling(flag_spelling))


def main() -> None:
    # The matrices here are small: threads for them only spin, and take a core from the polling.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's search for garbage at exit would take a fifth of a short command's time.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows defaults to a code page that lacks Δ and σ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    words = sys.argv[1:]
    if sys.platform == "win32":
        words = expanded(typer.main.get_command(app), words)
    try:
        app(words, prog_name="woehler")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
