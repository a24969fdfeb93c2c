"""Reading a measured load history: one column of a file that may have millions of rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fatigue_core.errors import InputError
from fatigue_core.files.decimals import HIGHEST_STRESS, SMALL_UNITS, two_meanings
from fatigue_core.files.headings import Heading, plain, read_heading
from fatigue_core.files.hints import DecimalMark, Hints, check_hints
from fatigue_core.files.limits import HISTORY
from fatigue_core.files.loads.values import GAPS, numbers_in, read_values
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.opening import open_sheets
from fatigue_core.files.remarks import unit_in
from fatigue_core.files.sheets import SPACE, Sheet, SheetRow
from fatigue_core.files.table import Column, Table, quoted, table_above, top_rows
from fatigue_core.messages import option

_ROWS_FOR_MARK = 10_000
_NO_STRESS = re.compile(
    r"strain|dehnung|displacement|\bweg\b|accel|volt|moment|torque|[μu]m ?/ ?m|ε|\beps|‰|mv ?/ ?v"
    r"|[\[(](mm|m?v|g|bar|k?nm|[μu]e)[\])]"
)


@dataclass(frozen=True, eq=False)
class History:
    """A measured load, as a file gives it. `summary` says how `source` was read."""

    values: NDArray[np.float64]  # stresses in the order measured, all finite
    unit: str | None  # None where the file names none
    summary: str
    source: str = "The history"


def _layout(sheet: Sheet) -> tuple[int, Table, list[SheetRow]] | None:
    """How many of the first rows hold numbers, the table that they make, and those rows."""
    top = top_rows(sheet)
    numeric = [index for index, row in enumerate(top) if numbers_in(row)]
    if not numeric:
        return None
    shapes = [[parse_number(cell) is not None for cell in top[index][1]] for index in numeric]
    usual = shapes[len(shapes) * 3 // 4]
    # A logger's preamble ("Rate;100") has numbers too, but text where the data have their first number.
    first = next(
        index for index, shape in zip(numeric, shapes, strict=True) if _begins(top[index], shape, usual)
    )
    # Under plain headings the data begin at once, even if the clock of their first row is damaged.
    headed = [index for index in range(first) if _names_clock_and_stress(top[index])]
    first = next(index for index in numeric if index > headed[-1]) if headed else first
    rows = top[first : numeric[-1] + 1]
    return sum(shape == usual for shape in shapes), table_above(sheet, top, first), rows


def _names_clock_and_stress(row: SheetRow) -> bool:
    headings = [read_heading(cell) for cell in row[1]]
    return {"time", "stress"} <= {heading.role for heading in headings if heading.tags}


def _begins(row: SheetRow, shape: list[bool], usual: list[bool]) -> bool:
    texts = [
        cell for cell, number, wanted in zip(row[1], shape, usual, strict=False) if wanted and not number
    ]
    return all(not cell or cell.casefold() in GAPS for cell in texts) and 2 * len(shape) >= len(usual)


def _splits_alike(table: Table, rows: Sequence[SheetRow]) -> bool:
    """Whether the delimiter divides the headings and the rows into the same columns."""
    widths = {len(cells) for _, cells in (*table.heading_rows, *rows[:1], *rows[-1:])}
    known = table.with_role("stress", "time")
    return table.sheet.delimiter in (",", ";", "\t") and bool(known) and len(widths) == 1 and widths != {1}


def _find(sheets: Sequence[Sheet], name: str, decimal: DecimalMark | None) -> tuple[Table, list[SheetRow]]:
    found = [layout for sheet in sheets if (layout := _layout(sheet))]
    if not found:
        raise InputError(f"{name} holds no numbers. Give one stress a row, in the order measured.")
    if len(found) > 1 and sheets[0].delimiter is None:
        titles = ", ".join(quoted(table.sheet.title) for _, table, _ in found)
        raise InputError(
            f"{name} has numbers on each of the sheets {titles}. Choose one with "
            f"{option('sheet', group='load')}.",
            code="ambiguous_sheet",
        )
    most = max(count for count, _, _ in found)
    likely = [layout for layout in found if 2 * layout[0] > most]
    _, table, rows = next((layout for layout in likely if _splits_alike(*layout[1:])), likely[0])
    split = {other.sheet.delimiter: (other, rest) for _, other, rest in found if len(rest[-1][1]) > 1}
    if len(rows[-1][1]) > 1:
        return table, rows
    # Each line reads as one number, but 12,5 may be two, and so may 1 250.
    for delimiter in (",", SPACE):
        if delimiter in split and all(len(cells) == 2 for _, cells in split[delimiter][1]):
            other, rest = split[delimiter]
            headings = sum(column.heading.role is not None for column in other.columns)
            if (
                other.heading_rows
                and (delimiter == "," or headings == 2)
                and not table.columns[0].heading.unit
            ):
                return other, rest
            if table.heading_rows and other.heading_rows and other.columns[0].heading.role == "time":
                return other, rest
            if not table.heading_rows and delimiter == "," and decimal != "comma":
                if decimal == "point":
                    return other, rest
                raise table.error(
                    f"{quoted(rows[-1][1][0])} can be one number or two. Give "
                    f"{option('decimal', 'comma', group='load')} for one, or "
                    f"{option('decimal', 'point', group='load')} for two.",
                    rows[-1],
                    code="ambiguous_decimal",
                )
    return replace(table, sheet=replace(table.sheet, form=table.sheet.form.partition(", ")[0])), rows


def _rises(column: Column, rows: Sequence[SheetRow]) -> bool:
    numbers = [parse_number(column.cell(row)) for row in rows]
    return len(rows) > 2 and any(
        bool(np.all(np.diff([number.value(mark) for number in numbers if number]) > 0))
        for mark in ("point", "comma")
    )


def _signal(table: Table, rows: Sequence[SheetRow]) -> Column:
    """The one column headed as a stress; else the one column of numbers that is not a clock."""
    # Above a rising first column, "s" is the second and not the stress.
    if (
        table.columns[1:]
        and table.columns[0].heading.text.strip("[()]") == "s"
        and _rises(table.columns[0], rows)
    ):
        table = replace(table, columns=(Column(0, Heading("s", "time")), *table.columns[1:]))
    found = table.best_matches("stress", "range", "amplitude", "max", "min", "mean")
    if found and found[0].heading.rank == 1:  # a mere "Load" does not win over "Gauge 1 [MPa]"
        found += [column for column in table.columns if column.heading.in_stress_unit]
    if not found:
        found = [column for column in table.columns if any(parse_number(column.cell(row)) for row in rows)]
        clocks = [column for column in found if column.heading.role == "time" or _rises(column, rows)]
        if len(found) > 1 or any(column.heading.role == "time" for column in found):
            found = [column for column in found if column not in clocks]
    if len(found) != 1:
        raise table.error(
            f"the load could be in any column. {table.listing()} Name it with "
            f"{option('column', group='load')}.",
            code="ambiguous_column",
        )
    if found[0].heading.kind and table.with_role("cycles"):
        raise table.error("it lists load levels with their cycles: a block programme, not a history.")
    heading = found[0].heading
    if (
        heading.kind
        or _NO_STRESS.search(plain(heading.text))
        or ("force" in heading.tags and not heading.unit)
    ):
        raise table.error(
            "the heading suggests that these are not stresses in the order measured. To take them all the "
            f"same, name the column with {option('column', group='load')}; {option('scale', group='load')} "
            "turns them into stresses.",
            column=found[0],
            code="ambiguous_column",
        )
    return found[0]


def _is_decimal(table: Table, column: Column, cell: str) -> bool:
    """Whether 213.573 must be a decimal: no logger groups thousands by points, and no stress is so high."""
    number = parse_number(cell)
    if number is None or not number.ambiguous:
        return False
    if "." in cell and table.sheet.delimiter == ",":
        return True
    usual = "." in cell or table.sheet.delimiter == ";"
    grouped = max(abs(number.value("point")), abs(number.value("comma")))
    return usual and grouped > HIGHEST_STRESS and column.heading.unit not in SMALL_UNITS


def _mark(table: Table, column: Column, hint: DecimalMark | None) -> DecimalMark | None:
    """The first cell that proves a decimal mark decides it. Nearly always that is in the first row."""
    if hint or table.sheet.delimiter is None:
        return hint
    ambiguity = None
    for row in islice(table.body(), _ROWS_FOR_MARK):
        numbers = [parse_number(cell) for cell in (column.cell(row), *row[1]) if "." in cell or "," in cell]
        if mark := next((number.mark for number in numbers if number and number.mark), None):
            return mark
        if ambiguity is None and numbers and (number := parse_number(column.cell(row))) and number.ambiguous:
            ambiguity = two_meanings(table, row, column, number, "load")
        if ambiguity and _is_decimal(table, column, column.cell(row)):
            return "point" if "." in column.cell(row) else "comma"
    if ambiguity:
        raise ambiguity
    return None


def parse_history(
    data: bytes,
    name: str,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    decimal: DecimalMark | None = None,
) -> History:
    """One stress a row. A gap is refused, since bridging it would invent or lose a cycle."""
    check_hints(Hints(decimal=decimal))
    table, rows = _find(open_sheets(data, name, HISTORY, sheet), name, decimal)
    signal = _signal(table, rows) if column is None else table.named(column, option("column", group="load"))
    if signal.heading.scale and signal.heading.unit:
        raise table.error("the heading holds a factor. Give the stresses themselves.", column=signal)
    said = unit_in(table.titles)
    unit = signal.heading.unit or (said[0] if said else None)
    mark = _mark(table, signal, decimal)
    values = read_values(table, signal, mark or "point", sure=mark is not None)
    if not len(values):
        raise InputError(f"{name} holds no numbers. Give one stress a row, in the order measured.")
    form = table.sheet.form + (", decimal commas" if mark == "comma" else "")
    extent = f"from {values.min():.6g} to {values.max():.6g} {unit or ''}".rstrip()
    summary = f"Read {name} ({form}): {len(values):,} points in column {signal}, {extent}."
    return History(values, unit, summary, name)
