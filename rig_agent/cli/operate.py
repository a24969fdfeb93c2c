"""`woehler operate`: the operator's actions, sent to a running agent through its HTTP API."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from fatigue_core.errors import InputError
from fatigue_core.files.limits import RESULTS
from fatigue_core.flag_spelling import flag_spelling
from fatigue_core.messages import use_spelling
from fatigue_core.runs import Outcome
from rig_agent.cli import operate_campaigns, operate_records
from rig_agent.cli.operate_flags import (
    DEFAULT_URL,
    Campaign,
    Ended,
    FractureLocation,
    FractureOrigin,
    ReasonFlag,
    RequestKey,
    RunNumber,
    Url,
    act,
    agent_at,
    print_receipt,
    with_zone,
)
from rig_agent.cli.operator_flag import OperatorFlag, OperatorGroup
from rig_agent.cli.reading_flags import ResultsFlags, shared_flags
from rig_agent.languages import Language

app = typer.Typer()
operate = typer.Typer(
    cls=OperatorGroup,
    help="Act on a running agent: start, stop, enter and correct results.\n\n"
    "An agent that needs a token gets it from WOEHLER_TOKEN.",
    epilog="Example: woehler operate status",
    no_args_is_help=True,
)
app.add_typer(operate, name="operate")
for _module in (operate_campaigns, operate_records):
    operate.registered_commands += _module.commands.registered_commands


@operate.callback()
def _spell_as_flags(context: typer.Context, operator: OperatorFlag = None) -> None:
    context.with_resource(use_spelling(flag_spelling))


RigName = Annotated[str, typer.Argument(help="The rig's name.")]
NoteFlag = Annotated[str, typer.Option(help="Kept with the run.")]
Yes = Annotated[bool, typer.Option("--yes", help="Confirm, without being asked, that the machine may move.")]


def _count(text: str) -> float:
    if not re.fullmatch(r"\d+(\.\d+)?(e\+?\d+)?", text, re.IGNORECASE) or re.fullmatch(
        r"\d{1,3}\.\d{3}", text
    ):
        raise typer.BadParameter(f"Write {text!r} without marks for thousands, such as 812400 or 1e7.")
    return float(text)


def _cycles(text: str) -> Any:
    return typer.Option(help=text, parser=_count, metavar="N")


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


StressRange = Annotated[float | None, typer.Option(help="Maximum minus minimum, not the amplitude.")]
StressAmplitude = Annotated[float | None, typer.Option(help="In place of --stress-range: half of it.")]
StressMaximum = Annotated[float | None, typer.Option(help="In place of --stress-range: a cycle's maximum.")]


def _level(stress_range: float | None, amplitude: float | None, maximum: float | None) -> dict[str, Any]:
    return {"stress_range": stress_range, "stress_amplitude": amplitude, "stress_maximum": maximum}


@operate.command(epilog="Example: woehler operate status")
def status(
    url: Url = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print every present message as JSON.")] = False,
) -> None:
    """Show each rig, and each campaign's estimate and advice."""
    from rig_agent.web.summary import summary

    state = agent_at(url).state()
    print(json.dumps(state, indent=2) if as_json else summary(state))


