"""From a table's stress columns, whatever kind they hold, to stress ranges and ratios."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fatigue_core.files.decimals import Numbers, not_a_number, numbers_of
from fatigue_core.files.headings import FORCE_UNITS, KINDS, STRESS_ROLES, plain, read_heading, unit_named
from fatigue_core.files.hints import Hints
from fatigue_core.files.numbers import Number, parse_number
from fatigue_core.files.sheets import Row
from fatigue_core.files.table import Column, Table, quoted

_TRAILING_UNIT = re.compile(r"(.*\d) ?([A-Za-z][A-Za-z/²^2]*)")
_INFINITE = re.compile(r"[+-]? ?(inf(inity)?|∞|unendlich)")
# Columns that state the same load twice are rounded apart by less than this; a factor of two is far more.
_AGREEMENT = 0.03


@dataclass(frozen=True)
class StressColumns:
    """The columns that give the load, by kind. The first gives the range, alone or with the second."""

    kinds: Mapping[str, Column]
    ratio: Column | None

    def describe(self, ratio: float | None) -> str:
        (kind, column), *others = self.kinds.items()
        if kind == "range":
            return f"stress range from {column}"
        if kind == "amplitude":
            return f"stress range = 2 × amplitude {column}"
        if others:
            return f"stress range from {kind} {column} and {others[0][0]} {others[0][1]}"
        return f"stress range = (1 − R) × maximum {column}, R " + (
            f"from {self.ratio}" if self.ratio else f"= {ratio:g}"
        )


def _by_heading(table: Table, wanted: str | None, flag: str, cure: str) -> dict[str, Column]:
    found = table.surest(*STRESS_ROLES)
    if not found:
        raise table.error(f"no column is headed as a stress. {table.listing()} {cure}")
    # "Max" and "Min" under one heading "Stress" are less sure than their neighbour, yet belong with it.
    found += [
        column
        for column in table.with_role(*KINDS)
        if column.heading.tags <= set(KINDS) and not column.heading.unit and column not in found
        if column.heading.role not in {other.heading.role for other in found}
    ]
    kinds: dict[str, Column] = {}
    for column in found:
        role = str(column.heading.role)
        if role in kinds:
            raise table.error(f"both {kinds[role]} and {column} could be the stress. {cure}")
        kinds[role] = column
    bare = kinds.pop("stress", None)
    if bare and wanted and wanted not in kinds:
        return {wanted: bare} | kinds
    if bare and not kinds.keys() & {"range", "amplitude", "max"}:
        raise _which_kind(table, bare, flag)
    return kinds


def _which_kind(table: Table, column: Column, flag: str) -> Exception:
    return table.error(
        f"the heading does not say whether this is a range (σmax − σmin), an amplitude (half of that) or a "
        f"maximum. Give {flag} range, {flag} amplitude, or {flag} max with --ratio.",
        column=column,
    )


def stress_columns(table: Table, hints: Hints, flag: str, cure: str) -> StressColumns:
    """`flag` sets the kind of stress, and `cure` says how to name the column."""
    wanted, name = hints.get("stress"), hints.get("stress_column")
    if name is None:
        kinds = _by_heading(table, wanted, flag, cure)
    else:
        column = table.named(name, "--stress-column")
        kind = column.heading.kind if column.heading.role or "#" not in column.heading.tags else None
        if column.heading.scale and column.heading.unit:
            raise table.error("the heading holds a factor. Give the stresses themselves.", column=column)
        if not (kind := kind or wanted):
            raise _which_kind(table, column, flag)
        kinds = {kind: column}
        partners = [other for other in table.surest("min") if other.heading.unit == column.heading.unit]
        if kind == "max" and len(partners) == 1:
            kinds["min"] = partners[0]
    kinds = {kind: kinds[kind] for kind in KINDS if kind in kinds}
    first, column = next(iter(kinds.items()))
    if wanted and wanted not in kinds:
        raise table.error(
            f"the heading says {first}, but {flag} says {wanted}. Drop the flag, or correct the heading.",
            column=column,
        )
    ratios = table.with_role("ratio")
    if len(ratios) > 1:
        raise table.error(f"both {ratios[0]} and {ratios[1]} could be the stress ratio. Rename one.")
    if len(kinds) == 1 and first in ("min", "mean"):
        raise table.error(f"a {first} stress alone gives no range. {table.listing()} {cure}", column=column)
    if len(kinds) == 1 and first == "max" and not ratios and hints.get("ratio") is None:
        raise table.error(
            "a maximum stress gives a range only with the stress ratio. Give --ratio, or add a column "
            "stress_ratio or stress_min.",
            column=column,
        )
    return StressColumns(kinds, ratios[0] if ratios else None)


def stress_numbers(table: Table, rows: Sequence[Row], column: Column, units: dict[str, str]) -> Numbers:
    """The column's numbers. Each unit met in its heading or cells is added to `units`, with its place."""
    if column.heading.unit:
        units.setdefault(column.heading.unit, f"column {column}")
    texts = [column.cell(row) for row in rows]
    for index, text in enumerate(texts):
        if (split := _TRAILING_UNIT.fullmatch(text)) and (unit := read_heading(split[2]).unit):
            units.setdefault(unit, f"row {rows[index][0]}")
            texts[index] = split[1]
    return Numbers(column, numbers_of(table, rows, column, texts))


