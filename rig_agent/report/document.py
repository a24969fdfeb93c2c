"""What a report is made of. All text is plain: each renderer escapes it for its own format."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from rig_agent.languages import Language


@dataclass(frozen=True)
class Wording:
    """The words that the formats add themselves. They are translated with the rest of the document."""

    table: str = "Table"
    figure: str = "Figure"
    warning: str = "Warning"
    warnings: str = "Warnings"
    page: str = "Page {} of"
    kind: str = "fatigue test report"
    characteristic: str = "Characteristic value, with {} confidence"
    best_estimate: str = "Best estimate"
    verdict: str = "characteristic value {}, with {} confidence"
    signature: tuple[str, ...] = ("Name", "Date", "Signature")


@dataclass(frozen=True)
class Headline:
    """`value` and `detail` are the best estimate and its interval. A characteristic value goes first."""

    label: str
    value: str
    detail: str
    characteristic: str = ""
    confidence: str = ""

    def lines(self, wording: Wording) -> list[tuple[str, bool]]:
        """Each line, and whether it is the one in large type."""
        if not self.characteristic:
            return [(self.label, False), (self.value, True), (self.detail, False)]
        return [
            (self.label, False),
            (self.characteristic, True),
            (wording.characteristic.format(self.confidence), False),
            (f"{wording.best_estimate}: {self.value}; {self.detail}", False),
        ]


@dataclass(frozen=True)
class Prose:
    text: str


@dataclass(frozen=True)
class Verbatim:
    """A formula or a command."""

    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]
    title: str = ""

    def heading(self, wording: Wording) -> str:
        return self.title or (wording.warnings if len(self.items) > 1 else wording.warning)


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str


@dataclass(frozen=True)
class RasterImage:
    """A JPEG or PNG file, with its size in pixels."""

    content: bytes
    width: int
    height: int


@dataclass(frozen=True)
class Gallery:
    """Photos with their captions, two to a row."""

    photos: Sequence[tuple[RasterImage, str]]


@dataclass(frozen=True)
class Signatures:
    """Empty lines for each role to sign on."""

    roles: Sequence[str]


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""  # in small print beneath
    marked: bool = False


@dataclass(frozen=True)
class TableRow:
    cells: Sequence[Cell]
    remarks: Sequence[str] = ()  # under the row, across the table


@dataclass(frozen=True)
class ReportTable:
    """`words` are the columns of text, set to the left; the others hold numbers."""

    caption: str
    headings: Sequence[str]
    lines: Sequence[TableRow]
    words: tuple[int, ...] = (0,)


ContentBlock = (
    Headline | Prose | Verbatim | Bullets | Warnings | Facts | Picture | ReportTable | Gallery | Signatures
)


@dataclass(frozen=True)
class ReportSection:
    title: str
    blocks: Sequence[ContentBlock]


@dataclass(frozen=True)
class Letterhead:
    name: str
    lines: Sequence[str]
    logo: RasterImage | None


@dataclass(frozen=True)
class Document:
    """`front` stands under the title. `draft` is printed across every page, and `footer` at its foot.

    `untranslated` are the sentences that had to stay in English, and `missing` the details that a test
    report lacks.
    """

    title: str
    subtitle: str
    sections: Sequence[ReportSection]
    letterhead: Letterhead | None = None
    front: Sequence[ContentBlock] = ()
    annex_title: str = ""
    annex: Sequence[ReportSection] = ()
    draft: str = ""
    footer: str = ""
    missing: Sequence[str] = ()
    language: Language = "en"
    wording: Wording = Wording()
    untranslated: tuple[str, ...] = ()

    @property
    def blocks(self) -> list[ContentBlock]:
        return [
            *self.front,
            *(block for section in (*self.sections, *self.annex) for block in section.blocks),
        ]

    @property
    def verdict(self) -> str:
        """The headline in one line, after the verdict on a requirement if there is one."""
        headlines = (block for block in self.sections[0].blocks if isinstance(block, Headline))
        return " ".join(map(self._in_one_line, headlines))

    def _in_one_line(self, headline: Headline) -> str:
        estimate = f"{headline.value}. {headline.detail.rstrip('.')}."
        if not headline.characteristic:
            return f"{headline.label}: {estimate}"
        bound = self.wording.verdict.format(headline.characteristic, headline.confidence)
        return f"{headline.label}: {bound}. {self.wording.best_estimate}: {estimate}"

    @property
    def warnings(self) -> list[str]:
        boxes = [block for block in self.blocks if isinstance(block, Warnings) and not block.title]
        return list(dict.fromkeys(item for box in boxes for item in box.items))


def captions(document: Document) -> dict[int, str]:
    """The label of each table and picture, such as "Table 2", by the block's `id`."""
    return {
        id(block): f"{word} {number}"
        for kind, word in ((ReportTable, document.wording.table), (Picture, document.wording.figure))
        for number, block in enumerate((block for block in document.blocks if isinstance(block, kind)), 1)
    }


def __getattr__(name: str) -> type:
    """Release 0.1 called `ReportTable` and `ReportSection` by shorter names."""
    if name in ("Table", "Section"):
        return ReportTable if name == "Table" else ReportSection
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
