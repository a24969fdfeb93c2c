"""What a report is made of. All text is plain: each renderer escapes it for its own format."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Headline:
    """`value` and `detail` are the best estimate and its interval. A characteristic value goes first."""

    label: str
    value: str
    detail: str
    characteristic: str = ""
    confidence: str = ""

    @property
    def lines(self) -> list[tuple[str, bool]]:
        """Each line, and whether it is the one in large type."""
        if not self.characteristic:
            return [(self.label, False), (self.value, True), (self.detail, False)]
        return [
            (self.label, False),
            (self.characteristic, True),
            (f"Characteristic value, with {self.confidence} confidence", False),
            (f"Best estimate: {self.value}; {self.detail}", False),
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


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str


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


ContentBlock = Headline | Prose | Verbatim | Bullets | Warnings | Facts | Picture | ReportTable


@dataclass(frozen=True)
class ReportSection:
    title: str
    blocks: Sequence[ContentBlock]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[ReportSection]

    @property
    def blocks(self) -> list[ContentBlock]:
        return [block for section in self.sections for block in section.blocks]

    @property
    def verdict(self) -> str:
        """The headline in one line."""
        headline = next(block for block in self.blocks if isinstance(block, Headline))
        estimate = f"{headline.value}. {headline.detail.rstrip('.')}."
        if not headline.characteristic:
            return f"{headline.label}: {estimate}"
        return (
            f"{headline.label}: characteristic value {headline.characteristic}, with {headline.confidence} "
            f"confidence. Best estimate: {estimate}"
        )

    @property
    def warnings(self) -> list[str]:
        return [item for block in self.blocks if isinstance(block, Warnings) for item in block.items]


def captions(document: Document) -> dict[int, str]:
    """The label of each table and picture, such as "Table 2", by the block's `id`."""
    return {
        id(block): f"{word} {number}"
        for kind, word in ((ReportTable, "Table"), (Picture, "Figure"))
        for number, block in enumerate((block for block in document.blocks if isinstance(block, kind)), 1)
    }
