"""Choosing a table's rows by their cells, and splitting them into series. Other rows are never judged."""

import operator
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from fatigue_core.errors import InputError
from fatigue_core.files.decimals import two_meanings
from fatigue_core.files.hints import DecimalMark, Hints, listed
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.stress_columns import ratio_column
from fatigue_core.files.table import Column, Table, quoted
from fatigue_core.messages import option
from fatigue_core.runs import same_ratio

NO_NAME = "(empty)"
_SIGN = re.compile(r"!=|<=|>=|==?|<|>")
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def some_of(values: Iterable[str], most: int = 12) -> str:
    distinct = list(dict.fromkeys(values))
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(map(quoted, distinct[:most])) + rest


def _value(cell: str, mark: DecimalMark | None = None) -> float | str:
    """What is compared: 0,10 equals 0.1, and case and spacing do not count."""
    if number := parse_number(cell):
        return number.value(mark) if mark else number.smaller
    return " ".join(cell.casefold().split())


def all_rows(table: Table) -> list[SheetRow]:
    rows = list(islice(table.body(), RESULTS.rows + 1))
    if len(rows) > RESULTS.rows:
        raise RESULTS.too_many_rows(table.sheet.source)
    return rows


def labels(column: Column, rows: Sequence[SheetRow]) -> list[str]:
    """The column's cells. Names that stand once, each at the top of its block of rows, hold for the block."""
    cells = [column.cell(row) for row in rows]
    named = [cell for cell in cells if cell]
    if not (1 < len(set(named)) == len(named) <= len(cells) / 3 and cells[0]):
        return cells
    for index in range(1, len(cells)):
        cells[index] = cells[index] or cells[index - 1]
    return cells


def conditions(where: Sequence[str] | Mapping[str, object] | None) -> list[str]:
    if isinstance(where, Mapping):
        return [f"{name}={value}" for name, values in where.items() for value in listed(values)]
    return [str(condition) for condition in listed(where)]


def named_columns(hints: Hints) -> list[str]:
    """The names of the columns that choose and split the rows."""
    chosen = (_SIGN.split(condition)[0] for condition in conditions(hints.get("where")))
    return [*chosen, *map(str, listed(hints.get("series")))]


def _parse(table: Table, condition: str) -> tuple[Column, str, str]:
    signs = list(_SIGN.finditer(condition))
    if not signs:
        raise InputError(
            f"{option('where')} is {condition!r}. Give a column, then = and a value, as in "
            f"{option('where', ['Material=S355'])}.",
            code="invalid_option",
        )
    # A heading may hold a sign itself, as "Smax (R=0.1)" does.
    sign = next((sign for sign in signs if table.matching(condition[: sign.start()])), signs[0])
    column = table.named(condition[: sign.start()], option("where"))
    return column, sign[0].replace("==", "="), condition[sign.end() :].strip()


def _test(sign: str, texts: Sequence[str], mark: DecimalMark | None) -> Callable[[float | str], bool]:
    values = [_value(text, mark) for text in texts]
    if sign not in _ORDER:
        return lambda cell: (cell in values) == (sign == "=")
    limits = [value for value in values if isinstance(value, float)]
    if len(limits) < len(values):
        raise InputError(f"{option('where')} has no number after {sign}. Give one.", code="invalid_option")
    return lambda cell: isinstance(cell, float) and all(_ORDER[sign](cell, limit) for limit in limits)


def _chosen(
    table: Table, rows: Sequence[SheetRow], where: Sequence[str], mark: DecimalMark | None
) -> list[SheetRow]:
    """Every condition must hold, but several values for one column are alternatives."""
    wanted: dict[tuple[Column, str], list[str]] = defaultdict(list)
    for column, sign, value in (_parse(table, condition) for condition in where):
        wanted[column, sign].append(value)
    left = list(range(len(rows)))
    for (column, sign), values in wanted.items():
        cells = labels(column, rows) if sign == "=" and all(values) else [column.cell(row) for row in rows]
        holds, present = _test(sign, values, mark), dict.fromkeys(cells[index] for index in left)
        passing = {cell for cell in present if holds(_value(cell, mark))}
        if sign in _ORDER and not mark:
            for row in (rows[index] for index in left):
                if (number := parse_number(column.cell(row))) and holds(number.value("point")) != holds(
                    number.value("comma")
                ):
                    raise two_meanings(table, row, column, number, "")
        known = {_value(cell, mark) for cell in set(cells)}
        # Each alternative must occur: a mistyped one would lose its rows unnoticed.
        absent = [value for value in values if sign == "=" and _value(value, mark) not in known]
        if absent or not passing:
            raise table.error(
                f"no row {'has' if absent or len(left) == len(rows) else 'that is left has'} {column} {sign} "
                f"{some_of(absent or values)}. Give {option('where')} one of {some_of(present)}.",
                code="no_rows",
            )
        left = [index for index in left if cells[index] in passing]
    return [rows[index] for index in left]


def at_ratio(table: Table, hints: Hints) -> Table | None:
    """The table without the rows that state another ratio than the wanted one, if it has both kinds."""
    wanted = hints.get("ratio")
    with suppress(InputError):
        if wanted is not None and (column := ratio_column(table, hints, needed=True)):
            rows = all_rows(table)
            values = {cell: _value(cell) for cell in map(column.cell, rows)}
            same = {
                cell for cell, one in values.items() if isinstance(one, float) and same_ratio(one, wanted)
            }
            if same and values.keys() - same - {""}:
                return replace(table, chosen=tuple(row for row in rows if column.cell(row) in {"", *same}))
    return None


def split_table(table: Table, hints: Hints) -> dict[str, Table]:
    """The table with the chosen rows of each series, by name. Without `series`, the one name is empty."""
    where, series = conditions(hints.get("where")), listed(hints.get("series"))
    if not where and not series:
        return {"": table}
    rows = all_rows(table)
    # A lone cell is a note, such as "Stresses in ksi", and may concern every series.
    notes = tuple(row for row in rows if sum(map(bool, row[1])) == 1)
    rows = [row for row in rows if sum(map(bool, row[1])) > 1]
    columns = [table.named(name, option("series")) for name in series]
    cells = [dict(zip((row[0] for row in rows), labels(column, rows), strict=True)) for column in columns]
    spellings: list[dict[float | str, str]] = [{} for _ in columns]
    groups: dict[str, list[SheetRow]] = defaultdict(list)
    for row in _chosen(table, rows, where, hints.get("decimal")):
        parts = (
            first.setdefault(_value(cell[row[0]]), cell[row[0]] or NO_NAME)
            for cell, first in zip(cells, spellings, strict=True)
        )
        groups[", ".join(parts)].append(row)
    return {name: replace(table, chosen=tuple(group), notes=notes) for name, group in groups.items()}
