"""The routes that read the database or a file: results in and out, the report, and forces."""

import asyncio
import re
from typing import Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Response

from fatigue_core.standards.names import StandardName
from rig_agent.actions import Name, Operator
from rig_agent.actions.reports import report_file
from rig_agent.languages import Language
from rig_agent.report_actions import ReportKind
from rig_agent.store import read_campaign
from rig_agent.store.export import export_csv, export_xlsx
from rig_agent.web.action_routes import REFUSALS
from rig_agent.web.forces_route import add_forces_route
from rig_agent.web.upload_routes import add_upload_routes

MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "pdf": "application/pdf",
}
_BYTES = {"schema": {"type": "string", "format": "binary"}}


def download(content: bytes, campaign: str, what: str, suffix: str) -> Response:
    stem = re.sub(r"\W+", "-", f"{campaign} {what}").strip("-")
    plain = re.sub(r"[^A-Za-z0-9_]+", "-", stem).strip("-")
    names = f"filename=\"{plain}.{suffix}\"; filename*=UTF-8''{quote(stem)}.{suffix}"
    disposition = {"Content-Disposition": f"attachment; {names}"}
    return Response(content, media_type=MEDIA_TYPES[suffix], headers=disposition)


def file_responses(*suffixes: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"description": "The file", "content": {MEDIA_TYPES[suffix]: _BYTES for suffix in suffixes}}}


def document_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api", responses=REFUSALS)

    add_upload_routes(routes, operator)

    # Plain functions run in a thread, away from the polling.
    @routes.get(
        "/results",
        operation_id="download_results",
        response_class=Response,
        responses=file_responses("csv", "xlsx"),
    )
    def download_results(campaign: Name | None = None, format: Literal["csv", "xlsx"] = "csv") -> Response:
        """The finished runs, as `woehler export` gives them."""
        record = read_campaign(operator.database, campaign)
        content = export_csv(record).encode() if format == "csv" else export_xlsx(record)
        return download(content, record.name, "results", format)

    @routes.get(
        "/report",
        operation_id="download_report",
        response_class=Response,
        responses=file_responses("html", "pdf"),
    )
    async def download_report(
        campaign: Name | None = None,
        format: Literal["html", "pdf"] = "html",
        language: Language | None = None,
        kind: ReportKind | None = None,
        standard: StandardName | None = None,
    ) -> Response:
        """The report, as `woehler report` writes it: a test report is a draft. It takes some seconds."""
        record = await asyncio.to_thread(read_campaign, operator.database, campaign)
        content = await report_file(
            operator.database, record.name, format, language=language, kind=kind, standard=standard
        )
        return download(content, record.name, "report", format)

    add_forces_route(routes, operator)

    return routes
