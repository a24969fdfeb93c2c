"""The file formats of a report. Each turns a `Document` into bytes, and knows nothing of its subject."""

from collections.abc import Callable

from rig_agent.report.document import Document
from rig_agent.report.formats.html import render_html
from rig_agent.report.formats.pdf import render_pdf
from rig_agent.store.reports import ReportFormat

__all__ = ["ReportFormat", "render"]

_RENDERERS: dict[ReportFormat, Callable[[Document], bytes]] = {"html": render_html, "pdf": render_pdf}


def render(document: Document, kind: ReportFormat) -> bytes:
    """The content of the file, whose `kind` is "html" or "pdf"."""
    return _RENDERERS[kind](document)
