"""A document's table as a reportlab table that fills the page's width and may run over many pages."""

from typing import Any

from reportlab import platypus
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.pdfbase.pdfmetrics import stringWidth

from rig_agent.report.document import Cell, ReportTable
from rig_agent.report.formats.pdf_style import BOLD, FAINT, INK, LINE, REGULAR, TINT, markup, printable, style

_SIZE, _SMALL, _PADDING, _GAP = 8.0, 6.5, 4.0, 20.0
_WIDEST = 130.0  # a longer name wraps


def _widths(rows: list[list[Cell]], width: float) -> tuple[list[float], float, float]:
    """The columns' widths, the factor by which the type must shrink to fit, and the room left in each."""
    wanted = [
        max(
            max(
                stringWidth(printable(cell.text), BOLD if cell.marked else REGULAR, _SIZE),
                stringWidth(printable(cell.detail), REGULAR, _SMALL),
            )
            for cell in column
        )
        for column in zip(*rows, strict=True)
    ]
    needed = [min(size, _WIDEST) for size in wanted]
    room = width - len(needed) * (2 * _PADDING + 1)
    # Columns that would wrap take the spare room first.
    share = max(room - sum(needed), 0.0) / max(sum(size > _WIDEST for size in wanted), 1)
    needed = [min(size, _WIDEST + share) for size in wanted]
    factor = min(room / sum(needed), 1.0)
    spare = (room - factor * sum(needed)) / len(needed)
    return [factor * size + spare + 2 * _PADDING + 1 for size in needed], factor, spare


def table_flowable(table: ReportTable, width: float) -> platypus.Table:
    heading = [Cell(text, marked=True) for text in table.headings]
    widths, factor, spare = _widths([heading, *(list(line.cells) for line in table.lines)], width)
    styles = [
        style(
            factor * _SIZE,
            leading=factor * _SIZE * 1.2,
            alignment=TA_LEFT if index in table.words else TA_RIGHT,
        )
        for index in range(len(widths))
    ]

    def paragraphs(cells: list[Cell]) -> list[Any]:
        return [
            platypus.Paragraph(
                (f"<b>{markup(cell.text)}</b>" if cell.marked else markup(cell.text))
                + (
                    f'<br/><font size="{factor * _SMALL}" color="#5a6168">{markup(cell.detail)}</font>'
                    * bool(cell.detail)
                ),
                column,
            )
            for cell, column in zip(cells, styles, strict=True)
        ]

    rows = [paragraphs(heading)]
    commands: list[tuple[Any, ...]] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 2.3) for side in ("TOP", "BOTTOM")),
    ]
    # Words after numbers need a gap, or the two columns read as one.
    gap = min(_GAP, spare)
    commands += [
        ("LEFTPADDING", (at, 0), (at, -1), _PADDING + gap)
        for at in table.words
        if at and at - 1 not in table.words and at < len(widths)
    ]
    for line in table.lines:
        row = len(rows)
        rows.append(paragraphs(list(line.cells)))
        commands += [("LINEABOVE", (0, row), (-1, row), 0.3, LINE)] * (row > 1)
        commands += [
            ("BACKGROUND", (at, row), (at, row), TINT) for at, cell in enumerate(line.cells) if cell.marked
        ]
        for remark in line.remarks:
            commands += [
                ("SPAN", (1, len(rows)), (-1, len(rows))),
                ("TOPPADDING", (0, len(rows)), (-1, len(rows)), 0),
            ]
            rows.append(
                ["", platypus.Paragraph(markup(remark), style(7, textColor=FAINT))] + [""] * (len(widths) - 2)
            )
        commands += [("NOSPLIT", (0, row), (-1, row + 1))] * bool(line.remarks)
    commands += [
        (rule, (0, row), (-1, row), 0.6, INK)
        for rule, row in (("LINEABOVE", 0), ("LINEBELOW", 0), ("LINEBELOW", -1))
    ]
    return platypus.LongTable(rows, widths, repeatRows=1, style=commands, spaceAfter=10)
