"""The test report's first page and its order of sections."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

from fatigue_core.errors import InputError
from fatigue_core.files.results import tally
from fatigue_core.messages import option
from fatigue_core.models.options import Progress
from rig_agent.report.analysis import Analysis
from rig_agent.report.compose import in_requested_language, statistical_sections
from rig_agent.report.customer_report import conditions, deviations, images, machines, runs
from rig_agent.report.customer_report.conditions import stated
from rig_agent.report.document import (
    Document,
    Facts,
    Letterhead,
    Prose,
    ReportSection,
    Signatures,
    Warnings,
)
from rig_agent.report.request import ReportRequest
from rig_agent.report.sections.design_basis import result_blocks
from rig_agent.report.translation import literal
from rig_agent.store.missing_details import MissingDetail, calibration_warnings, find_missing, run_list
from rig_agent.store.report_inputs import ReportInputs, day_of

_ROLES = ("Tested by", "Approved by")


@dataclass(frozen=True)
class ReportIssue:
    """What an issued report has and a draft has not."""

    number: str
    revision: int
    ts: float
    operator: str | None = None
    reason: str = ""
    allow_missing: bool = False


def _missing_text(detail: MissingDetail) -> str:
    where = literal(detail.rig) or run_list(detail.runs)
    return f"{detail.what}: {where}" if where else detail.what


def _identity(inputs: ReportInputs, request: ReportRequest, issue: ReportIssue | None) -> Facts:
    pairs = [
        ("Customer", stated(inputs.setting("customer"))),
        ("Order", stated(inputs.setting("order"))),
        ("Material", stated(inputs.setting("material"))),
        ("Campaign", literal(inputs.campaign.name)),
        *((literal(name), literal(text)) for name, text in request.details),
    ]
    if issue is None:
        return Facts([("Report number", "none: this draft has not been issued"), *pairs])
    pairs += [("Issued by", literal(issue.operator))] * bool(issue.operator)
    if earlier := [one for one in inputs.issued if one.number == issue.number]:
        pairs.append(("Replaces", f"Revision {earlier[-1].revision} · {day_of(earlier[-1].ts)}"))
        pairs.append(("Reason for the revision", stated(issue.reason)))
    return Facts([("Report number", literal(issue.number)), ("Revision", str(issue.revision)), *pairs])


def _result(analysis: Analysis, inputs: ReportInputs) -> ReportSection:
    blocks = result_blocks(analysis, also=calibration_warnings(inputs, literal))
    text = f"The result rests on {tally(analysis.fitted.runs)}. Annex A gives the S-N field and the method."
    return ReportSection("Result", [*blocks, Prose(text)])


def _signatures(inputs: ReportInputs, issue: ReportIssue | None) -> ReportSection:
    text = "The results relate only to the specimens tested."
    if issue is None:
        text += " This is a draft. It is not to be signed."
    roles = [literal(role) for role in inputs.lab.signatures] or _ROLES
    return ReportSection("Signatures", [Prose(text), Signatures(roles)])


def compose_test_report(
    request: ReportRequest,
    inputs: ReportInputs,
    database: Path,
    issue: ReportIssue | None = None,
    progress: Progress | None = None,
) -> Document:
    """Without `issue` it is a draft. `database` is where its photos are."""
    missing = list(find_missing(inputs))
    if issue and missing and not issue.allow_missing:
        listed = "".join(f"\n- {detail}" for detail in missing)
        raise InputError(
            f"The report was not issued. Supply what is missing, or give {option('allow_missing', True)} "
            f"to issue it with these details listed as not recorded:{listed}",
            code="missing_details",
        )
    analysis = Analysis.of(replace(request, as_annex=True), progress)
    lab, missing_texts = inputs.lab, [_missing_text(detail) for detail in missing]
    name = f"Test report {literal(issue.number)} · Revision {issue.revision}" if issue else "Draft"
    subtitle = f"{name} · {day_of(issue.ts if issue else time.time())}"
    sections = [
        _result(analysis, inputs),
        *([ReportSection("Missing details", [Warnings(missing_texts, "Not recorded")])] if missing else []),
        conditions.section(analysis, inputs),
        machines.section(inputs),
        runs.specimen_section(inputs),
        runs.run_section(analysis, inputs),
        images.section(inputs, database),
        deviations.section(analysis, inputs),
        _signatures(inputs, issue),
    ]
    document = Document(
        literal(request.title or "") or "Fatigue test report",
        subtitle,
        sections,
        letterhead=Letterhead(
            literal(lab.name or "") or "Laboratory: not stated",
            [literal(line) for line in (lab.address or "").splitlines()],
            images.prepared(lab.logo, keep_sharp=True) if lab.logo else None,
        ),
        front=[_identity(inputs, request, issue)],
        annex_title="Annex A: Statistical evaluation",
        annex=statistical_sections(analysis),
        draft="" if issue else "Draft",
        footer=subtitle,
        missing=[literal(detail) for detail in missing],
    )
    return in_requested_language(document, analysis)
