"""Reading a results file into runs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Unpack, overload

from fatigue_core.files.body import check_widths, read_body, row_numbers
from fatigue_core.files.hints import Hints, check_hints
from fatigue_core.files.levels import Level, read_levels
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.lives import cycles_column, cycles_scale
from fatigue_core.files.opening import open_sheets
from fatigue_core.files.outcome_columns import OutcomeColumn, outcome_columns
from fatigue_core.files.outcomes import read_outcomes
from fatigue_core.files.sheets import Sheet, SheetRow
from fatigue_core.files.stress_columns import stress_columns
from fatigue_core.files.stresses import is_force
from fatigue_core.files.table import Column, Table, find_table, quoted
from fatigue_core.files.warnings import (
    column_warnings,
    layout_warnings,
    name_warnings,
    run_warnings,
    stray_row_warnings,
)
from fatigue_core.files.writing import unguard
from fatigue_core.fitted import Notice
from fatigue_core.messages import option
from fatigue_core.runs import OUTCOMES, Outcome, Run

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


@dataclass(frozen=True, eq=False)
class Results(Sequence[Run]):
    """Runs in the order of their file. Equal to any sequence of the same runs."""

    runs: tuple[Run, ...]
    unit: str = "MPa"
    summary: str = ""  # one line on how the file was read
    named: bool = True  # False: the file names no specimens, so each row is one
    warnings: tuple[Notice, ...] = ()
    source: str = ""

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> list[Run]: ...
    def __getitem__(self, index: int | slice) -> Run | list[Run]:
        return list(self.runs[index]) if isinstance(index, slice) else self.runs[index]

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Sequence) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self.runs))


def some(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 or noun in ('suspended', 'invalid') else 's'}"


def tally(runs: Sequence[Run]) -> str:
    """As in "19 runs of 18 specimens (15 failures, 4 runouts)"."""
    outcomes = [run.outcome for run in runs]
    kinds = ", ".join(some(outcomes.count(kind), kind) for kind in OUTCOMES if kind in outcomes)
    specimens = len({run.specimen for run in runs})
    return f"{some(len(runs), 'run')} of {some(specimens, 'specimen')} ({kinds})" if runs else "no runs"


def _specimen_column(
    table: Table, rows: Sequence[SheetRow], hints: Hints, taken: Sequence[Column]
) -> Column | None:
    name = hints.get("specimen_column")
    if name is not None:
        return None if name == "none" else table.named(name, option("specimen_column"))
    found = [
        column
        for column in table.best_matches("specimen")
        if column not in taken and (not rows or any(map(column.cell, rows)))
    ]
    if len({len(set(map(column.cell, rows))) for column in found}) > 1:
        raise table.error(
            f"both {found[0]} and {found[1]} could name the specimens. Give {option('specimen_column')}.",
            code="ambiguous_column",
        )
    return found[0] if found else None


def _is_planned(table: Table, row: SheetRow, cycles: Column, reader: OutcomeColumn | None) -> bool:
    """Whether a row is whole, but has neither cycles nor an outcome: a specimen that is yet to be tested."""
    whole = table.sheet.delimiter is None or len(row[1]) >= len(table.columns)
    if reader is None or reader.column.heading.role != "outcome":
        return False
    return whole and not reader.column.cell(row) and not cycles.cell(row)


def _name(cell: str, in_text: bool) -> str:
    """One spelling of each accent, and without the ="007" that keeps a spreadsheet from dropping zeros."""
    text = cell[2:-1] if in_text and cell.startswith('="') and cell.endswith('"') else unguard(cell)
    return _CONTROL.sub(" ", unicodedata.normalize("NFC", text))


def _runs(
    table: Table,
    levels: Sequence[Level],
    outcomes: Sequence[Outcome],
    specimens: Column | None,
    cycles: Column,
) -> list[Run]:
    runs = []
    last: dict[str, tuple[SheetRow, Outcome]] = {}
    for level, outcome in zip(levels, outcomes, strict=True):
        row = level.row
        name = _name(specimens.cell(row), table.sheet.text is not None) if specimens else f"row {row[0]}"
        if not name.strip():
            raise table.error(
                "the specimen has no name. Give one; a retest repeats its name.", row, specimens
            )
        if level.cycles == 0 and outcome in ("failure", "runout"):
            raise table.error(f"a {outcome} after 0 cycles is no test. Correct the count.", row, cycles)
        if name in last and last[name][1] == "failure" and outcome != "invalid":
            raise table.error(
                f"specimen {quoted(name)} is run again after its failure in row {last[name][0][0]}. Give "
                "each specimen its own name, and list its runs in the order tested; or, if the column "
                f"does not name specimens, give {option('specimen_column', 'none')}.",
                row,
                code="run_after_failure",
            )
        if name in last and "total" in cycles.heading.tags:
            raise table.error(
                f"the heading suggests that the retest of {quoted(name)} includes its earlier cycles. "
                'Give the cycles of each level alone, under the heading "cycles".',
                row,
                cycles,
            )
        if name not in last or last[name][1] != "invalid":
            last[name] = (row, outcome)
        runs.append(Run(name, level.stress_range, level.cycles, outcome, level.stress_ratio))
    return runs


def parse_results(data: bytes, name: str = "the results", **hints: Unpack[Hints]) -> Results:
    """Read results from the bytes of a CSV, TSV or xlsx file. `name` stands for it in messages.

    Whatever the file leaves unclear raises InputError, naming the place and the hint that decides it.
    """
    check_hints(hints)
    return results_of(open_sheets(data, name, RESULTS, hints.get("sheet")), name, hints)


def results_of(sheets: Sequence[Sheet], name: str, hints: Hints) -> Results:
    """The results in the one sheet that holds a table of them."""
    table = find_table(sheets, [hints.get("stress_column"), hints.get("cycles_column")])
    cycles = cycles_column(table, hints, f"Name the column with {option('cycles_column')}.")
    stresses = stress_columns(table, hints, f"Name the column with {option('stress_column')}.")
    numeric = [cycles, *stresses.kinds.values()]
    body = read_body(table, numeric, RESULTS)
    specimens = _specimen_column(table, body.rows, hints, numeric)
    used = [*numeric, *filter(None, (specimens, stresses.ratio))]
    readers = outcome_columns(table, body.rows, hints, used)

    first = readers[0] if readers else None
    rows: list[SheetRow] = []
    planned: list[SheetRow] = []
    for row in body.rows:
        (planned if _is_planned(table, row, cycles, first) else rows).append(row)
    anchor = first if first and all(first.column.index > column.index for column in used) else None
    check_widths(table, rows, [bool(anchor and anchor.names_outcome(row)) for row in rows])

    remarks = [*table.titles, *body.footnotes]
    scale = cycles_scale(table, cycles, remarks, hints.get("cycles_scale"))
    read = read_levels(table, rows, remarks, stresses, cycles, scale, hints)
    if read.unit is None and is_force(stresses, None):
        raise table.error(
            f"the forces have no unit. Give it, as in {option('unit', 'kN')}.", code="missing_unit"
        )
    outcomes, outcome_phrase = read_outcomes(table, read.levels, readers, hints.get("runout_cycles"))
    runs = _runs(table, read.levels, outcomes, specimens, cycles)

    used += [reader.column for reader in readers if not reader.remarks]
    stated = [level.marked or any(reader.stated(level.row) for reader in readers) for level in read.levels]
    texts = [
        *layout_warnings(table, body, rows, planned, stresses, cycles, read.unit),
        *stray_row_warnings(rows, runs, stated, specimens is not None),
        *name_warnings(table, rows, specimens),
        *column_warnings(table, rows, runs, used, specimens is not None),
        *run_warnings(rows, runs, read.unit, specimens is not None, hints.get("runout_cycles")),
    ]
    warnings = [Notice("reading", text) for text in texts]
    phrases = [
        tally(runs),
        read.meaning,
        f"unit {read.unit}" if read.unit else "unit MPa (assumed)",
        outcome_phrase,
        "" if specimens else "no specimen column, so no retests",
        f"text in {row_numbers(body.footnotes)} passed over" if body.footnotes else "",
    ]
    summary = f"Read {name} ({read.form}): {'; '.join(filter(None, phrases))}."
    return Results(tuple(runs), read.unit or "MPa", summary, specimens is not None, tuple(warnings), name)


def read_results(path: str | PathLike[str], **hints: Unpack[Hints]) -> Results:
    """Read a results file: CSV, TSV or xlsx, in English or German.

    >>> runs = read_results("examples/49mnvs3.csv")
    >>> len(runs), runs.unit
    (20, 'MPa')
    """
    return parse_results(RESULTS.read_file(path), str(path), **hints)
