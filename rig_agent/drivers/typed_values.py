"""Values that arrive as numbers, truth values or text, as in JSON and OPC UA, turned into a profile's."""

import math
import re

from rig_agent.drivers.profile import Profile
from rig_agent.drivers.quantities import MEASURED

MAX_TEXT_LENGTH = 200
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def is_signal(profile: Profile, name: str) -> bool:
    """Whether a reading is still true without this value: a frequency, a force or a displacement."""
    return name in MEASURED and name != "count" and name not in profile.state_values


def finite_number(given: object) -> float | None:
    """Of a number or its text; None for anything else, and for true and false."""
    if isinstance(given, str) and _NUMBER.fullmatch(given.strip()):
        given = float(given)
    if isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) < 1e300:
        return None
    return float(given)


def working_value(profile: Profile, name: str, given: object) -> float | str | None:
    """None if `given` cannot be such a value. True and false are 1 and 0 in a state."""
    if name in MEASURED:
        number = finite_number(given)
        return None if number is None else profile.named_values[name].to_working(name, number)
    if isinstance(given, str):
        return given.strip()[:MAX_TEXT_LENGTH]
    if isinstance(given, float):
        if not math.isfinite(given):
            return None
        return str(int(given)) if given.is_integer() else str(given) if name == "test" else given
    # As text, because a float would lose the low bits of a status word of 64.
    return str(int(given)) if isinstance(given, int) and abs(given) < 2**64 else None
