"""Warnings about the rows around the results: titles, totals, breaks, and hidden rows."""

import re
from collections.abc import Iterator, Sequence

from fatigue_core.files.body import Body, row_numbers
from fatigue_core.files.headings import read_heading
from fatigue_core.files.remarks import kind_in, unit_hinted
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.stress_columns import StressColumns
from fatigue_core.files.table import Column, Table, quoted
from fatigue_core.messages import option

_TO_LEAVE_OUT = "To leave a run out, mark it invalid."


def _above_headings(table: Table, columns: Sequence[Column]) -> Iterator[str]:
    """The word "Strain" in the row above "amplitude" is no title."""
    if not table.titles or not table.heading_rows or table.titles[-1][0] + 1 != table.heading_rows[0][0]:
        return
    row = table.titles[-1]
    if all(column.cell(row) for column in columns) and not re.search(r"\d|:", "".join(row[1])):
        words = " and ".join(f"{quoted(column.cell(row))} above {column}" for column in columns)
        yield f"Row {row[0]} was read as a title. Check that {words} do not change the meaning."


def _formats(table: Table, stress: Column, cycles: Column, unit: str | None) -> Iterator[str]:
    """A workbook's cell may show another unit or size than its heading and its value give."""
    shown = table.sheet.formats.get(stress.index, "")
    if (other := read_heading(shown).unit) and other != (unit or "MPa"):
        yield f"The cells of {stress} show {other}, but were read as {unit or 'MPa'}. Head it with its unit."
    shown = table.sheet.formats.get(cycles.index, "")
    divided = re.search(r"[0#],(?![0#])", shown) is not None
    worded = any(read_heading(word).scale for word in re.findall(r'"([^"]*)"', shown))
    if (divided and cycles.heading.scale) or (worded and not divided and not cycles.heading.scale):
        yield f"The cells of {cycles} show a factor that their values do not have. Check the cycles."


def layout_warnings(
    table: Table,
    body: Body,
    rows: Sequence[SheetRow],
    planned: Sequence[SheetRow],
    stresses: StressColumns,
    cycles: Column,
    unit: str | None,
    ratio_named: bool,
) -> Iterator[str]:
    """`rows` were read as runs; `planned` were left out."""
    for left_out, why in ((planned, "no cycles and no outcome"), (body.totals, "a total or an average")):
        if left_out:
            yield f"Left out {row_numbers(left_out)}: {why}."
    if table.passed_over:
        yield (
            f"Passed over {', '.join(table.passed_over)}, with stresses and cycles but no outcomes. To read "
            f"another sheet, give {option('sheet')}."
        )
    if stresses.ratio and stresses.ratio.heading.text == "r" and not ratio_named:
        cure = option("ratio_column", "none")
        yield f'Column "r" was read as the stress ratio. If it is something else, give {cure}.'
    if body.breaks:
        yield (
            f"The table is broken at {row_numbers(body.breaks)}, and all its parts were read as one series. "
            f"Choose one part with {option('cells')}."
        )
    if hashed := [row for row in rows if re.match(r"#\s*\D", row[1][0])]:
        yield f"A leading # does not hide {row_numbers(hashed)}. {_TO_LEAVE_OUT}"
    for state in sorted(set(table.sheet.unseen.values())):
        if unseen := [row for row in rows if table.sheet.unseen.get(row[0]) == state]:
            yield f"Read {row_numbers(unseen)}, although {state} in the workbook. {_TO_LEAVE_OUT}"
    if unit is None and (hinted := unit_hinted([*table.titles, *body.footnotes])):
        yield (
            f"Row {hinted[1]} speaks of {hinted[0]}, but MPa was assumed. Give the unit with "
            f"{option('unit')}."
        )
    kind, column = next(iter(stresses.kinds.items()))
    yield from _above_headings(table, [column, cycles])
    yield from _formats(table, column, cycles, unit)
    for row in (*table.titles, *body.footnotes) if len(stresses.kinds) == 1 else ():
        if (said := kind_in(row)) not in (None, kind):
            yield f"Row {row[0]} speaks of the {said}, but {column} was read as the {kind}. Check it."
            return
