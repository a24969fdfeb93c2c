"""From a request to a document: the fits, and then each section in order."""

from datetime import date
from pathlib import Path

from fatigue_core.models.options import Progress
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import Document
from rig_agent.report.request import ReportRequest
from rig_agent.report.sections import SECTIONS


def compose(request: ReportRequest, progress: Progress | None = None) -> Document:
    """Fit the results and say what they show. `progress` follows the bootstrap."""
    analysis = Analysis.of(request, progress)
    name = request.campaign.name if request.campaign else Path(request.results.source).stem
    subtitle = f"Fatigue test report, {date.today().isoformat()}"
    return Document(request.title or name or "Results", subtitle, [section(analysis) for section in SECTIONS])
