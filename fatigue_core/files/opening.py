"""A file as sheets: each sheet of a workbook, or text split in each way that it might be."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from fatigue_core.errors import InputError
from fatigue_core.files.limits import SHEET_ROWS, Limits
from fatigue_core.files.other_workbooks import calamine_sheets
from fatigue_core.files.sheets import DELIMITERS, GAP, PADDING, SPACE, Sheet, SheetRow
from fatigue_core.files.text import Text, as_text

_OTHER_FORMATS = {
    b"%PDF": "a PDF file",
    b"SQLite format 3": "a database",
    b"\x1f\x8b": "a compressed file",
}
_GAPS = re.compile(r"\s{2,}|\t")


def _split(text: Text, delimiter: str, name: str) -> Iterator[SheetRow]:
    with text.open() as lines:
        if delimiter == GAP:
            yield from enumerate((_GAPS.split(line.strip()) for line in lines), 1)
            return
        source = (line.strip().replace("\t", " ") for line in lines) if delimiter == SPACE else lines
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                if reader.line_num > number and _hides_rows(cells, delimiter):
                    raise csv.Error
                yield number, cells
                number = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{name}, row {number}: a quotation mark is not closed, or a cell is far too long. "
                "Close or remove the mark."
            ) from None


def _hides_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really whole rows behind a stray quotation mark."""
    numbers = re.compile(rf"\d\s*{re.escape(delimiter)}[\s>]*\d")
    return any(numbers.search(cell.partition("\n")[2]) for cell in cells)


def _text_rows(text: Text, delimiter: str, name: str) -> Iterator[SheetRow]:
    for number, cells in _split(text, delimiter, name):
        cells = [cell.strip(PADDING) for cell in cells]
        if cells[:1] == ["#"] and delimiter in (GAP, SPACE):
            cells = cells[1:] if number == 1 else [" ".join(cells)]  # numpy and gnuplot head a file so
        if any(cells):
            yield number, cells


def open_sheets(data: bytes, name: str, limits: Limits, sheet: str | int | None = None) -> list[Sheet]:
    """Every way to see the file as a table, the likelier first. `sheet` keeps one sheet of a workbook."""
    limits.check_size(len(data), name)
    if data.startswith(b"PK\x03\x04"):
        from fatigue_core.files.workbook import workbook_sheets

        return workbook_sheets(data, name, limits, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return calamine_sheets(data, name, limits, sheet)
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
