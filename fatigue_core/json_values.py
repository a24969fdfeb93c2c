"""Results as the plain values that JSON holds."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from fatigue_core.errors import Notice
from fatigue_core.flag_spelling import flag_spelling


def to_json_values(value: Any) -> Any:
    """A copy made of dicts, lists, text, numbers, booleans and None. JSON has no infinity or NaN: both
    become None. Warnings spell their options as flags, so that Python and `--json` give the same document.

    >>> to_json_values({"passes": (12.5, math.inf)})
    {'passes': [12.5, None]}
    """
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Notice):
        return value.message.text(flag_spelling)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): to_json_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_values(item) for item in value]
    return to_json_values(value.tolist())  # numpy's booleans and arrays
