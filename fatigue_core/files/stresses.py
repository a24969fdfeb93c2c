"""From a table's stress columns, whatever kind they hold, to stress ranges and ratios."""

import math
import re
from collections.abc import Mapping, Sequence

from fatigue_core.files.decimals import Numbers, not_a_number, numbers_of
from fatigue_core.files.headings import plain, read_heading, unit_named
from fatigue_core.files.numbers import Number, parse_number
from fatigue_core.files.remarks import unit_in
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.stress_columns import StressColumns
from fatigue_core.files.table import Column, Table, quoted
from fatigue_core.files.vocabulary import FORCE_UNITS
from fatigue_core.messages import option

_TRAILING_UNIT = re.compile(r"(.*\d) ?([A-Za-z][A-Za-z/²^2]*)")
_INFINITE = re.compile(r"[+-]? ?(inf(inity)?|∞|unendlich)")
# Columns that state the same load twice are rounded apart by less than this; a factor of two is far more.
_AGREEMENT = 0.03


def stress_numbers(
    table: Table, rows: Sequence[SheetRow], column: Column, amplitude: bool, units: dict[str, str]
) -> Numbers:
    """The column's numbers. Each unit met in its heading or cells is added to `units`, with its place."""
    if column.heading.unit:
        units.setdefault(column.heading.unit, f"column {column}")
    texts = [column.cell(row) for row in rows]
    for index, text in enumerate(texts):
        if plus_minus := re.match(r"(±|\+/?-) ?", text):
            if not amplitude:
                raise table.error(
                    f"{quoted(text)} is written as an amplitude, but the column is not read as one. "
                    'Head it "stress amplitude".',
                    rows[index],
                    column,
                )
            text = texts[index] = text[plus_minus.end() :]
        if (
            len(text) < 60
            and (split := _TRAILING_UNIT.fullmatch(text))
            and (unit := read_heading(split[2]).unit)
        ):
            units.setdefault(unit, f"row {rows[index][0]}")
            texts[index] = split[1]
    return Numbers(column, numbers_of(table, rows, column, texts))


def stated_unit(
    table: Table,
    rows: Sequence[SheetRow],
    remarks: Sequence[SheetRow],
    columns: StressColumns,
    units: dict[str, str],
    hint: str | None,
) -> str | None:
    """The one unit that the headings, the cells, a column of units and the hint agree on."""
    for column in table.with_role("unit"):
        for row in rows:
            if column.cell(row):
                units.setdefault(unit_named(column.cell(row)), f"row {row[0]}")
    if not units and (said := unit_in(remarks)):
        units[said[0]] = f"row {said[1]}"
    if hint:
        units.setdefault(unit_named(hint), option("unit"))
    if len(units) > 1:
        (first, here), (second, there), *_ = units.items()
        raise table.error(f"{here} has the unit {first}, but {there} has {second}. Keep to one unit.")
    column = next(iter(columns.kinds.values()))
    if not units and (bracket := re.search(r"\[([^\]\d-][^\]]{0,15})\]", column.heading.text)):
        return bracket[1] if column.heading.role is None else None
    return next(iter(units), None)


def is_force(columns: StressColumns, unit: str | None) -> bool:
    return unit in FORCE_UNITS or any("force" in column.heading.tags for column in columns.kinds.values())


def ratio_numbers(table: Table, rows: Sequence[SheetRow], column: Column) -> list[Number | None]:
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
            number = Number(number.smaller, number.smaller)
        if number and number.value("point") == 1:
            raise table.error("a stress ratio of 1 is a static load. Give σmin/σmax.", row, column)
        numbers.append(number)
    return numbers


def _without_float_error(value: float) -> float:
    """Without the rounding error of a subtraction, so that equal levels stay equal."""
    return float(f"{value:.14g}")


def _ranges(values: Mapping[str, float], ratio: float | None) -> list[float]:
    """The range by each route that the columns allow."""
    routes = [values["range"]] if "range" in values else []
    routes += [2 * values["amplitude"]] if "amplitude" in values else []
    for high, low, factor in (("max", "min", 1), ("max", "mean", 2), ("mean", "min", 2)):
        if high in values and low in values:
            routes.append(_without_float_error(factor * (values[high] - values[low])))
    if "max" in values and ratio is not None and math.isfinite(ratio):
        routes.append(_without_float_error(values["max"] * (1 - ratio)))
    return routes


def _ratio(values: Mapping[str, float], stress_range: float) -> float | None:
    if "max" in values:
        highest = values["max"]
    elif "mean" in values:
        highest = values["mean"] + stress_range / 2
    elif "min" in values:
        highest = values["min"] + stress_range
    else:
        return None
    if abs(highest) < 1e-12 * stress_range:
        return -math.inf
    return _without_float_error(values.get("min", highest - stress_range) / highest)


def load_of(
    table: Table,
    row: SheetRow,
    columns: StressColumns,
    values: Mapping[str, float],
    stated_ratio: float | None,
) -> tuple[float, float | None]:
    """One row's stress range and ratio."""
    first = next(iter(columns.kinds.values()))
    fallback = columns.given_ratio
    routes = _ranges(values, fallback if stated_ratio is None and len(values) == 1 else stated_ratio)
    if not routes:
        raise table.error("a maximum stress needs a finite stress ratio. Give stress_min too.", row, first)
    stress_range = routes[0]
    ratio = fallback if stated_ratio is None else stated_ratio
    if values.keys() == {"max"} and values["max"] > 0 and ratio is not None and ratio > 1:
        raise table.error(
            f"the maximum {quoted(first.cell(row))} looks like a compressive magnitude: at R = {ratio:g} "
            "both stresses are negative, and the maximum is the one nearer to zero. If the stress goes down "
            f"to {-values['max']:g}, write {-values['max'] / ratio:.6g}.",
            row,
            first,
            code="compressive_magnitude",
        )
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
                f"Correct them, or choose one with {option('stress_column')}.",
                row,
                code="ambiguous_column",
            )
    ratio = _ratio(values, stress_range) if stated_ratio is None else stated_ratio
    return stress_range, fallback if ratio is None else ratio
