"""The flags that the commands of `woehler operate` share, and their way to the agent."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rig_agent.web.client import AgentClient

DEFAULT_URL = "http://127.0.0.1:8150"

Url = Annotated[str, typer.Option(envvar="WOEHLER_URL", help="The address that the agent printed.")]
RequestKey = Annotated[
    str | None, typer.Option(help="Any text: the same command with the same key acts once.")
]
RigName = Annotated[str, typer.Argument(help="The rig's name.")]
NoteFlag = Annotated[str, typer.Option(help="Kept with the run.")]
Campaign = Annotated[str | None, typer.Option(help="Needed when the lab has several.")]
RunNumber = Annotated[int, typer.Argument(help="The run's number, as the page and the export show it.")]
ReasonFlag = Annotated[str, typer.Option(help="Why; it is kept in the event log.")]
FractureLocation = Annotated[str | None, typer.Option(help="Where it broke, such as gauge length.")]
FractureOrigin = Annotated[str | None, typer.Option(help="Where the crack began, such as surface.")]
Ended = Annotated[
    datetime | None,
    typer.Option(
        help="When it broke or was stopped, in local time: 2026-03-01T14:30.",
        parser=datetime.fromisoformat,
        metavar="TIME",
    ),
]


@dataclass(frozen=True)
class LevelFlags:
    """A run's level, in any one measure."""

    stress_range: Annotated[float | None, typer.Option(help="Maximum minus minimum, not the amplitude.")] = (
        None
    )
    stress_amplitude: Annotated[
        float | None, typer.Option(help="In place of --stress-range: half of it.")
    ] = None
    stress_maximum: Annotated[
        float | None, typer.Option(help="In place of --stress-range: a cycle's maximum.")
    ] = None


@dataclass(frozen=True)
class AdvisedLevelFlags(LevelFlags):
    stress_range: Annotated[float | None, typer.Option(help="Default: the advised level.")] = None


@dataclass(frozen=True)
class TrueLevelFlags(LevelFlags):
    stress_range: Annotated[float | None, typer.Option(help="The true level, if not as recorded.")] = None


def parse_cycles(text: str) -> float:
    if not re.fullmatch(r"\d+(\.\d+)?(e\+?\d+)?", text, re.IGNORECASE) or re.fullmatch(
        r"\d{1,3}\.\d{3}", text
    ):
        raise typer.BadParameter(f"Write {text!r} without marks for thousands, such as 812400 or 1e7.")
    return float(text)


def cycles_option(text: str) -> Any:
    return typer.Option(help=text, parser=parse_cycles, metavar="N")


def with_zone(moment: datetime | None) -> str | None:
    """The agent's computer may be in another time zone."""
    return None if moment is None else moment.astimezone().isoformat()


def agent_at(url: str) -> "AgentClient":
    from rig_agent.web.client import AgentClient

    return AgentClient(url)


def act(url: str, path: str, key: str | None, **fields: object) -> None:
    print_receipt(agent_at(url).act(path, key, fields))


def print_receipt(receipt: dict[str, Any]) -> None:
    print(f"Done before: {receipt['text']}" if receipt["repeated"] else receipt["text"])
