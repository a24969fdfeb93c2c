"""Leaving out what stands beside the results, beyond an empty column: a chart's points, or a summary."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from fatigue_core.files.headings import STRESS_ROLES, Heading
from fatigue_core.files.outcome_words import outcome_word
from fatigue_core.files.ranges import column_blocks, letters, part_of
from fatigue_core.files.sheets import SEARCHED_ROWS, SheetRow, numbers_in
from fatigue_core.files.table import Column, Table
from fatigue_core.messages import option


def _span(block: range) -> str:
    return f"{letters(block[0])}:{letters(block[-1])}"


def _filled(block: range, rows: Sequence[SheetRow]) -> set[int]:
    return {number for number, cells in rows if any(cells[block.start : block.stop])}


def _holds_results(table: Table, block: range) -> bool:
    roles = {column.heading.role for column in table.columns[block.start : block.stop]}
    return bool(roles & set(STRESS_ROLES) and roles & {"cycles", "log_cycles"})


def has_own_headings(table: Table) -> bool:
    """Whether the stress and the cycles are headed in a block of words, whatever numbers stand beside it."""
    cells = table.heading_rows[0][1]
    blocks = column_blocks(table.heading_rows[:1])
    return any(
        _holds_results(table, block) and not numbers_in(cells[block.start : block.stop]) for block in blocks
    )


def _belongs(table: Table, block: range, main: range, rows: Sequence[SheetRow]) -> bool:
    """Whether a block goes on with the rows of the results, after a column that is left empty for looks."""
    headings = [column.heading for column in table.columns[block.start : block.stop]]
    if _holds_results(table, block):
        return False
    if any(heading.role not in (None, "time", "cycles", *STRESS_ROLES) for heading in headings):
        return True
    if any(outcome_word(cell) for _, cells in rows for cell in cells[block.start : block.stop]):
        return True
    runs = {number for number, cells in rows if numbers_in(cells[main.start : main.stop]) >= 2}
    # One headed column may be sparse, as that of remarks or of the series' names is.
    filled, lone = _filled(block, rows), len(block) == 1 and any(heading.text for heading in headings)
    in_step = (lone or runs <= filled) and filled <= _filled(main, rows)
    return in_step and not numbers_in([heading.text for heading in headings])


def _indices(table: Table, names: Sequence[str]) -> set[int]:
    found = {column.index for name in names for column in table.matching(name)}
    return found | {int(name) - 1 for name in names if name.isdecimal()}


def without_side_tables(table: Table, core: Sequence[str], named: Sequence[str], group: str) -> Table:
    """`core` names the user's columns of stress and cycles, and `named` all columns that the user names."""
    rows = list(islice(table.body(), SEARCHED_ROWS))
    blocks = column_blocks([*table.heading_rows, *rows])
    chosen = _indices(table, core)
    mains = [block for block in blocks if _holds_results(table, block) and chosen <= set(block)]
    if len(mains) > 1 and not group:
        spans = [_span(block) for block in mains[:6]]
        raise table.error(
            f"it has {len(mains)} tables side by side. Choose one with {option('cells', *spans)}, "
            f"or name its columns with {option('stress_column')} and {option('cycles_column')}.",
            code="ambiguous_column",
        )
    if len(mains) != 1:
        return table
    kept = _indices(table, named) | set(mains[0])
    sides = [
        block for block in blocks if not kept & set(block) and not _belongs(table, block, mains[0], rows)
    ]
    if not sides:
        return table
    beside = {index for block in sides for index in block}
    return replace(
        table,
        sheet=part_of(table.sheet, lambda _: True, lambda index: index not in beside),
        columns=tuple(
            Column(one.index, Heading("")) if one.index in beside else one for one in table.columns
        ),
        beside=", ".join(map(_span, sides)),
    )
