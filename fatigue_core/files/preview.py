"""A file's cells as a person sees them, with the reader's guesses, so that the person can correct them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import dropwhile, islice
from typing import Unpack

from fatigue_core.errors import InputError
from fatigue_core.files.finding import find_table
from fatigue_core.files.hints import Hints, check_hints
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.lives import cycles_column
from fatigue_core.files.opening import open_sheets
from fatigue_core.files.outcome_columns import outcome_columns
from fatigue_core.files.result_table import provisional_stresses, specimen_column
from fatigue_core.files.selection import labels
from fatigue_core.files.sheets import Sheet, SheetRow
from fatigue_core.files.table import Column, Table

_ROWS, _ROWS_ABOVE, _COLUMNS, _LETTERS, _VALUES = 40, 10, 100, 60, 300


@dataclass(frozen=True)
class ColumnPreview:
    heading: str
    name: str  # what names it in a hint: its heading if that is unique, else its number
    role: str | None  # the hint that would name it, such as "cycles_column"
    values: list[str]  # its distinct values, unless they are very many


@dataclass(frozen=True)
class TablePreview:
    sheets: list[str]  # of a workbook
    sheet: str  # the one shown
    rows: list[SheetRow]  # the first ones
    heading_rows: list[int] = field(default_factory=list)
    columns: list[ColumnPreview] = field(default_factory=list)  # none if no table was found


def _roles(table: Table, hints: Hints) -> Iterator[tuple[Column | None, str]]:
    rows = table.first_rows()
    taken = []
    with suppress(InputError):
        taken.append(cycles_column(table, hints, ""))
        yield taken[0], "cycles_column"
    if stresses := provisional_stresses(table, hints):
        first, *_ = stresses.kinds.values()
        taken += stresses.kinds.values()
        yield from ((first, "stress_column"), (stresses.kinds.get("min"), "min_column"))
        yield stresses.ratio, "ratio_column"
    with suppress(InputError):
        taken.append(table.named(hints.get("runout_column") or "", ""))
        yield taken[-1], "runout_column"
    with suppress(InputError):
        yield specimen_column(table, rows, hints, taken), "specimen_column"
    with suppress(InputError):
        yield from ((one.column, "outcome_column") for one in outcome_columns(table, rows, hints, taken)[:1])


def _columns(table: Table, hints: Hints) -> Iterator[ColumnPreview]:
    roles = dict(_roles(table, hints))
    rows = [row for row in islice(table.body(), RESULTS.rows) if sum(map(bool, row[1])) > 1]
    for column in table.columns[:_COLUMNS]:
        heading = column.heading.text
        values = [value for value in dict.fromkeys(labels(column, rows)) if len(value) <= _LETTERS]
        yield ColumnPreview(
            heading, table.name_of(column), roles.get(column), values if len(values) <= _VALUES else []
        )


def _first_rows(sheet: Sheet, start: int = 0) -> list[SheetRow]:
    rows: list[SheetRow] = []
    with suppress(InputError):  # the rows before a damaged one are still worth seeing
        for number, cells in islice(dropwhile(lambda row: row[0] < start, sheet.rows()), _ROWS):
            rows.append((number, [cell[:_LETTERS] for cell in cells[:_COLUMNS]]))
    return rows


def preview_table(data: bytes, name: str, **hints: Unpack[Hints]) -> TablePreview:
    """Only a file that cannot be opened raises InputError. What is unclear in it is left without a role."""
    check_hints(hints)
    sheets = open_sheets(data, name, RESULTS)
    titles = [sheet.title for sheet in sheets if sheet.title]
    if hints.get("sheet") is not None:
        with suppress(InputError):
            sheets = open_sheets(data, name, RESULTS, hints.get("sheet"))
    for tried, known in ((sheets, hints), (sheets[:1] if titles else sheets, Hints(cells="1:"))):
        with suppress(InputError):
            table = find_table(tried, known)
            heading_rows = [number for number, _ in table.heading_rows]
            # Cells outside the table are shown too, where the file's own rows are those of the table.
            whole = next((sheet for sheet in sheets if sheet.form == table.sheet.form), table.sheet)
            shown = whole if table.beside or hints.get("cells") else table.sheet
            rows = _first_rows(shown, min(heading_rows, default=0) - _ROWS_ABOVE)
            found = TablePreview(titles, table.sheet.title, rows, heading_rows)
            return replace(found, columns=list(_columns(table, hints)))
    return TablePreview(titles, sheets[0].title, _first_rows(sheets[0]))
