"""The commands of `woehler operate` that enter and correct results."""

from dataclasses import asdict
from typing import Annotated

import typer

from fatigue_core.runs import Outcome
from rig_agent.cli.operate_flags import (
    DEFAULT_URL,
    Campaign,
    LevelFlags,
    NoteFlag,
    ReasonFlag,
    RequestKey,
    RigName,
    RunNumber,
    TrueLevelFlags,
    Url,
    act,
    cycles_option,
)
from rig_agent.cli.reading_flags import shared_flags

commands = typer.Typer()


@commands.command(
    "enter-result",
    epilog="Example: woehler operate enter-result S07 failure --stress-range 240 --cycles 812400",
)
@shared_flags
def enter_result(
    specimen: Annotated[str, typer.Argument(help="Its name; an unbroken one's makes this a retest.")],
    outcome: Annotated[Outcome, typer.Argument(help="How the run ended.")],
    cycles: Annotated[float, cycles_option("At this level alone.")],
    level: LevelFlags,
    rig: Annotated[str | None, typer.Option(help="Where it ran.")] = None,
    note: NoteFlag = "",
    campaign: Campaign = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Record a run that the agent did not follow."""
    run = {"specimen": specimen, **asdict(level), "cycles": cycles, "outcome": outcome}
    act(url, "enter-result", key, campaign=campaign, rig=rig, note=note, **run)


@commands.command(
    "record-test", epilog="Example: woehler operate record-test resonance S07 --stress-range 240"
)
@shared_flags
def record_test(
    rig: RigName,
    specimen: Annotated[str, typer.Argument(help="Its name; an unbroken one's makes this a retest.")],
    level: LevelFlags,
    outcome: Annotated[Outcome | None, typer.Option(help="Default: as the machine says.")] = None,
    cycles: Annotated[float | None, cycles_option("Default: as the machine counted.")] = None,
    note: NoteFlag = "",
    campaign: Campaign = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Record a test that ended before it was declared."""
    run = {"specimen": specimen, **asdict(level), "cycles": cycles, "outcome": outcome}
    act(url, "record-test", key, campaign=campaign, rig=rig, note=note, **run)


@commands.command("dismiss-test", epilog='Example: woehler operate dismiss-test resonance --reason "a trial"')
def dismiss_test(
    rig: RigName, reason: ReasonFlag = "", url: Url = DEFAULT_URL, key: RequestKey = None
) -> None:
    """Decline the result of a test that nobody declared."""
    act(url, "dismiss-test", key, rig=rig, reason=reason)


@commands.command(epilog='Example: woehler operate correct 7 --outcome invalid --reason "broke in the grip"')
@shared_flags
def correct(
    run: RunNumber,
    reason: ReasonFlag,
    level: TrueLevelFlags,
    outcome: Annotated[Outcome | None, typer.Option(help="The true outcome.")] = None,
    cycles: Annotated[float | None, cycles_option("The true count.")] = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Change a finished run, or mark it invalid."""
    act(url, "correct", key, run_id=run, reason=reason, outcome=outcome, cycles=cycles, **asdict(level))


@commands.command(epilog='Example: woehler operate withdraw 7 --reason "entered twice"')
def withdraw(run: RunNumber, reason: ReasonFlag, url: Url = DEFAULT_URL, key: RequestKey = None) -> None:
    """Take back a run that never took place."""
    act(url, "withdraw", key, run_id=run, reason=reason)
