"""Parts of a sheet: the cell range that a user names, and the blocks that empty columns set apart."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from fatigue_core.errors import InputError
from fatigue_core.files.limits import MAX_COLUMNS, SHEET_ROWS
from fatigue_core.files.sheets import Sheet, SheetRow
from fatigue_core.messages import option

_RANGE = re.compile(r"([A-Z]{0,3})(\d{0,7}):([A-Z]{0,3})(\d{0,7})")


def letters(index: int) -> str:
    """A spreadsheet's name for the column that is `index` from the left: A for 0."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _number(name: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(name)))


def parse_range(text: str) -> tuple[range, range]:
    """The row numbers and the column indices of B3:F40, B3:F, B:F or 3:40."""
    parts = _RANGE.fullmatch(re.sub(r"[$ ]", "", str(text)).upper())
    if parts and any(parts.groups()):
        rows = range(int(parts[2] or 1), int(parts[4] or SHEET_ROWS) + 1)
        columns = range(_number(parts[1] or "A") - 1, _number(parts[3]) or MAX_COLUMNS)
        if rows and columns:
            return rows, columns
    raise InputError(
        f"{option('cells')} is {text!r}. Give the top left and the bottom right cell, as in B3:F40; or only "
        "columns, B:F; or only rows, 3:40.",
        code="invalid_option",
    )


def masked(row: SheetRow, keep: Callable[[int], bool]) -> SheetRow:
    """The other cells are emptied, not removed, so that each column keeps its number."""
    return row[0], [cell if keep(index) else "" for index, cell in enumerate(row[1])]


def part_of(sheet: Sheet, keep_row: Callable[[int], bool], keep_column: Callable[[int], bool]) -> Sheet:
    def rows() -> Iterator[SheetRow]:
        kept = (masked(row, keep_column) for row in sheet.rows() if keep_row(row[0]))
        return (row for row in kept if any(row[1]))

    return replace(sheet, rows=rows, text=None)


def within(sheet: Sheet, cells: str, header_row: int | None) -> Sheet:
    """The sheet's cells in a range. The row of headings may lie above it."""
    rows, columns = parse_range(cells)
    part = part_of(sheet, lambda number: number in rows or number == header_row, columns.__contains__)
    return replace(part, rows=lambda: ((number, row[: columns.stop]) for number, row in part.rows()))


def column_blocks(rows: Sequence[SheetRow]) -> list[range]:
    """The groups of neighbouring columns that hold anything."""
    filled = sorted({index for _, cells in rows for index, cell in enumerate(cells) if cell})
    groups = (list(group) for _, group in groupby(enumerate(filled), lambda pair: pair[1] - pair[0]))
    return [range(group[0][1], group[-1][1] + 1) for group in groups]
