"""What a file's titles and footnotes say about its numbers."""

import re
from collections.abc import Iterable, Sequence

from fatigue_core.files.headings import plain, unit_named
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.vocabulary import FORCE_UNITS, UNITS

_SCALE = re.compile(r"\bin (thousands|millions|tausend|tsd|mio|millionen|1[,.]?000|10\^\d)\b|kilocycles")
_UNIT = re.compile(
    r"(?:(?:stress(?:es)?|spannung(?:en)?|ranges?|amplitude[sn]?|values|werte|angaben)(?: are| sind)? in"
    r"|\b(?:units?|einheit))[ :=\[(]+([a-z/^2]+)"
)
_RATIO = re.compile(r"(?<!radius )\br ?= ?(-? ?\d+(?:[.,]\d+)?)(?![.,]?\d| ?(?:mm|cm|in\b|[/%]))")
_KINDS = {"amplitude": r"amplitude|ausschlag", "range": r"stress ranges?\b|schwingbreite"}


def _text(row: SheetRow) -> str:
    return plain(" ".join(row[1])[:500])


def scale_in(rows: Sequence[SheetRow]) -> tuple[str, SheetRow] | None:
    """Words such as "in thousands", and their row."""
    return next(((said[0], row) for row in rows if (said := _SCALE.search(_text(row)))), None)


def unit_in(rows: Sequence[SheetRow]) -> tuple[str, int] | None:
    """The unit of "All stresses in ksi", and the number of its row."""
    found = ((unit_named(word), row[0]) for row in rows for word in _UNIT.findall(_text(row)))
    return next((pair for pair in found if pair[0] in UNITS and pair[0] not in FORCE_UNITS), None)


def unit_hinted(rows: Sequence[SheetRow]) -> tuple[str, int] | None:
    """A unit other than MPa in brackets, as in "S-N data (ksi)", and the number of its row."""
    found = ((word, row[0]) for row in rows for word in re.findall(r"[\[(](ksi|psi|gpa)[\])]", _text(row)))
    return next(((unit_named(word), number) for word, number in found), None)


def ratio_in(texts: Iterable[str]) -> list[float]:
    """The distinct values of "R = 0.1"."""
    found = (word for text in texts for word in _RATIO.findall(plain(text[:500])))
    return sorted({float(word.replace(",", ".").replace(" ", "")) for word in found} - {1.0})


def kind_in(row: SheetRow) -> str | None:
    """Whether a remark speaks of amplitudes or of ranges. "Constant amplitude" is only the kind of test."""
    text = re.sub(r"(constant|variable|konstante?[nr]?)[ -]?(stress |load )?amplitude", "", _text(row))
    named = [kind for kind, words in _KINDS.items() if re.search(words, text)]
    return named[0] if len(named) == 1 else None
