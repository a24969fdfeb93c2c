"""The routes that list, fetch and check issued test reports. `POST /api/issue-report` issues one."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from rig_agent.actions import Name, Operator
from rig_agent.languages import Language
from rig_agent.store.files import snapshot
from rig_agent.store.missing_details import calibration_warnings, find_missing
from rig_agent.store.report_inputs import report_inputs_in
from rig_agent.store.reports import (
    IssuedReport,
    ReportFormat,
    check_issued_report,
    next_issue,
    read_issued_report,
)
from rig_agent.web.action_routes import REFUSALS
from rig_agent.web.file_routes import download, file_responses


class ReportOverview(BaseModel):
    """A campaign's issued reports, and what its next one would get, lack and warn of."""

    issued: list[IssuedReport]
    number: str
    revision: int
    language: Language
    missing: list[str]
    warnings: list[str]


class ReportCheck(BaseModel):
    text: str


def report_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api/reports", responses=REFUSALS)

    @routes.get("", operation_id="list_reports")
    def list_reports(campaign: Name | None = None) -> ReportOverview:
        """The issued test reports, and what is missing for the next."""
        with snapshot(operator.database) as db:
            inputs = report_inputs_in(db, campaign)
            number, revision = next_issue(db, inputs.campaign.name)
        return ReportOverview(
            issued=list(inputs.issued),
            number=number,
            revision=revision,
            language=inputs.lab.language,
            missing=[str(detail) for detail in find_missing(inputs)],
            warnings=calibration_warnings(inputs),
        )

    @routes.get(
        "/file", operation_id="fetch_report", response_class=Response, responses=file_responses("pdf", "html")
    )
    def fetch_report(
        number: Name, revision: Annotated[int | None, Query(ge=1)] = None, format: ReportFormat = "pdf"
    ) -> Response:
        """An issued report, byte for byte. Default: its last revision."""
        report, content = read_issued_report(operator.database, number, revision, format)
        return download(content, report.number, f"revision {report.revision}", format)

    @routes.get("/check", operation_id="check_report")
    def check_report(checksum: Annotated[str, Query(pattern="^[0-9a-fA-F]{64}$")]) -> ReportCheck:
        """Say which issued report has this SHA-256, and whether it has been replaced. Others are refused."""
        return ReportCheck(text=check_issued_report(operator.database, checksum))

    return routes
