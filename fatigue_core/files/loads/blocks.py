"""Reading a load programme: one block of equal cycles a row."""

from dataclasses import dataclass
from os import PathLike

from fatigue_core.files.body import check_widths, read_body, row_numbers
from fatigue_core.files.hints import DecimalMark, Hints, StressKind, check_hints
from fatigue_core.files.levels import read_levels
from fatigue_core.files.limits import BLOCKS
from fatigue_core.files.lives import cycles_column, cycles_scale
from fatigue_core.files.sheets import open_sheets
from fatigue_core.files.stresses import stress_columns
from fatigue_core.files.table import find_table


@dataclass(frozen=True)
class LoadBlock:
    stress_range: float
    cycles: float
    stress_ratio: float | None = None


@dataclass(frozen=True)
class Programme:
    blocks: tuple[LoadBlock, ...]
    unit: str | None  # None where the file names none
    summary: str


def parse_blocks(
    data: bytes,
    name: str,
    *,
    column: str | int | None = None,
    stress: StressKind | None = None,
    sheet: str | int | None = None,
    decimal: DecimalMark | None = None,
    ratio: float | None = None,
) -> Programme:
    """One block a row, with the stress and cycles columns of a results file."""
    hints = Hints(stress=stress, stress_column=column, decimal=decimal, ratio=ratio)
    check_hints(hints)
    table = find_table(open_sheets(data, name, BLOCKS, sheet), [column], "--load-sheet")
    counts = [
        other for other in table.columns if other.heading.tags == {"number"} and len(other.heading.text) > 4
    ]
    if len(counts) == 1 and not table.with_role("cycles"):
        hints["cycles_column"] = counts[0].index + 1
    cycles = cycles_column(table, hints, 'Head one column "cycles".')
    stresses = stress_columns(table, hints, "--load-stress", "Name the column with --load-column.")
    body = read_body(table, [cycles, *stresses.kinds.values()], BLOCKS)
    if not body.rows:
        raise table.error("it has no blocks. Give one row for each, with its stress and its cycles.")
    check_widths(table, body.rows, [False] * len(body.rows))
    scale = cycles_scale(table, cycles, [*table.titles, *body.footnotes], None)
    read = read_levels(table, body.rows, stresses, cycles, scale, hints, "--load-decimal")
    blocks = tuple(LoadBlock(level.stress_range, level.cycles, level.stress_ratio) for level in read.levels)
    passed = sorted(body.footnotes + body.totals)
    summary = f"Read {name} ({read.form}): {len(blocks):,} blocks; {read.meaning}"
    return Programme(
        blocks, read.unit, summary + (f"; {row_numbers(passed)} passed over." if passed else ".")
    )


def read_blocks(
    path: str | PathLike[str],
    *,
    column: str | int | None = None,
    stress: StressKind | None = None,
    sheet: str | int | None = None,
    decimal: DecimalMark | None = None,
    ratio: float | None = None,
) -> Programme:
    data = BLOCKS.read_file(path)
    return parse_blocks(
        data, str(path), column=column, stress=stress, sheet=sheet, decimal=decimal, ratio=ratio
    )
