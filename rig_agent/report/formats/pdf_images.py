"""The parts of a PDF that only a test report has: the letterhead, photos and the lines to sign on."""

import io
from collections.abc import Sequence
from typing import Any

from reportlab import platypus
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Paragraph

from rig_agent.report.document import Letterhead, RasterImage, Signatures, Wording
from rig_agent.report.formats.pdf_style import BLUE, BOLD, FAINT, INK, WIDTH, markup, style

_FLUSH: list[tuple[Any, ...]] = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]


def _fitted(image: RasterImage, width: float, height: float) -> Flowable:
    scale = min(width / image.width, height / image.height)
    return platypus.Image(io.BytesIO(image.content), scale * image.width, scale * image.height)


def letterhead_flowable(head: Letterhead) -> Flowable:
    text = [Paragraph(markup(head.name), style(11, fontName=BOLD))]
    text += [Paragraph(markup(line), style(8.5, textColor=FAINT)) for line in head.lines]
    commands: list[tuple[Any, ...]] = [
        *_FLUSH,
        ("ALIGN", (1, 0), (1, 0), "RIGHT"),
        ("RIGHTPADDING", (0, 0), (-1, -1), 0),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 7),
        ("LINEBELOW", (0, 0), (-1, 0), 1.2, BLUE),
    ]
    logo = _fitted(head.logo, 55 * mm, 20 * mm) if head.logo else ""
    return platypus.Table([[text, logo]], [WIDTH - 60 * mm, 60 * mm], style=commands, spaceAfter=16)


def gallery_flowable(photos: Sequence[tuple[RasterImage, str]]) -> Flowable:
    caption = style(7.8, textColor=FAINT, spaceBefore=3)
    cells: list[Any] = [
        [_fitted(image, WIDTH / 2 - 8, 62 * mm), Paragraph(markup(text), caption)] for image, text in photos
    ]
    rows = [[*cells[start : start + 2], ""][:2] for start in range(0, len(cells) or 1, 2)]
    return platypus.Table(rows, [WIDTH / 2] * 2, style=[*_FLUSH, ("BOTTOMPADDING", (0, 0), (-1, -1), 8)])


def signatures_flowable(block: Signatures, wording: Wording) -> Flowable:
    """A column for each role, with a narrow one between them that breaks the lines."""

    def row(cells: Sequence[Flowable]) -> list[Any]:
        return [part for cell in cells for part in (cell, "")][:-1]

    count, gap = len(block.roles), 10 * mm
    rows = [row([Paragraph(markup(role), style(9, fontName=BOLD)) for role in block.roles])]
    rows += [
        row([Paragraph(word, style(7, textColor=FAINT)) for _ in range(count)]) for word in wording.signature
    ]
    commands: list[tuple[Any, ...]] = [
        ("LINEABOVE", (2 * column, 1), (2 * column, -1), 0.5, INK) for column in range(count)
    ]
    widths = [(WIDTH - gap * (count - 1)) / count, gap] * count
    heights = [13 * mm] * (len(rows) - 1) + [6 * mm]
    return platypus.Table(rows, widths[:-1], heights, style=[*_FLUSH, *commands], spaceBefore=6)
