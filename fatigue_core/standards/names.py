"""The names of the standards, and how to recognise one in free text."""

import re
from typing import Literal

from fatigue_core.errors import InputError

StandardName = Literal["astm-e739", "din-50100", "eurocode-3", "iiw"]

_SPELLINGS: dict[StandardName, str] = {
    "astm-e739": r"(astm[\W_]*)?e[\W_]*739|astm[\W_]*739",
    "din-50100": r"(din[\W_]*)?50[\W_]?100",
    "eurocode-3": r"(eurocode|ec)[\W_]*3|en[\W_]*1993",
    "iiw": r"iiw",
}
STANDARD_NAMES = tuple(_SPELLINGS)


def standard_named_in(text: str | None) -> StandardName | None:
    """The first of the known standards that a text names.

    >>> standard_named_in("DIN EN 1993-1-9:2010"), standard_named_in("ISO 12107")
    ('eurocode-3', None)
    """
    found = [
        (match.start(), name)
        for name, spelling in _SPELLINGS.items()
        if (match := re.search(rf"(?<![a-z0-9])({spelling})(?![0-9])", (text or "").lower()))
    ]
    return min(found)[1] if found else None


def check_standard(name: str) -> StandardName:
    """The standard of this name, in any usual spelling."""
    if found := standard_named_in(str(name)):
        return found
    raise InputError(
        f"There is no standard {name!r}. Choose one of {', '.join(STANDARD_NAMES)}.", code="invalid_option"
    )
