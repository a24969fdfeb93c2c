"""From a request to a document: the fits, and then each section in order."""

from datetime import date
from pathlib import Path

from fatigue_core.models.options import Progress
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import Document, ReportSection
from rig_agent.report.request import ReportRequest
from rig_agent.report.sections import SECTIONS
from rig_agent.report.translate_document import translate_document
from rig_agent.report.translation import Translator, literal


def compose(request: ReportRequest, progress: Progress | None = None) -> Document:
    """Fit the results and say what they show. `progress` follows the bootstrap."""
    analysis = Analysis.of(request, progress)
    name = request.campaign.name if request.campaign else Path(request.results.source).stem
    subtitle = f"Fatigue test report, {date.today().isoformat()}"
    document = Document(literal(request.title or name) or "Results", subtitle, statistical_sections(analysis))
    return in_requested_language(document, analysis)


def statistical_sections(analysis: Analysis) -> list[ReportSection]:
    return [found for section in SECTIONS if (found := section(analysis))]


def in_requested_language(document: Document, analysis: Analysis) -> Document:
    """In the language that was asked for."""
    letter = analysis.letter
    symbols = [analysis.unit, analysis.symbol, f"{letter}max {letter}min"]
    return translate_document(document, Translator(analysis.request.language, symbols))
