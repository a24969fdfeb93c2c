"""A campaign's keys that state a level or a section: several keys can say the same thing."""

from collections.abc import Callable, Mapping
from typing import Any

from fatigue_core.errors import InputError
from fatigue_core.measures import MEASURES, Measure, given_range
from fatigue_core.messages import option
from fatigue_core.runs import is_finite_number

# These name no measure, so they are in the campaign's.
IN_OWN_MEASURE = ("levels", "strength_guess", "staircase_step", "required_strength")

_LIMITS = ("max_", "min_")
_OTHER_LIMITS = {f"{limit}stress_{name}" for limit in _LIMITS for name in ("amplitude", "maximum")}
_ALTERNATIVES = (
    *([{f"{limit}stress_{name}"} for name in MEASURES] for limit in _LIMITS),
    [{"staircase_step"}, {"staircase_factor"}],
    [{"required_strength"}, {"detail_category"}],
    [{"section_area"}, {"diameter", "inner_diameter"}, {"width", "thickness"}],
)


def _ratio(keys: Mapping[str, Any]) -> float | None:
    ratio = keys.get("stress_ratio")
    if ratio is None:
        return -1.0 if keys.get("load") == "rotating-bending" else None
    return float(ratio) if isinstance(ratio, int | float) or ratio == "-inf" else None


def _measure(keys: Mapping[str, Any]) -> Measure:
    return Measure(keys.get("measure") or "range", stress_ratio=_ratio(keys))


def _converted(value: Any, convert: Callable[[float], float]) -> Any:
    if isinstance(value, list | tuple):
        return [_converted(one, convert) for one in value]
    return convert(value) if is_finite_number(value) else value


def levels_as_ranges(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a `Plan` that hold levels, from a campaign's keys.

    >>> levels_as_ranges({"measure": "amplitude", "max_stress_amplitude": 300, "levels": [200]})
    {'max_stress_range': 600.0, 'min_stress_range': None, 'levels': [400.0]}
    """
    ranges = {f"{limit}stress_range": given_range(keys, _ratio(keys), limit) for limit in _LIMITS}
    others = [key for key, value in keys.items() if value is not None and key in _OTHER_LIMITS]
    unnamed = [name for name in IN_OWN_MEASURE if keys.get(name) is not None]
    if others and unnamed and not keys.get("measure"):
        raise InputError(
            f"Beside {option(others[0])} it is not clear in which measure {option(unnamed[0])} is. Give "
            f"{option('measure', others[0].rpartition('_')[2], 'range')}.",
            code="invalid_measure",
        )
    if keys.get("required_strength") is not None and keys.get("detail_category") is not None:
        raise InputError(
            f"{option('required_strength')} and {option('detail_category')} both state the requirement. "
            "Give only one.",
            code="invalid_plan",
        )
    to_range = _measure(keys).to_range
    return ranges | {name: _converted(keys[name], to_range) for name in IN_OWN_MEASURE if name in keys}


def merge_keys(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A campaign's keys after a change. A key replaces its alternatives, and other levels keep their meaning.

    >>> merge_keys({"max_stress_range": 600, "levels": [400]}, {"max_stress_amplitude": 250})
    {'levels': [400], 'max_stress_amplitude': 250, 'measure': 'range'}
    >>> merge_keys({"levels": [400]}, {"measure": "amplitude"})
    {'levels': [200.0], 'measure': 'amplitude'}
    """
    given = {name for name, value in changes.items() if value is not None}
    replaced = {
        name
        for groups in _ALTERNATIVES
        if any(given & group for group in groups)
        for group in groups
        if not given & group
        for name in group
    }
    merged = {name: value for name, value in keys.items() if name not in replaced} | dict(changes)
    if not merged.get("measure") and given & _OTHER_LIMITS and set(IN_OWN_MEASURE) & set(keys) - set(changes):
        merged["measure"] = "range"  # as those levels were typed
    before, after = _measure(keys), _measure(merged)
    if before.name != after.name:
        for name in set(IN_OWN_MEASURE) & set(keys) - set(changes):
            merged[name] = _converted(keys[name], lambda level: after.from_range(before.to_range(level)))
    return merged
