"""`woehler operate`: lowering the rigs' limits."""

from typing import Annotated

import typer

from fatigue_core.errors import InputError
from rig_agent.cli.operate_flags import DEFAULT_URL, ReasonFlag, RequestKey, Url, act

commands = typer.Typer()


def _limit(flag: str, text: str) -> float | str:
    try:
        return text and float(text)
    except ValueError:
        raise InputError(f"{flag} is {text!r}. Give a number with a decimal point, and no unit.") from None


@commands.command(
    "change-limits",
    epilog='Example: woehler operate change-limits resonance --max-force 20 --reason "small load cell"',
)
def change_limits(
    rig: Annotated[str, typer.Argument(help="The rig's name.")],
    reason: ReasonFlag,
    max_force: Annotated[
        str | None, typer.Option(metavar="KN", help='"" takes it back to the lab file\'s.')
    ] = None,
    max_moment: Annotated[
        str | None, typer.Option(metavar="NM", help='In N·m. "" takes it back to the lab file\'s.')
    ] = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Lower a rig's limits, for every campaign. Only the lab file raises them."""
    force = None if max_force is None else _limit("--max-force", max_force)
    moment = None if max_moment is None else _limit("--max-moment", max_moment)
    act(url, "change-limits", key, rig=rig, reason=reason, max_force=force, max_moment=moment)
