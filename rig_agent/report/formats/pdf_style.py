"""The fonts, colours and text styles of the PDF, and the escaping of text for reportlab's markup."""

import re
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import rl_config
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

INK, FAINT, LINE, BLUE, TINT = map(HexColor, ("#1a1a1a", "#5a6168", "#d5dade", "#005a8e", "#eaf3f9"))
AMBER, CREAM, GREY = map(HexColor, ("#b45309", "#fef6e7", "#f4f5f6"))
MARGIN = 20 * mm
WIDTH = A4[0] - 2 * MARGIN
REGULAR, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"

rl_config.useA85 = 0  # pictures written as text are a quarter larger, and slow to encode


@cache
def load_fonts() -> frozenset[int]:
    """Register matplotlib's fonts, since PDF's own have no Greek. Gives the characters that they hold."""
    folder = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD, MONO)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(REGULAR, normal=REGULAR, bold=BOLD)
    return frozenset(fonts[0].face.charToGlyph)


def printable(text: str) -> str:
    """A character that the font lacks becomes its code, so that two names never look alike."""
    known = load_fonts()
    spaced = re.sub(r"[\x00-\x1f]", " ", text)
    return "".join(letter if ord(letter) in known else f"[U+{ord(letter):04X}]" for letter in spaced)


def markup(text: str) -> str:
    return re.sub(r"(?<=\d) (?=%)", "\u00a0", escape(printable(text)))


def style(size: float, **settings: Any) -> ParagraphStyle:
    usual: dict[str, Any] = {"fontName": REGULAR, "fontSize": size, "leading": 1.4 * size, "textColor": INK}
    return ParagraphStyle("", **usual | settings)
