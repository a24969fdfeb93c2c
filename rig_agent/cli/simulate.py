"""`woehler simulate`: simulated machines in a process of their own."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()

RIG_HELP = (
    "A machine; repeat for more. KIND is resonance or servo. TRANSPORT is modbus-tcp, modbus-rtu, "
    "modbus-rtu-tcp, query-serial, query-tcp, stream-serial, stream-tcp, instron-serial, instron-tcp, "
    "wavematrix-log, mts-log, counter-serial, counter-changes, counter-modbus, stations-modbus, "
    "stations-serial, mqtt, mqtt-counter, opcua, or the name of an earlier rig whose Modbus line or counter "
    "it shares. Default: one of each kind."
)


@app.command(epilog="Example: woehler simulate --rig a=resonance:modbus-rtu --lab-file sim.toml")
def simulate(
    rig: Annotated[list[str] | None, typer.Option(metavar="NAME=KIND[:TRANSPORT]", help=RIG_HELP)] = None,
    copies: Annotated[int, typer.Option(min=1, max=200, help="Serve so many of each rig.")] = 1,
    run_seconds: Annotated[
        float | None, typer.Option(help="Each run takes this long, whatever its length. Default: 20.")
    ] = None,
    speed: Annotated[
        float | None, typer.Option(help="Instead, a clock so many times as fast as the real one.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Decides the specimens' strengths and the noise.")] = 0,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The first rig's TCP port; the others count up. 0: any.")
    ] = 0,
    folder: Annotated[
        Path | None, typer.Option(help="Where serial ports and logs appear. Default: a temporary folder.")
    ] = None,
    lab_file: Annotated[Path | None, typer.Option(help="Write a lab file for `woehler run`.")] = None,
    state: Annotated[
        Path | None, typer.Option(help="Keep machines and specimens in this file, and carry on from it.")
    ] = None,
    truth: Annotated[
        Path | None, typer.Option(help="Keep every run's true result in this JSON file.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SECONDS:COMMAND", help='A command at a set time, as in "5:fault a cable_out 10".'
        ),
    ] = None,
    random_faults: Annotated[
        float | None,
        typer.Option(min=0.01, max=1e9, metavar="SECONDS", help="A random fault about this often."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON for each message.")] = False,
    scan_seconds: Annotated[
        float, typer.Option(help="Look at commands only so often, and act on edges, as a PLC does.")
    ] = 0.0,
) -> None:
    """Serve simulated machines, to be connected as if they were real.

    Type `help` while it runs for the commands that start runs and cause faults.
    """
    import asyncio
    import contextlib

    from fatigue_core.errors import InputError
    from rig_agent.cli.simulate_session import SimulateSession, parse_rigs, parse_schedule
    from simulators import Lab, Pace

    if speed is not None and run_seconds is not None:
        raise InputError("--speed and --run-seconds both set the clock. Give one of them.")
    pace = Pace(run_seconds=20.0 if run_seconds is None else run_seconds) if speed is None else Pace(speed)
    lab = Lab(seed=seed, pace=pace, state_file=state, truth_file=truth, folder=folder)
    rigs, schedule = parse_rigs(rig or ["resonance", "servo"], copies), parse_schedule(at or [])
    session = SimulateSession(lab, rigs, port, lab_file, schedule, random_faults, seed, as_json, scan_seconds)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(session.serve())
