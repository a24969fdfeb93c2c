"""From flags that state levels in any measure to a plan, which holds ranges."""

from dataclasses import fields, replace
from typing import Any

from fatigue_core.errors import InputError
from fatigue_core.sections import DIMENSIONS
from planner.plan import Plan
from rig_agent.lab.level_keys import levels_as_ranges, merge_keys

_SECTION = ("section_area", *DIMENSIONS)
_REQUIREMENT = {"required_strength", "detail_category"}


def with_levels(plan: Plan | None, given: dict[str, Any]) -> Plan:
    """A new plan from the given flags, or a campaign's plan with them in place of its own values."""
    own = {name: getattr(plan, name) for name in ("measure", "stress_ratio", "load")} if plan else {}
    ranges = {name: value for name, value in levels_as_ranges(own | given).items() if value is not None}
    names = {field.name for field in fields(Plan)}
    keys = {name: value for name, value in given.items() if name in names} | ranges
    if plan is None:
        if "max_stress_range" not in keys:
            measure = given.get("measure", "range")
            raise InputError(
                f"--max-stress-{measure} is missing. Give the highest {measure} that may be advised."
            )
        return Plan(**keys)
    if keys.keys() & _REQUIREMENT:
        keys = dict.fromkeys(_REQUIREMENT) | keys
    if section := {name: keys[name] for name in _SECTION if name in keys}:
        kept = merge_keys({name: getattr(plan, name) for name in _SECTION}, section)
        keys |= {name: kept.get(name) for name in _SECTION}
    return replace(plan, **keys)
