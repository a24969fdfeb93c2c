"""Translates every text of a document, those in its figures included."""

import math
from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import Formatter

from fatigue_core.figures.style import styled
from rig_agent.report.document import Document
from rig_agent.report.translation import Translator


def translate_document(document: Document, translator: Translator) -> Document:
    """The document as its reader gets it. Its figures are changed in place."""

    def translated(part: Any) -> Any:
        if isinstance(part, str):
            return translator(part)
        if isinstance(part, Figure) and translator.language != "en":
            _translate_figure(part, translator)
        if is_dataclass(part) and not isinstance(part, type):
            names = [field.name for field in fields(part) if field.name != "language"]
            return replace(part, **{name: translated(getattr(part, name)) for name in names})
        return type(part)(map(translated, part)) if isinstance(part, list | tuple) else part

    done: Document = translated(document)
    return replace(done, language=translator.language, untranslated=tuple(dict.fromkeys(translator.missing)))


class _LocalNumbers(Formatter):
    def __init__(self, formatter: Formatter, translator: Translator) -> None:
        self._formatter, self._translator = formatter, translator

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._translator.numbers(self._formatter(x, pos))

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        return [self._translator.numbers(text) for text in self._formatter.format_ticks(list(values))]


@styled
def _translate_figure(figure: Figure, translator: Translator) -> None:
    """Annotations are left alone: they are names of specimens, and counts."""
    for axes in figure.axes:
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            text.set_text(translator(text.get_text()))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(_LocalNumbers(axis.get_major_formatter(), translator))
        for text in legend.get_texts() if (legend := axes.get_legend()) else ():
            text.set_text(translator(text.get_text()))
    for legend in list(figure.legends):
        labels = [translator(text.get_text()) for text in legend.get_texts()]
        handles = [handle for handle in legend.legend_handles if handle is not None]
        # Longer words may need more rows.
        for rows in range(1, len(labels) + 1):
            legend.remove()
            columns = math.ceil(len(labels) / rows)
            legend = figure.legend(
                handles,
                labels,
                loc="outside lower center",
                ncols=columns,
                handlelength=2.8,
                columnspacing=1.2,
            )
            if legend.get_window_extent().width < 0.98 * figure.bbox.width:
                break
