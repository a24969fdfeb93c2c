"""A document as a PDF of A4 pages, with its fonts embedded."""

import io
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from matplotlib.figure import Figure
from reportlab import platypus
from reportlab.lib.colors import Color
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, KeepTogether, Paragraph

from fatigue_core.figures import figure_bytes
from rig_agent.report.document import (
    Bullets,
    ContentBlock,
    Document,
    Facts,
    Gallery,
    Headline,
    Picture,
    Prose,
    ReportSection,
    ReportTable,
    Signatures,
    Verbatim,
    Warnings,
    Wording,
    captions,
)
from rig_agent.report.formats.pdf_images import gallery_flowable, letterhead_flowable, signatures_flowable
from rig_agent.report.formats.pdf_style import (
    AMBER,
    BLUE,
    BOLD,
    CREAM,
    FAINT,
    GREY,
    MARGIN,
    MONO,
    REGULAR,
    TINT,
    WIDTH,
    load_fonts,
    markup,
    printable,
    style,
)
from rig_agent.report.formats.pdf_table import table_flowable

_FRAME_PADDING = 6  # reportlab's own
_LEAST_SCALE, _CAPTION_ROOM, _HEADING_ROOM = 0.75, 42, 44
_SHORT_TABLE = 16  # rows; such a table is never split
_BODY = style(9, spaceAfter=6)
_BULLET = style(9, leftIndent=11, bulletFontName=REGULAR, bulletFontSize=9, spaceAfter=2)
_CAPTION = style(7.8, textColor=FAINT, spaceBefore=3, spaceAfter=4)


class _ShrinkingImage(platypus.Image):
    """A figure that shrinks a little, with its caption in mind, rather than leave part of a page empty."""

    def __init__(self, figure: Figure) -> None:
        width, height = figure.get_size_inches()
        self._full = WIDTH * float(height / width)
        super().__init__(io.BytesIO(figure_bytes(figure, "png")), WIDTH, self._full)

    @property
    def least(self) -> float:
        return _LEAST_SCALE * self._full + _CAPTION_ROOM

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        super().wrap(aW, aH)
        scale = min(max((aH - _CAPTION_ROOM) / self._full, _LEAST_SCALE), 1.0)
        self.drawWidth, self.drawHeight = scale * WIDTH, scale * self._full
        return self.drawWidth, self.drawHeight


def _box(rows: Sequence[Flowable], fill: Color, edge: Color | None = None) -> Flowable:
    commands: list[tuple[Any, ...]] = [
        ("BACKGROUND", (0, 0), (-1, -1), fill),
        *(
            (f"{side}PADDING", (0, 0), (-1, -1), size)
            for side, size in (("LEFT", 10), ("TOP", 1), ("BOTTOM", 1))
        ),
        ("TOPPADDING", (0, 0), (-1, 0), 6),
        ("BOTTOMPADDING", (0, -1), (-1, -1), 7),
    ]
    commands += [("LINEBEFORE", (0, 0), (0, -1), 3, edge, 0)] if edge else []
    return platypus.Table([[row] for row in rows], [WIDTH], style=commands, spaceAfter=7)


def _bullets(items: Sequence[str]) -> list[Flowable]:
    return [Paragraph(markup(item), _BULLET, bulletText="•") for item in items]


def _facts(facts: Facts) -> Flowable:
    rows = [
        [Paragraph(markup(name), style(8.5, textColor=FAINT)), Paragraph(markup(value), style(8.5))]
        for name, value in facts.pairs
    ]
    commands: list[tuple[Any, ...]] = [("VALIGN", (0, 0), (-1, -1), "TOP")]
    commands += [(f"{side}PADDING", (0, 0), (-1, -1), 0.5) for side in ("LEFT", "TOP", "BOTTOM")]
    return platypus.Table(rows, [42 * mm, WIDTH - 42 * mm], style=commands, spaceAfter=6, splitInRow=1)


def _flowables(block: ContentBlock, label: str, wording: Wording) -> tuple[list[Flowable], list[Flowable]]:
    """The part of a block that must stay on one page, and the part that may run on."""
    match block:
        case Headline():
            lines = block.lines(wording)
            sizes = [(text, style(22, fontName=BOLD) if large else style(10)) for text, large in lines]
            return [_box([Paragraph(markup(text), size) for text, size in sizes], TINT, BLUE)], []
        case Prose():
            return [Paragraph(markup(block.text), _BODY)], []
        case Verbatim():
            return [_box([Paragraph(markup(block.text), style(8.5, fontName=MONO))], GREY)], []
        case Bullets():
            return [], [*_bullets(block.items), platypus.Spacer(0, 4)]
        case Warnings():
            title = Paragraph(markup(block.heading(wording)), style(9, fontName=BOLD))
            return [], [_box([title, *_bullets(block.items)], CREAM, AMBER)]
        case Facts():
            return [_facts(block)], []
        case Gallery():
            return [gallery_flowable(block.photos[:2])], [gallery_flowable(block.photos[2:])] * (
                len(block.photos) > 2
            )
        case Signatures():
            return [signatures_flowable(block, wording)], []
    caption = Paragraph(f'<b><font color="#1a1a1a">{label}.</font></b> {markup(block.caption)}', _CAPTION)
    if isinstance(block, Picture):
        return [], [_ShrinkingImage(block.figure), caption, platypus.Spacer(0, 4)]
    return _table(block, caption)


