"""`woehler operate`: making, changing, archiving and listing campaigns."""

import json
import math
import re
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from fatigue_core.errors import InputError
from rig_agent.cli.operate_flags import (
    DEFAULT_URL,
    Campaign,
    ReasonFlag,
    RequestKey,
    Url,
    act,
    agent_at,
    print_receipt,
)

commands = typer.Typer()

CampaignName = Annotated[str, typer.Argument(help="The campaign's name.")]
KeyWords = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME] --KEY VALUE...",
        help="The campaign's name, then any of a campaign's keys in the lab file, as --stress-ratio 0.1 or "
        "stress_ratio=0.1. "
        'Separate the items of a list by commas. "" takes a key back to its default.',
    ),
]
_ANY_KEY = {"ignore_unknown_options": True}


def _value(text: str, field: dict[str, Any]) -> object:
    if not text or field["kind"] == "text":
        return text
    if field["kind"] == "boolean":
        return {"true": True, "false": False}.get(text.lower(), text)
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number) or ("cycles" in field["name"] and re.fullmatch(r"\d{1,3}\.\d{3}", text)):
        raise InputError(
            f"{field['name']} is {text!r}. Give a number with a decimal point, and no marks for thousands."
        )
    return number if math.isfinite(number) else text


def _keys(url: str, words: Sequence[str], name_key: str) -> dict[str, Any]:
    """From `NAME --key value`, `--key=value` and `key=value`. The agent says which kind each key has."""
    fields = {field["name"]: field for field in agent_at(url).get("campaigns").json()["fields"]}
    keys: dict[str, Any] = {}
    rest = list(words)
    while rest:
        word = rest.pop(0)
        flag, equals, text = word.removeprefix("--").partition("=")
        key = flag.replace("-", "_")
        if not word.startswith("--") and not (equals and key in fields):
            if name_key in keys:
                raise InputError(f"{word!r} follows no key. Write --KEY VALUE, and quote text with spaces.")
            keys[name_key] = word
            continue
        field = fields.get(key, {"kind": "text", "many": False})  # the agent names a misspelt key
        if not equals and rest and not rest[0].startswith("--"):
            text = rest.pop(0)
        elif not equals and field["kind"] != "boolean":
            raise InputError(f"{word} has no value. Write it after the flag.")
        elif not equals:
            text = "true"
        if field["many"] and text:
            keys[key] = [*keys.get(key, ()), *(_value(part.strip(), field) for part in text.split(","))]
        else:
            keys[key] = _value(text, field)
    return keys


def _send(url: str, path: str, key: str | None, fields: dict[str, Any]) -> None:
    """Not `act`, whose own parameters would clash with a key such as `url`."""
    print_receipt(agent_at(url).act(path, key, fields))


@commands.command(epilog="Example: woehler operate campaigns")
def campaigns(
    url: Url = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print them as JSON.")] = False,
) -> None:
    """List the campaigns with their settings, archived ones included."""
    listed = agent_at(url).get("campaigns").json()["campaigns"]
    if as_json:
        print(json.dumps({"campaigns": listed}, indent=2))
        return
    for one in listed:
        state = "archived" if one["archived"] else "finished" if one["finished"] else "open"
        print(f"{one['name']}: {state}, {one['results']} result{'s' * (one['results'] != 1)}")
        for name, value in one["settings"].items():
            print(f"  {name} = {json.dumps(value, ensure_ascii=False)}")
    if not listed:
        print("There is no campaign yet. Make one with `woehler operate add-campaign`.")


@commands.command(
    "add-campaign",
    context_settings=_ANY_KEY,
    epilog="Example: woehler operate add-campaign bolts max_stress_range=400 stress_ratio=0.1",
)
def add_campaign(
    words: KeyWords = None,
    copy_of: Annotated[str | None, typer.Option(help="Take the keys not given from this campaign.")] = None,
    reason: ReasonFlag = "",
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Make a campaign, or copy one's settings."""
    _send(url, "add-campaign", key, {"copy_of": copy_of, "reason": reason} | _keys(url, words or (), "name"))


@commands.command(
    "change-plan",
    context_settings=_ANY_KEY,
    epilog='Example: woehler operate change-plan bolts specimens=18 --reason "six more were delivered"',
)
def change_plan(
    reason: ReasonFlag,
    words: KeyWords = None,
    campaign: Campaign = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Change some of a campaign's keys."""
    keys = _keys(url, words or (), "campaign")
    if campaign is not None and keys.get("campaign", campaign) != campaign:
        raise InputError(f"{keys['campaign']!r} follows no key. Write --KEY VALUE.")
    _send(url, "change-plan", key, {"campaign": campaign, "reason": reason} | keys)


@commands.command("archive-campaign", epilog="Example: woehler operate archive-campaign bolts")
def archive_campaign(
    name: CampaignName, reason: ReasonFlag = "", url: Url = DEFAULT_URL, key: RequestKey = None
) -> None:
    """Archive a campaign. Nothing is deleted."""
    act(url, "archive-campaign", key, campaign=name, reason=reason)


@commands.command("restore-campaign", epilog="Example: woehler operate restore-campaign bolts")
def restore_campaign(
    name: CampaignName, reason: ReasonFlag = "", url: Url = DEFAULT_URL, key: RequestKey = None
) -> None:
    """Restore an archived campaign."""
    act(url, "restore-campaign", key, campaign=name, reason=reason)
