"""Reading a table of results into runs."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from fatigue_core.errors import InputError
from fatigue_core.files.body import Body, check_widths, read_body, row_numbers
from fatigue_core.files.decimals import NotANumber
from fatigue_core.files.hints import Hints
from fatigue_core.files.levels import Level, Levels, read_levels
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.lives import cycles_column, cycles_scale, with_runouts
from fatigue_core.files.outcome_columns import OutcomeColumn, outcome_columns
from fatigue_core.files.outcomes import read_outcomes
from fatigue_core.files.problems import Problems
from fatigue_core.files.results import Results, tally
from fatigue_core.files.selection import at_ratio, conditions
from fatigue_core.files.sheets import SEARCHED_ROWS, SheetRow
from fatigue_core.files.stress_columns import StressColumns, stress_columns
from fatigue_core.files.stresses import is_force
from fatigue_core.files.table import Column, Table, quoted
from fatigue_core.files.warnings import (
    column_warnings,
    layout_warnings,
    name_warnings,
    run_warnings,
    series_warnings,
    stray_row_warnings,
)
from fatigue_core.files.writing import unguard
from fatigue_core.fitted import Notice
from fatigue_core.messages import option
from fatigue_core.runs import Outcome, Run

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def specimen_column(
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
                f"does not name specimens, give {option('specimen_column', 'none')}. If the names begin "
                f"again in each series, give {option('series')} or {option('where')}.",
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


def provisional_stresses(table: Table, hints: Hints) -> StressColumns | None:
    """The columns, if only their kind or the ratio is open, so that the rest of the table can be checked."""
    for assumed in (Hints(), Hints(stress="range"), Hints(ratio=0.0)):
        with suppress(InputError):
            return stress_columns(table, hints | assumed, "")
    return None


def _tested_rows(
    table: Table, body: Body, cycles: Column, readers: Sequence[OutcomeColumn], used: Sequence[Column]
) -> list[SheetRow]:
    first = readers[0] if readers else None
    rows = [row for row in body.rows if not _is_planned(table, row, cycles, first)]
    anchor = first if first and all(first.column.index > column.index for column in used) else None
    check_widths(table, rows, [bool(anchor and anchor.names_outcome(row)) for row in rows])
    return rows


def _levels(
    table: Table,
    rows: Sequence[SheetRow],
    remarks: Sequence[SheetRow],
    stresses: StressColumns,
    cycles: Column,
    scale: float,
    hints: Hints,
) -> Levels:
    try:
        return read_levels(table, rows, remarks, stresses, cycles, scale, hints)
    except NotANumber as error:
        cells = list(dict.fromkeys(map(error.column.cell, error.rows)))[:3]
        cures = " ".join(option("where", [f"{table.name_of(error.column)}!={cell[:60]}"]) for cell in cells)
        raise error.within(after=f" To read the file without such rows, give {cures}.") from None


def _without_numbers(rows: Sequence[SheetRow]) -> list[Level]:
    """Levels that let the outcomes be checked although the numbers cannot be read. No two NaN are equal."""
    return [
        Level(row, math.nan, None, float("nan"), any(cell[:1] in (">", "≥") for cell in row[1]))
        for row in rows
    ]


@dataclass(frozen=True)
class _Layout:
    """The columns that are read, and the rows that are runs."""

    cycles: Column
    stresses: StressColumns
    specimens: Column | None
    readers: Sequence[OutcomeColumn]
    body: Body
    rows: Sequence[SheetRow]


def _understand(table: Table, hints: Hints) -> tuple[_Layout, Levels, list[Outcome], str]:
    """Each step goes as far as it can without those that failed, so that one message names all."""
    problems, name_it = Problems(table), "Name the column with {}."
    attempt = problems.attempt
    cycles = attempt(lambda: cycles_column(table, hints, name_it.format(option("cycles_column"))))
    stresses = attempt(lambda: stress_columns(table, hints, name_it.format(option("stress_column"))))
    stresses = stresses or provisional_stresses(table, hints)
    numeric = [*filter(None, [cycles]), *(stresses.kinds.values() if stresses else ())]
    runouts = []
    if (name := hints.get("runout_column")) is not None:
        runouts = [table.named(name, option("runout_column"))]
        table = with_runouts(table, runouts[0], cycles, numeric) if cycles else table
    body = attempt(lambda: read_body(table, numeric, RESULTS)) if cycles and stresses else None
    rows = body.rows if body else table.first_rows()
    remarks = [*table.titles, *table.notes, *(body.footnotes if body else ())]
    scale = attempt(lambda: cycles_scale(table, cycles, remarks, hints)) if cycles else None
    specimens = attempt(lambda: specimen_column(table, rows, hints, numeric))
    used = [*numeric, *runouts, *filter(None, (specimens, stresses.ratio if stresses else None))]
    readers = attempt(lambda: outcome_columns(table, rows, hints, used))
    read = None
    if body and cycles and stresses:
        rows = _tested_rows(table, body, cycles, readers or [], used)
        # With an unknown factor the counts need not be whole, as with any factor but 1.
        read = attempt(lambda: _levels(table, rows, remarks, stresses, cycles, scale or 1e3, hints))
        if read and read.unit is None and is_force(stresses, None):
            cure = f"the forces have no unit. Give it, as in {option('unit', 'kN')}."
            problems.errors.append(table.error(cure, code="missing_unit"))
    levels = read.levels if read else _without_numbers(rows)
    if not scale:
        levels = [replace(level, cycles=float("nan")) for level in levels]
    ended = None
    # A damaged row would only be named a second time for its outcome.
    damaged = any(isinstance(error, NotANumber) or not error.options for error in problems.errors)
    if readers is not None and (read or not damaged):
        ended = attempt(lambda: read_outcomes(table, levels, readers, hints.get("runout_cycles")))
    problems.raise_any()
    assert body and cycles and stresses and read and ended and readers is not None
    return _Layout(cycles, stresses, specimens, readers, body, rows), read, *ended


def _warnings(table: Table, layout: _Layout, read: Levels, runs: Sequence[Run], hints: Hints) -> list[Notice]:
    rows, stresses, readers, named = (
        layout.rows,
        layout.stresses,
        layout.readers,
        layout.specimens is not None,
    )
    used = [layout.cycles, *stresses.kinds.values(), *filter(None, (layout.specimens, stresses.ratio))]
    used += [reader.column for reader in readers if not reader.remarks]
    stated = [level.marked or any(reader.stated(level.row) for reader in readers) for level in read.levels]
    tested, ratio_named = {number for number, _ in rows}, hints.get("ratio_column") is not None
    planned = [row for row in layout.body.rows if row[0] not in tested]
    texts = [
        *layout_warnings(table, layout.body, rows, planned, stresses, layout.cycles, read.unit, ratio_named),
        *stray_row_warnings(rows, runs, stated, named),
        *name_warnings(table, rows, layout.specimens),
        *column_warnings(table, rows, runs, used, named),
        *run_warnings(rows, runs, read.unit, named, hints.get("runout_cycles")),
    ]
    unread = [column for column in table.columns if column not in used]
    return [*series_warnings(table, unread, rows, runs), *(Notice("reading", text) for text in texts)]


def _read(table: Table, name: str, hints: Hints) -> Results:
    layout, read, outcomes, outcome_phrase = _understand(table, hints)
    runs = _runs(table, read.levels, outcomes, layout.specimens, layout.cycles)
    where, footnotes = conditions(hints.get("where")), layout.body.footnotes
    phrases = [
        tally(runs) + (f" where {' and '.join(map(quoted, where))}" if where else ""),
        read.meaning,
        f"unit {read.unit}" if read.unit else "unit MPa (assumed)",
        outcome_phrase,
        "" if layout.specimens else "no specimen column, so no retests",
        f"text in {row_numbers(footnotes)} passed over" if footnotes else "",
        f"side table in columns {table.beside} passed over" if table.beside else "",
    ]
    summary = f"Read {name} ({read.form}): {'; '.join(filter(None, phrases))}."
    warnings = tuple(_warnings(table, layout, read, runs, hints))
    return Results(tuple(runs), read.unit or "MPa", summary, layout.specimens is not None, warnings, name)


def read_table(table: Table, name: str, hints: Hints) -> Results:
    """Runs at all ratios are kept, for the mean-stress models, unless only those at `ratio` can be read."""
    if table.sheet.size > RESULTS.rows + SEARCHED_ROWS:
        raise RESULTS.too_many_rows(table.sheet.source)
    try:
        return _read(table, name, hints)
    except InputError:
        if (narrower := at_ratio(table, hints)) is None:
            raise
        results = _read(narrower, name, hints)
        text = "Left out the rows at other stress ratios, since not all of them can be read."
        return replace(results, warnings=(*results.warnings, Notice("reading", text)))