@operate.command(epilog="Example: woehler operate start resonance --specimen S07 --stress-range 240")
def start(
    rig: RigName,
    specimen: Annotated[str | None, typer.Option(help="Default: the next new one.")] = None,
    stress_range: Annotated[float | None, typer.Option(help="Default: the advised level.")] = None,
    stress_amplitude: StressAmplitude = None,
    stress_maximum: StressMaximum = None,
    stop_cycles: Annotated[float | None, _cycles("Default: the advised stopping count.")] = None,
    cycles: Annotated[float | None, _cycles("Already run, for a test declared late.")] = None,
    note: NoteFlag = "",
    campaign: Campaign = None,
    yes: Yes = False,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Start a run or, without control, declare what is clamped."""
    fields = {
        "rig": rig,
        "campaign": campaign,
        "specimen": specimen,
        **_level(stress_range, stress_amplitude, stress_maximum),
    }
    fields |= {"stop_cycles": stop_cycles, "cycles": cycles, "note": note}
    if not yes and (state := _rig_state(url, rig))["control"]:
        from rig_agent.web.start_preview import spelled_out

        # What the person confirms is what is sent, whatever the advice has become meanwhile.
        fields, sentence = spelled_out(agent_at(url), fields)
        sentence += f"\nWarning: {state['warning']}" if "warning" in state else ""
        typer.confirm(f"{sentence}\nIs it clamped, and everybody clear of the machine?", abort=True)
    act(url, "start", key, **fields)


@operate.command(epilog="Example: woehler operate pause resonance")
def pause(rig: RigName, url: Url = DEFAULT_URL, key: RequestKey = None) -> None:
    """Hold a machine whose control is on."""
    act(url, "pause", key, run_id=_run_on(url, rig, key))


@operate.command(epilog="Example: woehler operate resume resonance")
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


@operate.command(epilog="Example: woehler operate commission resonance")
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
            typer.prompt("Cycle limit on the display", value_proc=_count),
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


@operate.command(epilog="Example: woehler operate stop resonance")
def stop(rig: RigName, url: Url = DEFAULT_URL, key: RequestKey = None) -> None:
    """Close a run as unbroken; with control, halt the machine."""
    act(url, "stop", key, run_id=_run_on(url, rig, key))


@operate.command(epilog='Example: woehler operate settle resonance failure --reason "crack at the weld toe"')
def settle(
    rig: RigName,
    outcome: Annotated[Outcome, typer.Argument(help="What you found.")],
    cycles: Annotated[float | None, _cycles("Default: as the agent counted.")] = None,
    reason: Annotated[str, typer.Option(help="What you found; it joins the run's notes.")] = "",
    stress_range: Annotated[float | None, typer.Option(help="The true level, if not as declared.")] = None,
    stress_amplitude: StressAmplitude = None,
    stress_maximum: StressMaximum = None,
    fracture_location: FractureLocation = None,
    fracture_origin: FractureOrigin = None,
    ended: Ended = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Close a rig's doubtful, interrupted or manual run."""
    result = {
        "outcome": outcome,
        "cycles": cycles,
        **_level(stress_range, stress_amplitude, stress_maximum),
        "ended": with_zone(ended),
    }
    found = {"reason": reason, "fracture_location": fracture_location, "fracture_origin": fracture_origin}
    act(url, "settle", key, run_id=_run_on(url, rig, key), **result, **found)


@operate.command(
    "enter-result",
    epilog="Example: woehler operate enter-result S07 failure --stress-range 240 --cycles 812400",
)
def enter_result(
    specimen: Annotated[str, typer.Argument(help="Its name; an unbroken one's makes this a retest.")],
    outcome: Annotated[Outcome, typer.Argument(help="How the run ended.")],
    cycles: Annotated[float, _cycles("At this level alone.")],
    stress_range: StressRange = None,
    stress_amplitude: StressAmplitude = None,
    stress_maximum: StressMaximum = None,
    rig: Annotated[str | None, typer.Option(help="Where it ran.")] = None,
    note: NoteFlag = "",
    campaign: Campaign = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Record a run that the agent did not follow."""
    run = {
        "specimen": specimen,
        **_level(stress_range, stress_amplitude, stress_maximum),
        "cycles": cycles,
        "outcome": outcome,
    }
    act(url, "enter-result", key, campaign=campaign, rig=rig, note=note, **run)


@operate.command(
    "record-test", epilog="Example: woehler operate record-test resonance S07 --stress-range 240"
)
def record_test(
    rig: RigName,
    specimen: Annotated[str, typer.Argument(help="Its name; an unbroken one's makes this a retest.")],
    stress_range: StressRange = None,
    stress_amplitude: StressAmplitude = None,
    stress_maximum: StressMaximum = None,
    outcome: Annotated[Outcome | None, typer.Option(help="Default: as the machine says.")] = None,
    cycles: Annotated[float | None, _cycles("Default: as the machine counted.")] = None,
    note: NoteFlag = "",
    campaign: Campaign = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Record a test that ended before it was declared."""
    run = {
        "specimen": specimen,
        **_level(stress_range, stress_amplitude, stress_maximum),
        "cycles": cycles,
        "outcome": outcome,
    }
    act(url, "record-test", key, campaign=campaign, rig=rig, note=note, **run)


@operate.command("dismiss-test", epilog='Example: woehler operate dismiss-test resonance --reason "a trial"')
def dismiss_test(
    rig: RigName, reason: ReasonFlag = "", url: Url = DEFAULT_URL, key: RequestKey = None
) -> None:
    """Decline the result of a test that nobody declared."""
    act(url, "dismiss-test", key, rig=rig, reason=reason)


@operate.command(epilog='Example: woehler operate correct 7 --outcome invalid --reason "broke in the grip"')
def correct(
    run: RunNumber,
    reason: ReasonFlag,
    outcome: Annotated[Outcome | None, typer.Option(help="The true outcome.")] = None,
    cycles: Annotated[float | None, _cycles("The true count.")] = None,
    stress_range: Annotated[float | None, typer.Option(help="The true level.")] = None,
    stress_amplitude: StressAmplitude = None,
    stress_maximum: StressMaximum = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Change a finished run, or mark it invalid."""
    act(
        url,
        "correct",
        key,
        run_id=run,
        reason=reason,
        outcome=outcome,
        cycles=cycles,
        **_level(stress_range, stress_amplitude, stress_maximum),
    )


@operate.command(epilog='Example: woehler operate withdraw 7 --reason "entered twice"')
def withdraw(run: RunNumber, reason: ReasonFlag, url: Url = DEFAULT_URL, key: RequestKey = None) -> None:
    """Take back a run that never took place."""
    act(url, "withdraw", key, run_id=run, reason=reason)


@operate.command(epilog="Example: woehler operate upload results.xlsx")
@shared_flags
def upload(
    file: Annotated[Path, typer.Argument(help="Results, as text or a workbook.")],
    reading: ResultsFlags,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Add those results of a file that a campaign lacks."""
    print_receipt(
        agent_at(url).act(
            "results", key, {"filename": file.name, **reading.request()}, RESULTS.read_file(file)
        )
    )
    reading.save()


ReportLanguage = Annotated[Language | None, typer.Option(help="Of the report. Default: the lab's, or en.")]


@operate.command(epilog="Example: woehler operate download report.pdf")
def download(
    file: Annotated[Path, typer.Argument(help="Results end in .csv or .xlsx, the report in .html or .pdf.")],
    campaign: Campaign = None,
    language: ReportLanguage = None,
    number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Fetch the issued report with this number.")
    ] = None,
    revision: Annotated[
        int | None, typer.Option(metavar="N", help="Its revision. Default: the last.")
    ] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Save a campaign's results or its report."""
    from fatigue_core.files.saving import save

    suffix = file.suffix.lower().removeprefix(".")
    path = {"csv": "results", "xlsx": "results", "html": "report", "pdf": "report"}.get(suffix)
    if path is None:
        raise InputError(
            f"{file}: end the name in .csv or .xlsx for the results, .html or .pdf for the report."
        )
    if number is not None:
        answer = agent_at(url).get("reports/file", number=number, revision=revision, format=suffix)
    elif revision is not None:
        raise InputError("--revision is that of an issued report. Give its --number too.")
    else:
        answer = agent_at(url).get(path, campaign=campaign, format=suffix, language=language)
    save(file, answer.content)
    print(f"Saved the {path} as {file}.")


@operate.command("issue-report", epilog="Example: woehler operate issue-report --language de")
def issue_report(
    campaign: Campaign = None,
    language: ReportLanguage = None,
    number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Default: the campaign's last, or the year's next.")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it replaces the last revision.")] = "",
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Issue it with missing details listed as not recorded.")
    ] = False,
    key: RequestKey = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Issue the campaign's test report. `download --number` fetches it."""
    named = {"campaign": campaign, "language": language, "number": number, "reason": reason}
    act(url, "issue-report", key, **named, allow_missing=allow_missing)
