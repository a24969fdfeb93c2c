"""A file as rows of cells: each sheet of a workbook, or text split in each way that it might be."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from fatigue_core.errors import InputError
from fatigue_core.files.limits import SHEET_ROWS, Limits
from fatigue_core.files.text import Text, as_text

Row = tuple[int, list[str]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""

GAP, SPACE = "  ", " "
# In order of preference: a comma or a space may also stand inside a number.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", GAP: "spaces", SPACE: "spaces"}

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or a workbook with a password",
    b"%PDF": "a PDF file",
    b"SQLite format 3": "a database",
    b"\x1f\x8b": "a compressed file",
}
_PADDING = " \t\n\r\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
_GAPS = re.compile(r"\s{2,}|\t")


@dataclass(frozen=True)
class Sheet:
    """`rows` starts from the top at each call, trims the cells, and leaves out empty rows."""

    source: str  # for messages: the file, and the sheet of a workbook
    form: str  # for the summary, as in "Windows-1252, semicolons"
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None  # None in a workbook
    text: Text | None = None  # where each line of it is a row
    title: str = ""
    size: int = 0  # it has at least this many rows
    unseen: Mapping[int, str] = field(default_factory=dict)  # rows that are "hidden" or "struck through"
    formats: Mapping[int, str] = field(default_factory=dict)  # by column: one that adds a word or a factor


def trim(cell: str) -> str:
    return cell.strip(_PADDING)


def _split(text: Text, delimiter: str, name: str) -> Iterator[Row]:
    with text.open() as lines:
        if delimiter == GAP:
            yield from enumerate((_GAPS.split(line.strip()) for line in lines), 1)
            return
        source = (line.strip().replace("\t", " ") for line in lines) if delimiter == SPACE else lines
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                if reader.line_num > number and _swallows_rows(cells, delimiter):
                    raise csv.Error
                yield number, cells
                number = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{name}, row {number}: a quotation mark is not closed, or a cell is far too long. "
                "Close or remove the mark."
            ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really whole rows behind a stray quotation mark."""
    numbers = re.compile(rf"\d\s*{re.escape(delimiter)}[\s>]*\d")
    return any(numbers.search(cell.partition("\n")[2]) for cell in cells)


def _text_rows(text: Text, delimiter: str, name: str) -> Iterator[Row]:
    for number, cells in _split(text, delimiter, name):
        cells = [cell.strip(_PADDING) for cell in cells]
        if cells[:1] == ["#"] and delimiter in (GAP, SPACE):
            cells = cells[1:] if number == 1 else [" ".join(cells)]  # numpy and gnuplot head a file so
        if any(cells):
            yield number, cells


def unwrapped(sheet: Sheet, top: Sequence[Row]) -> list[Sheet]:
    """The table inside a sheet that holds each line of a CSV file in one cell.

    A spreadsheet does that when it opens a file written with another country's delimiter.
    """
    if sheet.delimiter not in (None, "\t") or not top or any(any(cells[1:]) for _, cells in top):
        return []

    def rows(delimiter: str) -> Iterator[Row]:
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


def open_sheets(data: bytes, name: str, limits: Limits, sheet: str | int | None = None) -> list[Sheet]:
    """Every way to see the file as a table, the likelier first. `sheet` keeps one sheet of a workbook."""
    limits.check_size(len(data), name)
    if data.startswith(b"PK\x03\x04"):
        from fatigue_core.files.workbook import workbook_sheets

        return workbook_sheets(data, name, limits, sheet)
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{name} is {what}, not a {limits.kind}. Save the table as .xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{name} is text and has no sheets. Leave out the choice of sheet.")
    text = as_text(data, name)
    if max(data.count(b"\n"), data.count(b"\r")) > limits.rows + SHEET_ROWS:
        raise limits.too_many_rows(name)
    return [
        Sheet(name, f"{text.encoding}, {word}", partial(_text_rows, text, delimiter, name), delimiter, text)
        for delimiter, word in DELIMITERS.items()
    ]
