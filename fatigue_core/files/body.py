"""Telling a table's rows of data from its footnotes, totals and repeated headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fatigue_core.files.headings import plain
from fatigue_core.files.limits import Limits
from fatigue_core.files.sheets import GAP, SPACE, Row
from fatigue_core.files.table import Column, Table, is_rule, quoted

_TOTAL = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|mittel(wert)?|durchschnitt|count|anzahl"
    r"|min(imum)?|max(imum)?|std\.? ?dev\.?|standard deviation|standardabweichung"
)
_TWO_NUMBERS = re.compile(r"\d\"? *[;\t|][ \">]*\d|,\"?\d[\d.]*\"?,[ \">]*\d|^\d[\d.]*,\d+,")


@dataclass(frozen=True)
class Body:
    rows: list[Row]
    footnotes: list[Row]
    totals: list[Row]


def row_numbers(rows: Sequence[Row]) -> str:
    shown = ", ".join(str(number) for number, _ in rows[:8]) + (", …" if len(rows) > 8 else "")
    return f"row {shown}" if len(rows) == 1 else f"rows {shown}"


def _is_text(row: Row, numeric: Sequence[Column]) -> bool:
    """Whether a row is a remark: no number where one belongs, and too little to be a damaged row of data."""
    filled = [cell for cell in row[1] if cell]
    if any(re.match(r"[>≥ +-]*[.,]?\d[\d.,' eE+-]*$", column.cell(row)) for column in numeric):
        return False
    if filled[0].startswith("#") and not re.match(r"#(\d|[A-Z/0]+[!?]?$)", filled[0]):
        return True
    sparse = len(filled) == 1 or not all(column.cell(row) for column in numeric) or len(filled[0]) > 30
    return sparse and not _TWO_NUMBERS.search(",".join(filled))


def read_body(table: Table, numeric: Sequence[Column], limits: Limits) -> Body:
    """The rows under the headings. Text between rows of data is refused: it may begin another series."""
    body = Body([], [], [])
    headings = [[cell for cell in cells if cell] for _, cells in table.heading_rows]
    remark: Row | None = None
    for count, row in enumerate(table.body(), 1):
        if count > limits.rows:
            raise limits.too_many_rows(table.sheet.source)
        filled = [cell for cell in row[1] if cell]
        if filled in headings or is_rule(filled):
            continue
        if len(filled[0]) < 25 and _TOTAL.fullmatch(plain(filled[0]).rstrip(": ")):
            body.totals.append(row)
        elif _is_text(row, numeric):
            body.footnotes.append(row)
            if body.rows and not remark and not filled[0].startswith("#"):
                remark = row
        elif remark:
            raise table.error(
                f"{quoted(' '.join(remark[1]))} stands between rows of data, with no stress or cycles. "
                "Complete or remove the row; keep each series in a file or sheet of its own.",
                remark,
            )
        else:
            body.rows.append(row)
    return body


def check_widths(table: Table, rows: Sequence[Row], anchored: Sequence[bool]) -> None:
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
        too_few = len(cells) < width and delimiter in (GAP, SPACE)
        if (too_many or too_few) and not safe:
            cure = {
                ",": "Put numbers that hold a comma in quotation marks, or save the file with semicolons.",
                GAP: "Separate the cells with tabs, commas or semicolons.",
                SPACE: "Separate the cells with tabs, commas or semicolons.",
            }.get(delimiter, "Give each column a heading.")
            raise table.error(f"it has {len(cells)} cells under {width} headings. {cure}", row)
