"""A table of names and dimensions, as it is pasted from a spreadsheet."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from fatigue_core.errors import InputError
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.writing import unguard

MAX_ROWS = 1000
MAX_TITLE_ROWS = 10
MAX_NAME_LENGTH = 100

# Headings in English and German, in lower case and without spaces or marks.
_HEADINGS = {
    "name": "name|names|specimens?(name|id|no|number)?|samples?(name|id|no)?|id|no|nr|label"
    "|proben?(name|nr|nummer|bezeichnung)?|bezeichnung",
    "diameter": "(outer|outside)?(diameter|diam|dia)|d|d0|da|do|od|ø|⌀|(aussen)?durchmesser",
    "inner_diameter": "(inner|inside)(diameter|diam|dia)|di|bore|innendurchmesser",
    "width": "width|w|b|b0|breite",
    "thickness": "thickness|t|h|a0|height|dicke|höhe",
    "area": "(section|crosssection|crosssectional)?area|crosssection|s0|querschnitt|(querschnitts)?fläche",
}
_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "inch": 25.4}
_UNIT = re.compile(r"(.+?)(?:[\s_,/(\[]+(?:in\s+)?|(?<=\d))(mm|cm|m|inch|in)(?:²|\^?2)?[)\]]?", re.IGNORECASE)
_SPACED_ROW = re.compile(r"(.+?)((?: +\d+(?:[.,]\d+)?)+)")
_SUMMARY = re.compile(r"(total|sum|mean|average|summe|mittelwert):?", re.IGNORECASE)
_NAME_THEM = "Add a first line of headings: name, and diameter, inner diameter, width, thickness or area."


@dataclass(frozen=True)
class PastedSpecimen:
    name: str
    dimensions: dict[str, float]  # in mm or mm²; empty where the row gives none


@dataclass(frozen=True)
class PastedTable:
    specimens: tuple[PastedSpecimen, ...]
    ignored: tuple[str, ...] = ()  # the headings of columns that were not read


def _refusal(text: str) -> InputError:
    return InputError(f"{text} No specimen was added.", code="invalid_specimen_table")


def _without_unit(cell: str) -> tuple[str, float | None]:
    """The text before a unit of length, and that unit in mm."""
    found = _UNIT.fullmatch(cell)
    return (found[1].strip(), _MM_PER_UNIT[found[2].lower()]) if found else (cell, None)


def _with_unit(heading: str, unit: str) -> str:
    """From a row of units below the headings."""
    return heading if unit in ("", "-") else f"{_without_unit(heading)[0]} {unit}"


def _meaning(heading: str) -> str | None:
    words = re.sub(r"[^\w⌀]|_", "", _without_unit(heading)[0].casefold())
    words = re.sub("^(measured|gemessene[rs]?)|(measured|gemessen)$", "", words)
    return next((name for name, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), None)


def _is_number(cell: str) -> bool:
    return parse_number(_without_unit(cell)[0]) is not None


def _split(text: str) -> list[tuple[int, list[str]]]:
    """The cells of each row that holds any, with its line's number."""
    lines = text.removeprefix("\ufeff").replace("\u00a0", " ").splitlines()
    filled = [line.strip() for line in lines if line.strip()]
    delimiter = next((mark for mark in "\t;" if mark in text), ",")
    spaced = [found for line in filled if (found := _SPACED_ROW.fullmatch(line))]
    # "Probe 1" is a name; "A1 8,01" is a name and a diameter.
    if delimiter == "," and any(re.search("[.,]", found[2]) for found in spaced):
        heading = filled[0].split()
        if len(spaced) == len(filled) - (len(heading) > 1 and all(map(_meaning, heading))):
            return [
                (number, _at_spaces(line.strip())) for number, line in enumerate(lines, 1) if line.strip()
            ]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        raise _refusal(f"Line {reader.line_num} cannot be read. Copy the table again.") from None
    return [(number, cells) for number, cells in rows if any(cells) and not cells[0].startswith("```")]


def _at_spaces(line: str) -> list[str]:
    found = _SPACED_ROW.fullmatch(line)
    return [found[1].rstrip(","), *found[2].split()] if found else line.split()


def _is_heading(cells: Sequence[str], row: int) -> bool:
    """A lone D or B is a specimen's name. Below a title, two columns must be known."""
    meanings = [_meaning(unicodedata.normalize("NFKC", cell)) for cell in cells]
    if any(map(_is_number, cells)):
        return False
    return len(set(meanings) - {None}) > 1 if row else any(meanings[1:]) or meanings[0] == "name"


