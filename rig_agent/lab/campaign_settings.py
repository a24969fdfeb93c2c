"""A campaign's settings: those of its keys that were given, as JSON values; and how they change.

In a change, None takes a key back to its default, and each criterion is a key of its own, such as
`criteria.frequency_drop`.
"""

import json
from dataclasses import fields
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from fatigue_core.errors import InputError
from planner import Plan
from rig_agent.lab.level_keys import merge_keys
from rig_agent.store.campaign_settings import CampaignKeys, KeyChange, StoredSettings
from rig_agent.store.reading import plan_from_json, to_json

_CRITERION = "criteria."


def _plain(keys: CampaignKeys) -> dict[str, Any]:
    return dict(json.loads(to_json(to_jsonable_python(keys))))


def settings_of(table: BaseModel) -> dict[str, Any]:
    return _plain(table.model_dump(exclude_unset=True, exclude={"name"}))


def plan_settings(plan: Plan, unit: str) -> dict[str, Any]:
    """The keys that would give this plan, on all rigs."""
    values = {one.name: value for one in fields(Plan) if (value := getattr(plan, one.name)) != one.default}
    left_out = {"rigs", "measure", *(["section_area"] if plan.section and plan.section.dimensions else [])}
    left_out |= {"required_strength"} if plan.detail_category else set()
    keys = _plain({name: value for name, value in values.items() if name not in left_out} | {"unit": unit})
    return keys if plan.measure == "range" else merge_keys(keys, {"measure": plan.measure})


def settings_in_force(stored: StoredSettings) -> CampaignKeys:
    """A campaign that was imported, or stored in format 1, has only its plan."""
    if stored.settings is not None:
        return stored.settings
    return plan_settings(plan_from_json(stored.plan_json, families=None), stored.unit)


def flat(keys: CampaignKeys) -> dict[str, Any]:
    """
    >>> flat({"diameter": 8, "criteria": {"trip": False}})
    {'diameter': 8, 'criteria.trip': False}
    """
    if not isinstance(criteria := keys.get("criteria"), dict):
        return dict(keys)
    others = {name: value for name, value in keys.items() if name != "criteria"}
    return others | {f"{_CRITERION}{name}": value for name, value in criteria.items()}


def _nested(keys: CampaignKeys) -> dict[str, Any]:
    others = {name: value for name, value in keys.items() if not name.startswith(_CRITERION)}
    criteria = {name.removeprefix(_CRITERION): keys[name] for name in keys if name not in others}
    return {"criteria": criteria} | others if criteria else others


def changed(settings: CampaignKeys, changes: CampaignKeys) -> dict[str, Any]:
    """The settings after a change, not yet checked. An empty text or list is the same as None.

    >>> changed({"diameter": 8, "criteria": {"trip": False}}, {"section_area": 50, "criteria": None})
    {'section_area': 50}
    """
    given = {
        name: None if value in ("", []) and name != "rigs" else value
        for name, value in flat(_plain(changes)).items()
    }
    if given.get("criteria", {}) is None:
        settings = {name: value for name, value in settings.items() if name != "criteria"}
    if not isinstance(given.get("measure") or "", str):
        raise InputError("measure is no text. Give range, amplitude or maximum.")
    merged = merge_keys(flat(settings), given)
    return _nested({name: value for name, value in merged.items() if value is not None})


def differences(old: CampaignKeys, new: CampaignKeys) -> list[KeyChange]:
    before, after = flat(old), flat(new)
    return [
        KeyChange(name, before.get(name), after.get(name))
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def page_changes(settings: CampaignKeys, last_read: CampaignKeys, file: CampaignKeys) -> dict[str, Any]:
    """What was changed on the page and still holds, since the lab file has not changed the same key.

    >>> page_changes({"hours": 5, "seed": 1}, last_read={"hours": 9, "seed": 0}, file={"hours": 9, "seed": 2})
    {'hours': 5}
    """
    by_file = {one.key: one.new for one in differences(last_read, file)}
    # Levels are compared in one measure, since a change of the measure converts them.
    converted = changed(last_read, {"measure": settings.get("measure")})
    by_page = [one.key for one in differences(converted, settings)]
    if settings.get("measure") != last_read.get("measure"):
        by_page.append("measure")
    remaining = flat(changed(settings, by_file))
    return {name: remaining.get(name) for name in by_page if name not in by_file}
