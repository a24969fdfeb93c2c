"""The numbers in a history's column: in bulk where the text is clean, and row by row where it is not."""

import math
from array import array
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fatigue_core.files.body import is_total
from fatigue_core.files.decimals import not_a_number, two_meanings
from fatigue_core.files.hints import DecimalMark
from fatigue_core.files.limits import HISTORY
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.sheets import GAP, SPACE, SheetRow
from fatigue_core.files.table import Column, Table, quoted

GAPS = {"nan", "inf", "-inf", "+inf", "na", "n/a", "#n/a", "#nv", "null", "none"}
_PIECE = 1 << 20
_CLEAN = b"0123456789+-eE.,;|:/TZ \t\n"  # numbers, delimiters and time stamps


def numbers_in(row: SheetRow) -> int:
    return sum(parse_number(cell) is not None or cell.casefold() in GAPS for cell in row[1])


def _parse_chunk(lines: list[str], table: Table, column: Column, comma: bool) -> NDArray[np.float64]:
    """Raises ValueError on anything but full rows of plain numbers."""
    text, delimiter, width = "".join(lines), table.sheet.delimiter or "", len(table.columns)
    if text.encode().translate(None, _CLEAN) or (comma and ("." in text or delimiter == ",")):
        raise ValueError
    if comma:
        lines = text.replace(",", ".").splitlines()
    spaced = delimiter in (GAP, SPACE)
    widths = {len(line.split()) if spaced else line.count(delimiter) + 1 for line in lines}
    if widths != {width}:
        raise ValueError
    values = np.loadtxt(lines, delimiter=None if spaced else delimiter, usecols=column.index, ndmin=1)
    if not np.isfinite(values).all():
        raise ValueError
    return values


def _in_bulk(table: Table, column: Column, mark: DecimalMark) -> NDArray[np.float64] | None:
    first = next(table.body(), None)
    if table.sheet.text is None or first is None:
        return None
    values = array("d")
    with table.sheet.text.open() as stream:
        for _ in islice(stream, first[0] - 1):
            pass
        while lines := stream.readlines(_PIECE):
            try:
                if filled := [line for line in lines if not line.isspace()]:
                    values.frombytes(_parse_chunk(filled, table, column, mark == "comma").tobytes())
            except ValueError:
                return None
            if len(values) > HISTORY.rows:
                raise HISTORY.too_many_rows(table.sheet.source)
    return np.frombuffer(values)


def _parse_row(table: Table, row: SheetRow, column: Column, mark: DecimalMark, sure: bool) -> float:
    number = parse_number(column.cell(row))
    if number is None:
        raise not_a_number(table, row, column)
    if number.ambiguous and not sure:
        raise two_meanings(table, row, column, number, "load")
    if number.mark not in (None, mark) and table.sheet.delimiter is not None:
        raise table.error(
            f"{quoted(column.cell(row))} does not fit the decimal {mark} taken for this column. "
            "Write all its numbers in one way.",
            row,
            column,
        )
    return number.value(mark)


def _is_footer(row: SheetRow, clocked: bool) -> bool:
    """A closing remark, a total, or a label in place of the time. A lone word stands for a lost value."""
    labelled = clocked and len(row[1]) > 1 and row[1][0].casefold() not in GAPS
    return is_total(row) or labelled or (not numbers_in(row) and " " in row[1][0])


def _by_rows(table: Table, column: Column, mark: DecimalMark, sure: bool) -> "array[float]":
    values, width = array("d"), len(table.columns)
    index, text, comma = column.index, table.sheet.delimiter is not None, mark == "comma"
    headings = [cells for _, cells in table.heading_rows]
    clocked = index > 0 and all(cells[0][:1].isdigit() for _, cells in islice(table.body(), 1))
    footer: SheetRow | None = None
    for row in table.body():
        cells = row[1]
        if cells == ["```"] or (
            cells[0][:1].isalpha() and cells not in headings and _is_footer(row, clocked)
        ):
            footer = footer or row
            continue
        if footer:
            raise table.error("it stands between rows of data. Correct it, or remove it.", footer)
        try:
            cell = cells[index]
            if not text or len(cells) != width or "_" in cell or (comma and "." in cell):
                raise ValueError
            value = float(cell.replace(",", ".") if comma else cell)
            if not math.isfinite(value):
                raise ValueError
        except (ValueError, IndexError):
            if cells in headings or (cells[0].startswith("# ") and not numbers_in(row)):
                continue
            if text and any(cells[width:]):
                raise table.error(f"it has {len(cells)} cells, not {width}. Correct the row.", row) from None
            value = _parse_row(table, row, column, mark, sure)
        values.append(value)
        if len(values) > HISTORY.rows:
            raise HISTORY.too_many_rows(table.sheet.source)
    return values


def read_values(table: Table, column: Column, mark: DecimalMark, sure: bool) -> NDArray[np.float64]:
    """`sure`: the decimal mark was given or proven. A row that holds no number is refused."""
    values = _in_bulk(table, column, mark)
    return np.frombuffer(_by_rows(table, column, mark, sure)) if values is None else values
