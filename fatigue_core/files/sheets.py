"""Rows of cells, whether they come from a workbook, a text file or a DataFrame."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from fatigue_core.errors import InputError
from fatigue_core.files.limits import MAX_SHEETS
from fatigue_core.files.numbers import Exact, parse_number
from fatigue_core.files.text import Text

SheetRow = tuple[int, list[str]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""

SEARCHED_ROWS = 200  # from the top, for the headings

GAP, SPACE = "  ", " "
# In order of preference: a comma or a space may also stand inside a number.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", GAP: "spaces", SPACE: "spaces"}

PADDING = " \t\n\r\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
_COMMENT = re.compile(r"(?:[#%!]+|//)\s*")


@dataclass(frozen=True)
class Sheet:
    """`rows` starts from the top at each call, trims the cells, and leaves out empty rows."""

    source: str  # for messages: the file, and the sheet of a workbook
    form: str  # for the summary, as in "Windows-1252, semicolons"
    rows: Callable[[], Iterator[SheetRow]]
    delimiter: str | None = None  # None in a workbook or a DataFrame
    text: Text | None = None  # where each line of it is a row
    title: str = ""
    size: int = 0  # it has at least this many rows
    unseen: Mapping[int, str] = field(default_factory=dict)  # rows that are "hidden" or "struck through"
    formats: Mapping[int, str] = field(default_factory=dict)  # by column: one that adds a word or a factor


def trim(cell: str) -> str:
    return cell.strip(PADDING)


def numbers_in(cells: Sequence[str]) -> int:
    return sum(parse_number(cell.lstrip(">≥ ")) is not None for cell in cells)


def cell_text(value: object) -> str:
    """A workbook's value."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else trim(str(value))
    return Exact(repr(value).removesuffix(".0"))


def with_merged(rows: Iterable[SheetRow], merged: Mapping[int, list[tuple[int, int]]]) -> Iterator[SheetRow]:
    """A level or a name that is merged over several rows of numbers stands in each.

    `merged` gives, by top row, the column and the last row.
    """
    held: dict[int, tuple[str, int]] = {}
    for number, cells in rows:
        held = {column: entry for column, entry in held.items() if number <= entry[1]}
        for column, (text, _) in held.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        for column, last in merged.get(number, ()):
            if column < len(cells) and any(map(parse_number, cells)):
                held[column] = (cells[column], last)
        yield number, cells


def chosen_sheets(sheets: Sequence[tuple[str, bool]], name: str, wanted: str | int | None) -> list[int]:
    """Of the titles, each with whether it is visible: the place of the wanted one, or of all visible ones."""
    if not sheets:
        raise InputError(f"{name} has no sheet of cells. Save the table as .xlsx or CSV.")
    if len(sheets) > MAX_SHEETS:
        raise InputError(f"{name} has more than {MAX_SHEETS} sheets. Save the one sheet as CSV.")
    places = range(len(sheets))
    if wanted is None:
        return [place for place in places if sheets[place][1]] or list(places)
    key = str(wanted).strip().casefold()
    chosen = [place for place in places if sheets[place][0].strip().casefold() == key]
    chosen = chosen or [place for place in places if str(place + 1) == key]
    if not chosen:
        titles = ", ".join(f'"{title}"' for title, _ in sheets)
        raise InputError(f'{name} has no sheet "{wanted}". Choose one of {titles}.')
    return chosen[:1]


def _is_comment(sheet: Sheet, row: SheetRow) -> bool:
    """Between spaces, the first line has lost its # already."""
    bare = row[0] == 1 and sheet.delimiter in (GAP, SPACE) and numbers_in(row[1]) < 2
    return bare or _COMMENT.match(row[1][0]) is not None


def uncommented(sheet: Sheet, top: Sequence[SheetRow]) -> Sheet | None:
    """The sheet with headings, if only comment lines stand above its numbers, and some name each column.

    Such a line is typed freely, so it need not have the delimiter of the numbers.
    """
    first = next((index for index, row in enumerate(top) if not _is_comment(sheet, row)), 0)
    comments = [row for row in top[:first] if _COMMENT.match(row[1][0])]
    if sheet.delimiter is None or not comments or numbers_in(top[first][1]) < 2:
        return None
    lines = {}
    for number, cells in comments:
        line = _COMMENT.sub("", sheet.delimiter.join(cells), count=1)
        splits = (re.split(mark, line) for mark in (r"\t", ";", ",", r"\|", r"\s{2,}", r"\s+(?![\[(])"))
        fitting = (parts for parts in splits if len(parts) == len(top[first][1]))
        lines[number] = [trim(part) for part in next(fitting, [line])]
    if all(len(cells) == 1 for cells in lines.values()):
        return None

    def rows() -> Iterator[SheetRow]:
        return ((number, row) for number, cells in sheet.rows() if any(row := lines.get(number, cells)))

    return replace(sheet, rows=rows, text=None)


def unwrapped(sheet: Sheet, top: Sequence[SheetRow]) -> list[Sheet]:
    """The table inside a sheet that holds each line of a CSV file in one cell.

    A spreadsheet does that when it opens a file written with another country's delimiter.
    """
    if sheet.delimiter not in (None, "\t") or not top or any(any(cells[1:]) for _, cells in top):
        return []

    def rows(delimiter: str) -> Iterator[SheetRow]:
        for number, cells in sheet.rows():
            line = delimiter.join(cells).replace("\n", " ").replace("\r", " ")
            if any(inner := [trim(cell) for cell in next(csv.reader([line], delimiter=delimiter))]):
                yield number, inner

    return [
        replace(
            sheet,
            form=f"{sheet.form.partition(', tabs')[0]}, {DELIMITERS[mark]} within one column",
            rows=partial(rows, mark),
            delimiter=mark,
            text=None,
        )
        for mark in ";,"
        if all(mark in cells[0] for _, cells in top[-3:])
    ]
