"""From results to a document, and from a document to a file's bytes."""

from datetime import date
from pathlib import Path
from typing import Literal

from fatigue_core.files import Results
from fatigue_core.models.options import Progress
from rig_agent.report import checks, findings, record
from rig_agent.report.analysis import Analysis, Request
from rig_agent.report.document import Document
from rig_agent.report.html import render_html
from rig_agent.report.method import method
from rig_agent.report.pdf import render_pdf
from rig_agent.store import read_campaign

Kind = Literal["html", "pdf"]

_SECTIONS = (
    findings.design_basis,
    findings.field,
    findings.characteristic_values,
    findings.curve_shapes,
    findings.quantiles,
    checks.side_by_side,
    checks.basquin,
    checks.diagnostics,
    record.runs,
    method,
    record.reproduction,
)


def compose(request: Request, progress: Progress | None = None) -> Document:
    """Fit the results and say what they show. `progress` follows the bootstrap."""
    analysis = Analysis.of(request, progress)
    name = request.campaign.name if request.campaign else Path(request.results.source).stem
    subtitle = f"Fatigue test report, {date.today().isoformat()}"
    return Document(
        request.title or name or "Results", subtitle, [section(analysis) for section in _SECTIONS]
    )


def render(document: Document, kind: Kind) -> bytes:
    return render_pdf(document) if kind == "pdf" else render_html(document)


def campaign_report(database: Path, campaign: str | None, kind: Kind) -> bytes:
    """The report on a stored campaign, for the life and probability of its plan. It takes seconds of CPU."""
    stored = read_campaign(database, campaign)
    results = Results(stored.runs, stored.unit, source=Path(database).name)
    return render(compose(Request(results, stored)), kind)
