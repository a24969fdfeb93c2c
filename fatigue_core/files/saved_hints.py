"""A choice of columns as a JSON file, to read the next file of the same layout."""

import json
from collections.abc import Mapping
from os import PathLike
from typing import Any, cast

from fatigue_core.errors import InputError
from fatigue_core.files.hints import Hints, check_hints, listed
from fatigue_core.files.limits import SETTINGS
from fatigue_core.files.saving import save
from fatigue_core.files.selection import conditions

_REPEATABLE = ("outcome", "where", "series")
_TEXTS = ("outcome", "where", "unit", "cells")


def given_hints(hints: Mapping[str, Any]) -> Hints:
    """Those that are given, as JSON values."""
    plain = {**hints, "where": conditions(hints.get("where"))}
    return cast(Hints, {name: value for name, value in plain.items() if value not in (None, [], ())})


def save_hints(path: str | PathLike[str], hints: Hints) -> None:
    """Save the keyword arguments of `read_results` as JSON."""
    check_hints(hints)
    save(path, f"{json.dumps(given_hints(hints), indent=2, ensure_ascii=False)}\n".encode())


def load_hints(path: str | PathLike[str]) -> Hints:
    """The keyword arguments that `save_hints`, the command line or the page has saved."""
    data = SETTINGS.read_file(path)
    try:
        saved = json.loads(data)
        if not isinstance(saved, dict):
            raise TypeError("It is no JSON object.")
        for name, value in saved.items():
            kinds: Any = int | float if name == "ratio" else str if name in _TEXTS else str | int | float
            parts = listed(value) if name in _REPEATABLE or value is None else [value]
            if not all(isinstance(part, kinds) for part in parts):
                raise TypeError(f"{name} cannot be {value!r}.")
        hints = cast(
            Hints, {name: listed(value) if name in _REPEATABLE else value for name, value in saved.items()}
        )
        check_hints(hints)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is no saved choice of columns: {str(error).rstrip('.')}. Correct it, or save it again.",
            code="invalid_option",
        ) from None
    return given_hints(hints)