def stated_unit(
    table: Table, rows: Sequence[Row], columns: StressColumns, units: dict[str, str], hint: str | None
) -> str | None:
    """The one unit that the headings, the cells, a column of units and the hint agree on."""
    for column in table.with_role("unit"):
        for row in rows:
            if column.cell(row):
                units.setdefault(unit_named(column.cell(row)), f"row {row[0]}")
    if hint:
        units.setdefault(unit_named(hint), "--unit")
    if len(units) > 1:
        (first, here), (second, there), *_ = units.items()
        raise table.error(f"{here} has the unit {first}, but {there} has {second}. Keep to one unit.")
    column = next(iter(columns.kinds.values()))
    if not units and (bracket := re.search(r"\[([^\]\d-][^\]]{0,15})\]", column.heading.text)):
        return bracket[1] if column.heading.role is None else None
    return next(iter(units), None)


def is_force(columns: StressColumns, unit: str | None) -> bool:
    return unit in FORCE_UNITS or any("force" in column.heading.tags for column in columns.kinds.values())


def ratio_numbers(table: Table, rows: Sequence[Row], column: Column) -> list[Number | None]:
    """None for an empty cell. A ratio has no thousands, so −1.000 is −1."""
    numbers: list[Number | None] = []
    for row in rows:
        text = column.cell(row)
        number = parse_number(text)
        if number is None and _INFINITE.fullmatch(plain(text)):
            number = Number(-math.inf, -math.inf)
        elif number is None and text:
            raise not_a_number(table, row, column)
        elif number and number.ambiguous:
            value = min(number.value("point"), number.value("comma"), key=abs)
            number = Number(value, value)
        if number and number.value("point") == 1:
            raise table.error("a stress ratio of 1 is a static load. Give σmin/σmax.", row, column)
        numbers.append(number)
    return numbers


def _tidy(value: float) -> float:
    """Without the binary dust of a subtraction, so that equal levels stay equal."""
    return float(f"{value:.14g}")


def _ranges(values: Mapping[str, float], ratio: float | None) -> list[float]:
    """The range by each route that the columns allow."""
    routes = [values["range"]] if "range" in values else []
    routes += [2 * values["amplitude"]] if "amplitude" in values else []
    for high, low, factor in (("max", "min", 1), ("max", "mean", 2), ("mean", "min", 2)):
        if high in values and low in values:
            routes.append(_tidy(factor * (values[high] - values[low])))
    if "max" in values and ratio is not None and math.isfinite(ratio):
        routes.append(_tidy(values["max"] * (1 - ratio)))
    return routes


def _ratio(values: Mapping[str, float], stress_range: float) -> float | None:
    if "max" in values:
        highest = values["max"]
    elif "mean" in values:
        highest = values["mean"] + stress_range / 2
    else:
        return None
    if abs(highest) < 1e-12 * stress_range:
        return -math.inf
    return _tidy(values.get("min", highest - stress_range) / highest)


def load_of(
    table: Table,
    row: Row,
    columns: StressColumns,
    values: Mapping[str, float],
    stated_ratio: float | None,
    given_ratio: float | None,
) -> tuple[float, float | None]:
    """One row's stress range and ratio. `given_ratio` serves only a table that states none."""
    first = next(iter(columns.kinds.values()))
    fallback = given_ratio if columns.ratio is None else None
    routes = _ranges(values, fallback if stated_ratio is None and len(values) == 1 else stated_ratio)
    if not routes:
        raise table.error("a maximum stress needs a finite stress ratio. Give stress_min too.", row, first)
    stress_range = routes[0]
    if not (0 < stress_range < math.inf):
        cure = "Give a number above zero." if len(values) == 1 else "The maximum must be above the minimum."
        raise table.error(
            f"{quoted(first.cell(row))} gives a stress range of {stress_range:g}. {cure}", row, first
        )
    for other in routes[1:]:
        if not math.isclose(other, stress_range, rel_tol=_AGREEMENT):
            named = ", ".join(str(column) for column in (*columns.kinds.values(), columns.ratio) if column)
            raise table.error(
                f"the columns {named} disagree: they give stress ranges of {stress_range:g} and {other:g}. "
                "Correct them, or choose one with --stress-column.",
                row,
            )
    ratio = _ratio(values, stress_range) if stated_ratio is None else stated_ratio
    return stress_range, fallback if ratio is None else ratio
