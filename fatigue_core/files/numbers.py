"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
from typing import NamedTuple

from fatigue_core.files.hints import DecimalMark

_SIGNS = str.maketrans(
    "−–‐‑’‘´`\u00a0\u202f\u2009\u2007×·⋅０１２３４５６７８９．，",
    "----''''    xxx0123456789.,",
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_POWER = re.compile(r"(?:([\d.,+-]+) ?[x*] ?)?10 ?(?:\^|\*\*) ?([+-]?\d{1,2})")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    fraction = rf"(?:{decimal}\d*)?"
    plain = rf"(?:\d+{fraction}|{decimal}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*{fraction}"
    lakhs = rf"[1-9]\d?(?:,\d\d)+,\d{{3}}{fraction}" if thousands == "," else "(?!)"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}|{lakhs})", re.ASCII)


_WITH_POINT, _WITH_COMMA = _grammar(r"\.", ","), _grammar(",", ".")
_FROM_POINT = str.maketrans("", "", ", '")
_FROM_COMMA = str.maketrans(",", ".", ". '")


class Exact(str):
    """A workbook's numeric cell. Its point is a decimal point, and says nothing about the text cells."""


class Number(NamedTuple):
    """What a cell is worth if the decimal mark is a point, and if it is a comma; None where it cannot be."""

    point: float | None
    comma: float | None

    @property
    def ambiguous(self) -> bool:
        return None not in self and self.point != self.comma

    @property
    def mark(self) -> DecimalMark | None:
        """The decimal mark that this cell proves."""
        return "comma" if self.point is None else "point" if self.comma is None else None

    @property
    def smaller(self) -> float:
        """Its value where there can be no thousands: 1.250 and 1,250 are both 1.25."""
        return min(self.value("point"), self.value("comma"), key=abs)

    def value(self, mark: DecimalMark) -> float:
        """Its only value, or its value with `mark` where it has two."""
        return next(value for value in (self if mark == "point" else self[::-1]) if value is not None)


def spell_powers(text: str) -> str:
    """10⁶ as 10^6."""
    return re.sub("(?<=10)[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)


def parse_number(cell: str) -> Number | None:
    """Read 280.5, 280,5, 1.028.926, 1 028 926, 1'028'926, 1.2E+06 or 1,2 × 10⁶. None if it is no number."""
    if len(cell) > 40:
        return None
    text = cell if cell.isascii() else spell_powers(cell).translate(_SIGNS)
    text = text.removeprefix("'")  # a spreadsheet's sign for a number kept as text
    if power := _POWER.fullmatch(text):
        text = f"{power[1] or 1}e{power[2]}"
    point = float(text.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(text) else None
    comma = float(text.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(text) else None
    value = comma if point is None else point
    if value is None or not math.isfinite(value):
        return None
    # A mark before an exponent is always decimal, whatever the other cells use.
    if isinstance(cell, Exact) or "e" in text or "E" in text:
        return Number(value, value)
    return Number(point, comma)


def plain_number(value: float) -> str:
    """The shortest text that reads back as `value` under either decimal convention."""
    text = repr(float(value)).removesuffix(".0")
    number = parse_number(text)
    return text + "0" if number and number.ambiguous else text