def _without_empty_columns(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    used = sorted({index for _, cells in rows for index, cell in enumerate(cells) if cell})
    return [(line, [cells[index] if index < len(cells) else "" for index in used]) for line, cells in rows]


def _columns_by_heading(headings: Sequence[str]) -> list[str | None]:
    columns = [_meaning(heading) for heading in headings]
    # A running number gives way to a proper column of names.
    if columns.count("name") > 1:
        numbers = [re.fullmatch(r"(no|nr)\.?", heading.casefold()) for heading in headings]
        columns = [None if number else column for number, column in zip(numbers, columns, strict=True)]
    if "name" not in columns and columns[0] is None:
        columns[0] = "name"
    if "name" not in columns:
        raise _refusal("No column holds the names. Put them first.")
    for name in _HEADINGS:
        same = [heading for heading, column in zip(headings, columns, strict=True) if column == name]
        if len(same) > 1:
            raise _refusal(f"The columns {' and '.join(map(repr, same))} mean the same. Keep one.")
    return columns


def _columns_by_number(number: int, usual: Sequence[str]) -> list[str | None]:
    """Without headings, the numbers are the dimensions of the campaign's own shape."""
    if number == len(usual):
        return ["name", *usual]
    if number == 0 or (number <= 2 and list(usual) in ([], ["area"])):
        return ["name", *((), ("diameter",), ("width", "thickness"))[number]]
    expected = " and ".join(usual).replace("_", " ") or "a diameter, or a width and a thickness"
    raise _refusal(
        f"The table has {number} {'column' if number == 1 else 'columns'} after the names, where {expected} "
        f"was expected. {_NAME_THEM} With decimal commas, separate columns by tabs or semicolons."
    )


def _dimension(cell: str, name: str, unit: float | None, line: int) -> float:
    text, own_unit = _without_unit(cell)
    number = parse_number(text)
    if number is not None and number.ambiguous and name == "area" and re.match(r"\d[.,]", text):
        raise _refusal(f"Line {line}: the area {cell!r} can be read in two ways. Leave out thousands marks.")
    # No specimen is a thousand millimetres across, so 8,012 and 8.012 are both about eight.
    value = min(one for one in number if one is not None) if number else 0.0
    if value <= 0 or re.match(r"0\d", text):
        raise _refusal(
            f"Line {line}: {cell!r} is no {name.replace('_', ' ')}. Give a number above zero. "
            "With decimal commas, separate columns by tabs or semicolons."
        )
    return float(f"{value * (own_unit or unit or 1.0) ** (2 if name == 'area' else 1):.10g}")


def read_specimen_table(text: str, usual: Sequence[str] = ()) -> PastedTable:
    """`usual` names the dimensions of the campaign's own section, which columns without headings stand for.

    >>> read_specimen_table("Probe;d [mm]\\nA1;8,01").specimens
    (PastedSpecimen(name='A1', dimensions={'diameter': 8.01}),)
    """
    rows = _split(text)
    start = next((at for at, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS]) if _is_heading(cells, at)), None)
    rows = _without_empty_columns(rows[start:])
    headings = [] if start is None else [unicodedata.normalize("NFKC", cell) for cell in rows.pop(0)[1]]
    if headings and rows and all(cell in ("", "-") or _UNIT.fullmatch(f"x {cell}") for cell in rows[0][1]):
        headings = list(map(_with_unit, headings, rows.pop(0)[1]))
    if not 0 < len(rows) <= MAX_ROWS:
        raise _refusal(f"The table has {len(rows):,} specimens. Give from 1 to {MAX_ROWS:,}, one a line.")
    width = len(rows[0][1])
    columns = _columns_by_heading(headings) if headings else _columns_by_number(width - 1, usual)
    units = [_without_unit(heading)[1] for heading in headings] or [None] * width
    specimens = []
    for line, cells in rows:
        name = unguard(cells[columns.index("name")])
        if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            raise _refusal(
                f"Line {line} has no usable name. Give up to {MAX_NAME_LENGTH} visible characters."
            )
        if _SUMMARY.fullmatch(name):
            raise _refusal(f"Line {line}, {name!r}, is no specimen. Leave it out.")
        if headings and cells[-1] and not headings[-1]:
            raise _refusal(
                f"Line {line} has more cells than there are headings. "
                "With decimal commas, separate columns by tabs or semicolons."
            )
        dimensions = {
            column: _dimension(cell, column, unit, line)
            for column, cell, unit in zip(columns, cells, units, strict=True)
            if cell and column and column != "name"
        }
        specimens.append(PastedSpecimen(name, dimensions))
    ignored = (heading for heading, column in zip(headings, columns, strict=False) if heading and not column)
    return PastedTable(tuple(specimens), tuple(ignored))
