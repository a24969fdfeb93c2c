"""Rows of cells, whether they come from a workbook, a text file or a DataFrame."""

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from fatigue_core.files.text import Text

SheetRow = tuple[int, list[str]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""

SEARCHED_ROWS = 200  # from the top, for the headings

GAP, SPACE = "  ", " "
# In order of preference: a comma or a space may also stand inside a number.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", GAP: "spaces", SPACE: "spaces"}

PADDING = " \t\n\r\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"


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
