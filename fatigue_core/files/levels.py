"""The numbers of a table whose rows are load levels with their cycles: results, or a block programme."""

from collections.abc import Sequence
from dataclasses import dataclass

from fatigue_core.files.decimals import Decimals, Numbers, powers_of
from fatigue_core.files.hints import Hints
from fatigue_core.files.lives import cycles_numbers, log_base
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.stress_columns import StressColumns
from fatigue_core.files.stresses import load_of, ratio_numbers, stated_unit, stress_numbers
from fatigue_core.files.table import Column, Table, quoted

_MOST_CYCLES = 1e15


@dataclass(frozen=True)
class Level:
    row: SheetRow
    stress_range: float
    stress_ratio: float | None
    cycles: float
    marked: bool  # as not failed, by a sign beside the cycles


@dataclass(frozen=True)
class Levels:
    levels: list[Level]
    unit: str | None
    form: str  # of the file and its numbers
    meaning: str  # of the stress and cycles columns


def read_levels(
    table: Table,
    rows: Sequence[SheetRow],
    remarks: Sequence[SheetRow],
    stresses: StressColumns,
    cycles: Column,
    scale: float,
    hints: Hints,
    group: str = "",
) -> Levels:
    if cycles in stresses.kinds.values():
        raise table.error("it cannot hold both the stress and the cycles. Name another.", column=cycles)
    units: dict[str, str] = {}
    loads = {
        kind: stress_numbers(table, rows, column, kind == "amplitude", units)
        for kind, column in stresses.kinds.items()
    }
    if hints.get("log10") in ("stress", "both"):
        loads = {kind: powers_of(table, rows, numbers, 10) for kind, numbers in loads.items()}
    counts, marked = cycles_numbers(table, rows, cycles, scale, hints)
    ratios = ratio_numbers(table, rows, stresses.ratio) if stresses.ratio else [None] * len(rows)
    evidence = [counts, *loads.values()]
    evidence += [Numbers(stresses.ratio, [ratio for ratio in ratios if ratio])] if stresses.ratio else []

    decimals = Decimals(table, rows, evidence, hints.get("decimal"), group)
    lives = decimals.resolve(counts)
    values = {kind: decimals.resolve(numbers) for kind, numbers in loads.items()}
    levels = []
    for index, (row, life, ratio) in enumerate(zip(rows, lives, ratios, strict=True)):
        life = life if scale == 1 else float(f"{life * scale:.14g}")
        if not 0 <= life <= _MOST_CYCLES:
            cure = "Give a number above zero." if life < 0 else "No test runs that long: correct it."
            raise table.error(f"{quoted(cycles.cell(row))} is no count of cycles. {cure}", row, cycles)
        row_values = {kind: column[index] for kind, column in values.items()}
        stated = ratio.value("point") if ratio else None
        load = load_of(table, row, stresses, row_values, stated)
        levels.append(Level(row, *load, int(life) if life.is_integer() else life, marked[index]))

    unit = stated_unit(table, rows, remarks, stresses, units, hints.get("unit"))
    form = table.sheet.form + (", decimal commas" if decimals.used == {"comma"} else "")
    factor = "from" if scale == 1 else f"= {scale:.10g} ×"
    if base := log_base(cycles, hints):
        factor = f"{factor.replace('from', '=')} {'10' if base == 10 else 'e'} to the power of"
    powers = ", read as log10" if hints.get("log10") in ("stress", "both") else ""
    return Levels(levels, unit, form, f"{stresses.describe()}{powers}; cycles {factor} {cycles}")