def _table(table: ReportTable, caption: Flowable) -> tuple[list[Flowable], list[Flowable]]:
    if len(table.lines) <= _SHORT_TABLE:
        return [caption, table_flowable(table, WIDTH)], []
    return [], [caption, table_flowable(table, WIDTH)]


def _introduces(block: ContentBlock, following: ContentBlock | None) -> bool:
    """Whether a page must not end between the two."""
    if isinstance(block, Prose):
        return isinstance(following, ReportTable | Verbatim | Picture | Signatures)
    return isinstance(block, Facts) and isinstance(following, Prose | Verbatim)


def _story(document: Document) -> list[Flowable]:
    story: list[Flowable] = [
        *([letterhead_flowable(document.letterhead)] if document.letterhead else []),
        Paragraph(markup(document.title), style(19, fontName=BOLD, leading=24)),
        Paragraph(markup(document.subtitle), style(9.5, textColor=FAINT)),
    ]
    for block in document.front:
        together, rest = _flowables(block, "", document.wording)
        story += [platypus.Spacer(0, 6), *together, *rest]
    story += _sections(document, document.sections, "")
    if document.annex:
        story += [platypus.PageBreak(), Paragraph(markup(document.annex_title), style(16, fontName=BOLD))]
        story += _sections(document, document.annex, "A")
    return story


def _sections(document: Document, sections: Sequence[ReportSection], prefix: str) -> list[Flowable]:
    labels = captions(document)
    story: list[Flowable] = []
    for number, section in enumerate(sections, 1):
        heading = style(12, fontName=BOLD, textColor=BLUE, spaceBefore=10, spaceAfter=5)
        opening: list[Flowable] = [Paragraph(markup(f"{prefix}{number}. {section.title}"), heading)]
        for block, following in zip_longest(section.blocks, section.blocks[1:]):
            together, rest = _flowables(block, labels.get(id(block), ""), document.wording)
            if _introduces(block, following):
                opening += together
                continue
            if together:
                story += [KeepTogether([*opening, *together]), *rest]
            else:
                room = rest[0].least if isinstance(rest[0], _ShrinkingImage) else 30 * mm
                story += [platypus.CondPageBreak(room + _HEADING_ROOM * len(opening)), *opening, *rest]
            opening = []
    return story


def _mark_as_draft(canvas: Canvas, word: str) -> None:
    """Across the page, and at its head too, where no figure can cover it."""
    canvas.saveState()
    canvas.setFillColor(AMBER)
    canvas.setFont(BOLD, 8)
    canvas.drawCentredString(A4[0] / 2, A4[1] - 10 * mm, word.upper())
    canvas.setFillAlpha(0.07)
    canvas.setFont(BOLD, 96)
    canvas.translate(A4[0] / 2, A4[1] / 2)
    canvas.rotate(50)
    canvas.drawCentredString(0, -30, word.upper())
    canvas.restoreState()


def render_pdf(document: Document) -> bytes:
    load_fonts()

    def footer(canvas: Canvas, _: object) -> None:
        title = printable(document.title[:50] + "…" * (len(document.title) > 50))
        canvas.saveState()
        if document.draft:
            _mark_as_draft(canvas, document.draft)
        canvas.setFont(REGULAR, 7.5)
        canvas.setFillColor(FAINT)
        canvas.drawString(MARGIN, 11 * mm, printable(document.footer) or f"{title} · {document.subtitle}")
        canvas.drawRightString(
            A4[0] - MARGIN - 9, 11 * mm, document.wording.page.format(canvas.getPageNumber())
        )
        canvas.doForm("pages")
        canvas.restoreState()

    class PageCountingCanvas(Canvas):
        """Fills in the number of pages once it is known."""

        def save(self) -> None:
            self.beginForm("pages")
            self.setFont(REGULAR, 7.5)
            self.setFillColor(FAINT)
            self.drawString(A4[0] - MARGIN - 6.5, 11 * mm, str(self.getPageNumber() - 1))
            self.endForm()
            super().save()

    data = io.BytesIO()
    side = MARGIN - _FRAME_PADDING
    pages = platypus.SimpleDocTemplate(
        data,
        pagesize=A4,
        leftMargin=side,
        rightMargin=side,
        topMargin=14 * mm,
        bottomMargin=16 * mm,
        title=f"{document.title}: {document.wording.kind}",
        author="",
        subject=document.subtitle,
        creator="woehler",
        lang=document.language,
        initialFontName=REGULAR,
    )
    pages.build(_story(document), footer, footer, canvasmaker=PageCountingCanvas)
    return data.getvalue()
