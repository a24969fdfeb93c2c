"""Finding the table in a file: its sheet, its delimiter and its heading rows."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile, islice, takewhile

from fatigue_core.errors import InputError
from fatigue_core.files.headings import STRESS_ROLES
from fatigue_core.files.hints import Hints
from fatigue_core.files.outcome_words import outcome_word
from fatigue_core.files.ranges import within
from fatigue_core.files.selection import named_columns
from fatigue_core.files.sheets import GAP, SEARCHED_ROWS, Sheet, SheetRow, numbers_in, uncommented, unwrapped
from fatigue_core.files.side_tables import has_own_headings, without_side_tables
from fatigue_core.files.table import (
    Table,
    headed_table,
    is_rule,
    quoted,
    table_above,
    table_between,
    top_rows,
)
from fatigue_core.messages import option

_SEARCHED_CELLS = 5_000
Tops = Sequence[tuple[Sheet, list[SheetRow]]]


def _score(table: Table, names: Sequence[str]) -> tuple[int, int]:
    """How many of stress and life the headings give, then how many headings are known at all."""
    named = sum(bool(table.matching(name)) for name in names)
    core = bool(table.with_role(*STRESS_ROLES)) + bool(table.with_role("cycles", "log_cycles"))
    return min(core + named, 2), named + sum(column.heading.role is not None for column in table.columns)


def _candidates(sheet: Sheet, top: Sequence[SheetRow]) -> Iterator[Table]:
    left = _SEARCHED_CELLS
    for start, (_, cells) in enumerate(top):
        if (left := left - sum(map(bool, cells))) < 0:
            return
        # A lone cell on the left is a title; further right it is the top of a heading.
        if not any(cells[1:]) or is_rule(cells):
            continue
        if numbers_in(cells) < 2:
            yield headed_table(sheet, top, start)
        elif "" in cells and has_own_headings(table := headed_table(sheet, top, start)):
            yield table


def _fits_gaps(table: Table) -> bool:
    """Whether wide gaps split the first row as they do the headings: single spaces are then inside cells."""
    first = next(table.body(), None) if table.sheet.delimiter == GAP else None
    return first is not None and len(first[1]) == len(table.columns)


def _aligned_by_tabs(table: Table) -> bool:
    """Whether tabs were typed until the columns lined up, so that several stand for one."""
    if table.sheet.delimiter != "\t":
        return False
    rows, width = [cells for _, cells in islice(table.body(), SEARCHED_ROWS)], len(table.columns)
    filled = {sum(map(bool, cells)) for cells in (table.heading_rows[0][1], *rows)}
    return len(filled) == 1 and any(any(cells[width:]) for cells in rows)


def _usefulness(table: Table) -> tuple[bool, bool]:
    """Whether a table has rows of numbers, and whether it states outcomes. Helper sheets lack one or both."""
    rows = [cells for _, cells in table.first_rows()]
    stated = any(cell[:1] in (">", "≥") or outcome_word(cell) for cells in rows for cell in cells)
    return bool(rows), bool(rows) and (stated or bool(table.with_role("outcome", "failed", "survived")))


def _one_sheet(tables: Sequence[Table], group: str) -> Table:
    worths = [_usefulness(table) for table in tables]
    best = [table for table, worth in zip(tables, worths, strict=True) if worth == max(worths)]
    if len(best) > 1:
        titles = ", ".join(quoted(table.sheet.title) for table in best)
        file = best[0].sheet.source.rpartition(', sheet "')[0]
        each = "" if group else f", or read each as a series with {option('series', 'sheet')}"
        raise InputError(
            f"{file} has a table on each of the sheets {titles}. Choose one with "
            f"{option('sheet', group=group)}{each}.",
            code="ambiguous_sheet",
        )
    others = [table for table, worth in zip(tables, worths, strict=True) if worth[0] and table is not best[0]]
    return replace(best[0], passed_over=tuple(f"sheet {quoted(table.sheet.title)}" for table in others))


def _tops(sheets: Sequence[Sheet]) -> Tops:
    """A sheet that is too wide does not hide the others."""
    tops, errors = [], []
    for sheet in sheets:
        try:
            tops.append((sheet, top_rows(sheet)))
        except InputError as error:
            if not sheet.title:
                raise
            errors.append(error)
    if not tops:
        raise errors[0]
    headed = next(filter(None, (uncommented(sheet, top) for sheet, top in tops)), None)
    return [(headed, top_rows(headed))] if headed else tops


def _at_row(tops: Tops, number: int, names: Sequence[str]) -> Table:
    """The table under the row that the user names, in the split that gives it numbers."""
    tables = []
    for sheet, _ in tops:
        try:
            titles = deque(takewhile(lambda row: row[0] < number, sheet.rows()), SEARCHED_ROWS)
            rows = list(islice(dropwhile(lambda row: row[0] < number, sheet.rows()), SEARCHED_ROWS))
        except InputError:  # a wrong delimiter may trip over quotation marks
            continue
        if rows and number == 0:
            tables.append(table_between(sheet, rows, 0, 0))
        elif rows and rows[0][0] == number and any(rows[0][1][1:]):
            tables.append(headed_table(sheet, [*titles, *rows], len(titles)))
    if not tables:
        raise InputError(
            f"{tops[0][0].source} has no headings in row {number}. Check {option('header_row')}.",
            code="invalid_option",
        )
    ranks = [(_usefulness(table)[0], _score(table, names)[0]) for table in tables]
    best = [table for table, rank in zip(tables, ranks, strict=True) if rank == max(ranks)]
    return _one_sheet(best, "") if best[0].sheet.title else best[0]


def find_table(sheets: Sequence[Sheet], hints: Hints, group: str = "") -> Table:
    """The table of stresses and cycles. `group` is that of the options in messages."""
    core = [
        str(name) for name in (hints.get("stress_column"), hints.get("cycles_column")) if name is not None
    ]
    row, cells = hints.get("header_row"), hints.get("cells")
    tops = _tops(sheets)
    if cells:
        tops = _tops([within(sheet, cells, row) for sheet, _ in tops])
    table = _search(tops, core, group) if row is None else _at_row(tops, row, core)
    named = [str(name) for key, name in hints.items() if key.endswith("_column") and name is not None]
    return table if cells else without_side_tables(table, core, [*named, *named_columns(hints)], group)


def _search(tops: Tops, wanted: Sequence[str], group: str) -> Table:
    best: list[tuple[tuple[int, int], Table]] = []
    for sheet, top in tops:
        scored = [(_score(table, wanted), table) for table in _candidates(sheet, top)]
        if scored and not _aligned_by_tabs((found := max(scored, key=lambda pair: pair[0]))[1]):
            best.append(found)
        if best and best[-1][0][0] == 2 and (sheet.delimiter == "," or _fits_gaps(best[-1][1])):
            break
    complete = [table for score, table in best if score[0] == 2]
    if len(complete) > 1 and complete[0].sheet.delimiter is None:
        return _one_sheet(complete, group)
    if complete:
        return max(best, key=lambda pair: pair[0])[1]
    split = any(any(cells[1:]) for sheet, top in tops if sheet.delimiter in (",", ";") for _, cells in top)
    if not split and (inner := [again for sheet, top in tops for again in unwrapped(sheet, top)]):
        return _search(_tops(inner), wanted, group)
    # A sheet with a known heading goes before a helper sheet that only has more numbers.
    known = [table.sheet for score, table in best if score[0] and table.sheet.title and _usefulness(table)[0]]
    numbered = _by_numbers([(sheet, top) for sheet, top in tops if sheet in known] or tops)
    if numbered and not numbered.heading_rows:  # a sparse row of units may part the numbers from the headings
        for score, table in best:
            if score[0] and (*table.titles, *table.heading_rows) == numbered.titles:
                return table
    return numbered or _fallback_table(best, tops)


def _by_numbers(tops: Tops) -> Table | None:
    """Where the headings are not known: the split that gives the most rows with two numbers."""
    counted = [
        ([index for index, (_, cells) in enumerate(top) if numbers_in(cells) >= 2], sheet, top)
        for sheet, top in tops
    ]
    numeric, sheet, top = max(counted, key=lambda entry: len(entry[0]))
    return table_above(sheet, top, numeric[0]) if numeric else None


def _fallback_table(best: list[tuple[tuple[int, int], Table]], tops: Tops) -> Table:
    if any(score[1] for score, _ in best):
        return max(best, key=lambda pair: pair[0])[1]
    found = "holds no table of stresses and cycles" if any(top for _, top in tops) else "is empty"
    raise InputError(
        f"{tops[0][0].source} {found}. Give it a heading row with stress_range and cycles, and for "
        "results also specimen and outcome."
    )


def holds_results(sheet: Sheet, hints: Hints) -> Table | None:
    """The sheet's table, if it has stresses and cycles, by their headings or as the user names them."""
    try:
        table = find_table([sheet], hints)
    except InputError as error:
        if error.code == "ambiguous_column":
            raise
        return None
    named = sum(name is not None for name in (hints.get("stress_column"), hints.get("cycles_column")))
    return table if _score(table, ())[0] + named >= 2 and _usefulness(table)[0] else None
