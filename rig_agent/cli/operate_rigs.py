"""The commands of `woehler operate` that start, halt and close the run on a rig."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from fatigue_core.errors import InputError
from fatigue_core.runs import Outcome
from rig_agent.cli.operate_flags import (
    DEFAULT_URL,
    AdvisedLevelFlags,
    Campaign,
    Ended,
    FractureLocation,
    FractureOrigin,
    NoteFlag,
    RequestKey,
    RigName,
    TrueLevelFlags,
    Url,
    act,
    agent_at,
    cycles_option,
    parse_cycles,
    with_zone,
)
from rig_agent.cli.reading_flags import shared_flags

commands = typer.Typer()

Yes = Annotated[bool, typer.Option("--yes", help="Confirm, without being asked, that the machine may move.")]


def _rig_state(url: str, rig: str) -> dict[str, Any]:
    states = {state["rig"]: state for state in agent_at(url).messages("state")}
    if rig not in states:
        raise InputError(f"The agent has no rig {rig!r}. Choose one of: {', '.join(sorted(states))}.")
    return states[rig]


def _run_on(url: str, rig: str, key: str | None) -> int:
    """The run under way; or, for a command that may be a repeat, the one that it may have closed."""
    state = _rig_state(url, rig)
    if "run_id" in state:
        return int(state["run_id"])
    campaigns = agent_at(url).messages("records") if key else []
    ended = [run["run_id"] for records in campaigns for run in records["runs"] if run.get("rig") == rig]
    if not ended:
        raise InputError(f"The rig {rig!r} has no run under way. See `woehler operate status`.")
    return int(max(ended))


@commands.command(epilog="Example: woehler operate start resonance --specimen S07 --stress-range 240")
@shared_flags
def start(
    rig: RigName,
    level: AdvisedLevelFlags,
    specimen: Annotated[str | None, typer.Option(help="Default: the next new one.")] = None,
    stop_cycles: Annotated[float | None, cycles_option("Default: the advised stopping count.")] = None,
    cycles: Annotated[float | None, cycles_option("Already run, for a test declared late.")] = None,
    note: NoteFlag = "",
    campaign: Campaign = None,
    yes: Yes = False,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Start a run or, without control, declare what is clamped."""
    fields = {"rig": rig, "campaign": campaign, "specimen": specimen, **asdict(level)}
    fields |= {"stop_cycles": stop_cycles, "cycles": cycles, "note": note}
    if not yes and (state := _rig_state(url, rig))["control"]:
        from rig_agent.web.start_preview import preview_start

        # What the person confirms is what is sent, whatever the advice has become meanwhile.
        fields, sentence = preview_start(agent_at(url), fields)
        sentence += f"\nWarning: {state['warning']}" if "warning" in state else ""
        typer.confirm(f"{sentence}\nIs it clamped, and everybody clear of the machine?", abort=True)
    act(url, "start", key, **fields)


@commands.command(epilog="Example: woehler operate pause resonance")
def pause(rig: RigName, url: Url = DEFAULT_URL, key: RequestKey = None) -> None:
    """Hold a machine whose control is on, or announce a stop that would otherwise be a failure."""
    act(url, "pause", key, run_id=_run_on(url, rig, key))


@commands.command(epilog="Example: woehler operate resume resonance")
def resume(
    rig: RigName,
    yes: Yes = False,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
    restore_set_points: Annotated[
        bool, typer.Option("--restore-set-points", help="Put the run's back, if they were changed.")
    ] = False,
) -> None:
    """Carry on a halted run whose specimen is unbroken."""
    run_id, state = _run_on(url, rig, key), _rig_state(url, rig)
    if state["control"] and not yes:
        typer.confirm(
            f"Is {state.get('specimen', 'the specimen')} clamped and unbroken, and everybody clear of {rig}?",
            abort=True,
        )
    act(url, "resume", key, run_id=run_id, restore_set_points=restore_set_points or None)


@commands.command(epilog="Example: woehler operate commission resonance")
def commission(
    rig: RigName,
    write_only: Annotated[bool, typer.Option("--write-only", help="Write them, and ask nothing.")] = False,
    shown: Annotated[
        tuple[float, float, float] | None,
        typer.Option(
            metavar="STATIC AMPLITUDE LIMIT", help="After --write-only: the display, in kN and cycles."
        ),
    ] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Write trial set-points, and compare them with the machine's own display. No start is sent."""
    if shown is None:
        if not write_only:
            typer.confirm(f"Is {rig} without a specimen, and will nobody start it?", abort=True)
        act(url, "try-set-points", None, rig=rig)
        if write_only:
            return
        shown = (
            typer.prompt("Static force on the display, kN", type=float),
            typer.prompt("Force amplitude on the display, kN", type=float),
            typer.prompt("Cycle limit on the display", value_proc=parse_cycles),
        )
    static, amplitude, limit = shown
    act(
        url,
        "confirm-set-points",
        None,
        rig=rig,
        static_force=static,
        force_amplitude=amplitude,
        stop_cycles=limit,
    )


@commands.command(epilog="Example: woehler operate stop resonance")
def stop(rig: RigName, url: Url = DEFAULT_URL, key: RequestKey = None) -> None:
    """Close a run as unbroken; with control, halt the machine."""
    act(url, "stop", key, run_id=_run_on(url, rig, key))


@commands.command(epilog='Example: woehler operate settle resonance failure --reason "crack at the weld toe"')
@shared_flags
def settle(
    rig: RigName,
    outcome: Annotated[Outcome, typer.Argument(help="What you found.")],
    level: TrueLevelFlags,
    cycles: Annotated[float | None, cycles_option("Default: as the agent counted.")] = None,
    reason: Annotated[str, typer.Option(help="What you found; it joins the run's notes.")] = "",
    fracture_location: FractureLocation = None,
    fracture_origin: FractureOrigin = None,
    ended: Ended = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Close a rig's doubtful, interrupted or manual run."""
    result = {"outcome": outcome, "cycles": cycles, **asdict(level), "ended": with_zone(ended)}
    found = {"reason": reason, "fracture_location": fracture_location, "fracture_origin": fracture_origin}
    act(url, "settle", key, run_id=_run_on(url, rig, key), **result, **found)
