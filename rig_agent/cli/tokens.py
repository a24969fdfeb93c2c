"""`woehler token`: named tokens. All its commands work while an agent runs on the database."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError
from rig_agent.cli.operator_flag import OperatorFlag
from rig_agent.cli.records import Database, database_of

app = typer.Typer()
token = typer.Typer(
    help="Give each person or program a token of its own, and revoke it.\n\n"
    "From the first token on, the page and the HTTP API need one.",
    epilog='Example: woehler token add lab.toml "night shift"',
    no_args_is_help=True,
)
app.add_typer(token, name="token")

Holder = Annotated[str, typer.Argument(help="Whose token it is. The event log shows this name.")]


def _existing(path: Path) -> Path:
    """A mistyped name must not make a new database, and leave the real one unprotected."""
    database = database_of(path)
    if not database.is_file():
        raise InputError(f"There is no database {database}. Check the file's name.")
    return database


@token.command(epilog='Example: woehler token add lab.toml "hall screen" --read-only')
def add(
    database: Database,
    name: Holder,
    read_only: Annotated[bool, typer.Option("--read-only", help="It may watch, but not act.")] = False,
    operator: OperatorFlag = None,
) -> None:
    """Create a token, and print it. It cannot be shown again."""
    from rig_agent.store.tokens import add_token

    path = database_of(database) if database.suffix.lower() == ".toml" else _existing(database)
    print(add_token(path, name, read_only))
    print("Copy it now: only its hash is stored. The page and the HTTP API need a token.", file=sys.stderr)


@token.command("list", epilog="Example: woehler token list lab.toml")
def list_(database: Database) -> None:
    """Show who has a token, and which were revoked."""
    from rig_agent.store.tokens import read_tokens

    tokens = read_tokens(_existing(database))
    width = max((len(one.name) for one in tokens), default=0)
    for one in tokens:
        rights = "read-only" if one.read_only else "may act"
        revoked = "" if one.revoked_ts is None else f"  revoked {_moment(one.revoked_ts)}"
        print(f"{one.name:{width}}  {rights:9}  added {_moment(one.created_ts)}{revoked}")
    if not tokens:
        print("There are no named tokens. Create one with `woehler token add`.")


def _moment(ts: float) -> str:
    return f"{datetime.fromtimestamp(ts):%Y-%m-%d %H:%M}"


@token.command(epilog='Example: woehler token revoke lab.toml "night shift"')
def revoke(database: Database, name: Holder, operator: OperatorFlag = None) -> None:
    """End a token at once, also in the pages that are open with it."""
    from rig_agent.store.tokens import revoke_token

    print(revoke_token(_existing(database), name))


@token.command(epilog="Example: woehler token disable lab.toml")
def disable(database: Database, operator: OperatorFlag = None) -> None:
    """Go back to an agent that needs no named token. Revoke them all first."""
    from rig_agent.store.tokens import disable_tokens

    print(disable_tokens(_existing(database)))
