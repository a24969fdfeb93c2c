"""Separating a table's rows of data from its footnotes, totals and repeated headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fatigue_core.files.headings import STRESS_ROLES, plain
from fatigue_core.files.limits import RESULTS, Limits
from fatigue_core.files.outcome_words import outcome_word
from fatigue_core.files.sheets import GAP, SEARCHED_ROWS, SPACE, SheetRow
from fatigue_core.files.table import Column, Table, is_rule, quoted
from fatigue_core.messages import option

_TOTAL = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|count|anzahl|min(imum)?|max(imum)?"
    r"|std?\.? ?dev\.?|stabw\.?|ø|(mean|average|mittelwert) (of|der) .*"
    r"|(?P<average>((geo|arithm|log)\w*\.? )?(mean|averages?|avg|median|mittel(werte?)?|durchschnitt)"
    r"|standard deviation|standardabweichung)( (values?|life|lives|cycles|n))?( (at |bei )?\d.*)?"
)
_COMMA_CURE = "Put numbers that hold a comma in quotation marks, or save the file with semicolons."
_NUMBER = re.compile(r"[>≥± +-]*[.,]?\d[\d.,' eE+-]*(?i:[kmg]?pa|ksi|psi|kn|n/mm[2²])?")
_TWO_NUMBERS = re.compile(r"\d\"? *[;\t|][ \">]*\d|,\"?\d[\d.]*\"?,[ \">]*\d|^\d[\d.]*,\d+,")


@dataclass(frozen=True)
class Body:
    rows: list[SheetRow]
    footnotes: list[SheetRow]
    totals: list[SheetRow]
    breaks: list[SheetRow]  # repeated headings and # comments between rows of data


def row_numbers(rows: Sequence[SheetRow]) -> str:
    shown = ", ".join(str(number) for number, _ in rows[:8]) + (", …" if len(rows) > 8 else "")
    return f"row {shown}" if len(rows) == 1 else f"rows {shown}"


def _is_text(row: SheetRow, numeric: Sequence[Column]) -> bool:
    """Whether a row is a remark: no number where one belongs, and too little to be a damaged row of data."""
    filled = [cell for cell in row[1] if cell]
    if any(_NUMBER.fullmatch(column.cell(row)) for column in numeric):
        return False
    if filled[0].startswith("#") and not re.match(r"#(\d|[A-Z/0]+[!?]?$)", filled[0]):
        return True
    sparse = len(filled) == 1 or not all(column.cell(row) for column in numeric) or len(filled[0]) > 30
    return sparse and not _TWO_NUMBERS.search(",".join(filled))


def _is_fact(row: SheetRow, numeric: Sequence[Column]) -> bool:
    """Whether a row is a label with one value, as in "Slope m; 5.2" or "Date; 12.03.2024"."""
    filled = [cell for cell in row[1] if cell]
    whole = all(_NUMBER.fullmatch(column.cell(row)) for column in numeric)
    return len(filled) == 2 and not whole and re.fullmatch(r"\D{3,}", filled[0]) is not None


def is_total(row: SheetRow) -> bool:
    words = (cell for cell in row[1] if len(cell) < 30 and cell[:1].isalpha())
    first = next(cell for cell in row[1] if cell)
    return any(
        (found := _TOTAL.fullmatch(plain(word).rstrip(": "))) and (word is first or found["average"])
        for word in words
    )


def _choose_rows(table: Table, below: SheetRow, remark: SheetRow, limits: Limits) -> str:
    if limits is not RESULTS:
        return ""
    heading = f" and {option('header_row', table.heading_rows[0][0])}" if table.heading_rows else ""
    return (
        f". If it begins another series, choose the rows above with {option('cells', f'1:{remark[0] - 1}')}, "
        f"or those below with {option('cells', f'{below[0]}:')}{heading}"
    )


def read_body(table: Table, numeric: Sequence[Column], limits: Limits) -> Body:
    """The rows under the headings. Text between rows of data is refused: it may begin another series."""
    if table.sheet.size > limits.rows + SEARCHED_ROWS:
        raise limits.too_many_rows(table.sheet.source)
    body = Body([], [], [], [])
    headings = [[cell for cell in cells if cell] for _, cells in table.heading_rows]
    outcomes = table.with_role("outcome")
    remark: SheetRow | None = None
    breaks: list[SheetRow] = []
    for count, row in enumerate(table.body(), 1):
        if count > limits.rows:
            raise limits.too_many_rows(table.sheet.source)
        filled = [cell for cell in row[1] if cell]
        if is_rule(filled):
            continue
        # A row that states its outcome is a run, whatever its name, and however much of it is missing.
        is_run = len(filled) > 1 and any(outcome_word(column.cell(row)) for column in outcomes)
        apart = bool(body.rows) and row[0] > body.rows[-1][0] + 1
        if filled in headings:
            breaks.append(row)
        elif not is_run and is_total(row):
            body.totals.append(row)
        elif not is_run and (_is_text(row, numeric) or (apart and _is_fact(row, numeric))):
            body.footnotes.append(row)
            if filled[0].startswith("#"):
                breaks.append(row)
            elif body.rows and not remark:
                remark = row
        elif remark:
            raise table.error(
                f"{quoted(' '.join(remark[1]))} stands between rows of data, with no stress or cycles. "
                f"Complete or remove the row{_choose_rows(table, row, remark, limits)}.",
                remark,
            )
        else:
            body.breaks.extend(breaks if body.rows else ())
            breaks = []
            body.rows.append(row)
    return body


def _spills(table: Table, row: SheetRow) -> bool:
    """Whether the notes that follow the numbers hold the end of one, as they do after 96,004."""
    before, last = (column.heading.role for column in table.columns[-2:])
    digits = re.fullmatch(r"\d{3,}", row[1][-1])
    return before in (*STRESS_ROLES, "cycles") and last == "comment" and digits is not None


def check_widths(table: Table, rows: Sequence[SheetRow], anchored: Sequence[bool]) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns, as 96,004 does between commas.

    An `anchored` row has a known outcome to the right of its numbers, which shows that they are in place.
    """
    delimiter, width = table.sheet.delimiter, len(table.columns)
    if delimiter is None:
        return
    ragged = len({len(cells) for _, cells in rows}) > 1
    for row, safe in zip(rows, anchored, strict=True):
        cells = row[1]
        too_many = any(cells[width:]) or (len(cells) > width and ragged and delimiter == ",")
        if delimiter == "," and not safe and len(cells) == width > 1 and _spills(table, row):
            raise table.error(
                f"a number seems to have spilled into it. {_COMMA_CURE}", row, table.columns[-1]
            )
        too_few = len(cells) < width and delimiter in (GAP, SPACE)
        if (too_many or too_few) and not safe:
            cure = {
                ",": _COMMA_CURE,
                GAP: "Separate the cells with tabs, commas or semicolons.",
                SPACE: "Separate the cells with tabs, commas or semicolons.",
            }.get(delimiter, "Give each column a heading.")
            raise table.error(f"it has {len(cells)} cells under {width} headings. {cure}", row)
