"""Reading a load programme: one block of equal cycles a row."""

import re
from dataclasses import dataclass

from fatigue_core.files.body import check_widths, read_body, row_numbers
from fatigue_core.files.finding import find_table
from fatigue_core.files.headings import plain
from fatigue_core.files.hints import DecimalMark, Hints, StressKind, check_hints
from fatigue_core.files.levels import read_levels
from fatigue_core.files.limits import BLOCKS
from fatigue_core.files.lives import cycles_scale
from fatigue_core.files.opening import open_sheets
from fatigue_core.files.results import some
from fatigue_core.files.stress_columns import stress_columns
from fatigue_core.files.stresses import is_force
from fatigue_core.files.table import Column, Table
from fatigue_core.messages import option

_LIFE = re.compile(r"life|endurance|lebensdauer|\bn ?[fb]\b")
_APPLIED = re.compile(r"n(?: ?_?[iᵢ])?")  # in lower case: N is the life
_COUNT = re.compile(r"counts?|occurrences|anzahl|haeufigkeit")
_REPEATS = re.compile(r"repeats?|repetitions?|wiederholungen")


@dataclass(frozen=True)
class LoadBlock:
    """Cycles of one stress range. The stress ratio is None where the file gives none."""

    stress_range: float
    cycles: float
    stress_ratio: float | None = None


@dataclass(frozen=True)
class Programme:
    """Blocks of load in their order, as a file gives them. `summary` says how `source` was read."""

    blocks: tuple[LoadBlock, ...]
    unit: str | None  # None where the file names none
    summary: str
    source: str = "The programme"


def _applied_cycles(table: Table) -> Column:
    """The cycles of each block: never the life at its level, as in a table for Miner's sum, nor a total."""
    found = [
        column
        for column in table.with_role("cycles")
        if not column.heading.tags & {"failed", "total"} and not _LIFE.search(plain(column.heading.text))
    ]
    found = [column for column in table.columns if _APPLIED.fullmatch(column.heading.text)] or found
    if all(column.heading.rank == 1 and column.heading.text[0] == "N" for column in found):
        found += [column for column in table.columns if _COUNT.fullmatch(plain(column.heading.text))]
    if len(found) != 1:
        raise table.error(
            f'no one column gives the cycles of each block. {table.listing()} Head it "cycles".'
        )
    for other in table.columns:
        if _REPEATS.fullmatch(plain(other.heading.text)):
            raise table.error("repeats are not read. Write each block out, and remove it.", column=other)
    return found[0]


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
    table = find_table(open_sheets(data, name, BLOCKS, sheet), hints, "load")
    cycles = _applied_cycles(table)
    stresses = stress_columns(table, hints, f"Name the column with {option('column', group='load')}.", "load")
    body = read_body(table, [cycles, *stresses.kinds.values()], BLOCKS)
    if not body.rows:
        raise table.error("it has no blocks. Give one row for each, with its stress and its cycles.")
    check_widths(table, body.rows, [False] * len(body.rows))
    remarks = [*table.titles, *body.footnotes]
    scale = cycles_scale(table, cycles, remarks, hints)
    read = read_levels(table, body.rows, remarks, stresses, cycles, scale, hints, "load")
    blocks = tuple(LoadBlock(level.stress_range, level.cycles, level.stress_ratio) for level in read.levels)
    passed = sorted(body.footnotes + body.totals)
    if read.unit is None and is_force(stresses, None):
        raise table.error(
            'the forces have no unit. Give it in the heading, as in "Force range [kN]".', code="missing_unit"
        )
    summary = f"Read {name} ({read.form}): {some(len(blocks), 'block')}; {read.meaning}"
    return Programme(
        blocks, read.unit, summary + (f"; {row_numbers(passed)} passed over." if passed else "."), name
    )
