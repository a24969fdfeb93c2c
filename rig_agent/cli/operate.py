"""`woehler operate`: the operator's actions, sent to a running agent through its HTTP API."""

import json
from typing import Annotated

import typer

from fatigue_core.flag_spelling import flag_spelling
from fatigue_core.messages import use_spelling
from rig_agent.cli import (
    operate_campaigns,
    operate_files,
    operate_limits,
    operate_records,
    operate_results,
    operate_rigs,
)
from rig_agent.cli.operate_flags import DEFAULT_URL, Url, agent_at
from rig_agent.cli.operator_flag import OperatorFlag, OperatorGroup

app = typer.Typer()
operate = typer.Typer(
    cls=OperatorGroup,
    help="Act on a running agent: start, stop, enter and correct results.\n\n"
    "An agent that needs a token gets it from WOEHLER_TOKEN.",
    epilog="Example: woehler operate status",
    no_args_is_help=True,
)
app.add_typer(operate, name="operate")


@operate.callback()
def _spell_as_flags(context: typer.Context, operator: OperatorFlag = None) -> None:
    context.with_resource(use_spelling(flag_spelling))


@operate.command(epilog="Example: woehler operate status")
def status(
    url: Url = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print every present message as JSON.")] = False,
    with_finished: Annotated[
        bool,
        typer.Option("--all", help="Show finished campaigns too, where there are more than three in all."),
    ] = False,
) -> None:
    """Show each rig, and each campaign's estimate and advice."""
    from rig_agent.web.summary import summary

    state = agent_at(url).state()
    print(json.dumps(state, indent=2) if as_json else summary(state, with_finished))


for _module in (
    operate_rigs,
    operate_results,
    operate_files,
    operate_campaigns,
    operate_limits,
    operate_records,
):
    operate.registered_commands += _module.commands.registered_commands
