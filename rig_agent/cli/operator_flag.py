"""`--operator` for a group of commands, before or after the name of the command."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from rig_agent.attribution import acting_as

OPERATOR_VARIABLE = "WOEHLER_OPERATOR"


def _act_as(context: typer.Context, name: str | None) -> str | None:
    if name is not None:
        context.with_resource(acting_as(name))
    return name


_HELP = f"Your name, for the event log. Default: {OPERATOR_VARIABLE}. A named token gives its own."
OperatorFlag = Annotated[
    str | None,
    typer.Option(
        "--operator",
        metavar="NAME",
        envvar=OPERATOR_VARIABLE,
        show_envvar=False,
        callback=_act_as,
        help=_HELP,
    ),
]


def _flag_after_command() -> Any:
    """It does not read the environment, which would replace a name given before the command."""
    holder = typer.Typer(add_completion=False)

    @holder.command()
    def command(
        operator: Annotated[str | None, typer.Option(metavar="NAME", callback=_act_as, help=_HELP)] = None,
    ) -> None: ...

    (flag,) = typer.main.get_command(holder).params
    flag.expose_value = False
    return flag


class OperatorGroup(TyperGroup):
    """Gives the flag to each of its commands. The group's own callback takes an `OperatorFlag`."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        flag = _flag_after_command()
        for command in self.commands.values():
            command.params.append(flag)
