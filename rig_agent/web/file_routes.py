"""The routes that read the database or a file: results in and out, the report, and forces."""

import asyncio
import re
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from fatigue_core.files import Results, parse_results
from fatigue_core.files.hints import DecimalMark, StressKind
from fatigue_core.messages import json_spelling, use_spelling
from rig_agent.actions import ImportResults, Name, Operator, Positive, Receipt
from rig_agent.actions.reports import report_file
from rig_agent.languages import Language
from rig_agent.report_actions import ReportKind
from rig_agent.store import read_campaign
from rig_agent.store.export import export_csv, export_xlsx
from rig_agent.web.action_routes import REFUSALS, IdempotencyKey
from rig_agent.web.forces_route import add_forces_route

MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "pdf": "application/pdf",
}
_BYTES = {"schema": {"type": "string", "format": "binary"}}
_FILE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": _BYTES}}}


class ReadOptions(BaseModel):
    """How to read a file that leaves it open. Each is the flag of the same name of `woehler import`."""

    model_config = ConfigDict(extra="forbid")

    filename: str = Field(default="upload", min_length=1, max_length=255)
    stress: StressKind | None = None
    stress_column: str | None = None
    cycles_column: str | None = None
    outcome_column: str | None = None
    specimen_column: str | None = None
    outcome: list[str] = Field(default=[])
    runout_cycles: Positive | None = None
    ratio: float | None = None
    unit: str | None = None
    cycles_scale: Positive | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None


class Upload(ReadOptions):
    campaign: Name | None = None


class Preview(BaseModel):
    """How a file reads."""

    text: str
    warnings: list[str]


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
    one_upload = asyncio.Lock()

    async def read(request: Request, reading: ReadOptions) -> Results:
        hints = reading.model_dump(exclude={"filename", "campaign"}, exclude_defaults=True)
        content = await request.body()
        async with one_upload:
            with use_spelling(json_spelling):
                return await asyncio.to_thread(parse_results, content, reading.filename, **hints)

    @routes.post("/results/preview", operation_id="preview_results", openapi_extra=_FILE_BODY)
    async def preview_results(request: Request, reading: Annotated[ReadOptions, Query()]) -> Preview:
        """Say how a results file would be read. Nothing is stored."""
        results = await read(request, reading)
        return Preview(text=results.summary, warnings=list(results.warnings))

    @routes.post("/results", operation_id="upload_results", openapi_extra=_FILE_BODY)
    async def upload_results(
        request: Request, upload: Annotated[Upload, Query()], key: IdempotencyKey = None
    ) -> Receipt:
        """Add the results that the campaign lacks: all of them or, if any is refused, none."""
        results = await read(request, upload)
        receipt = await operator.perform(ImportResults.of(upload.campaign, results), key)
        return receipt.model_copy(
            update={"text": "\n".join([results.summary, *results.warnings, receipt.text])}
        )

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
    ) -> Response:
        """The report, as `woehler report` writes it: a test report is a draft. It takes some seconds."""
        record = await asyncio.to_thread(read_campaign, operator.database, campaign)
        content = await report_file(operator.database, record.name, format, language=language, kind=kind)
        return download(content, record.name, "report", format)

    add_forces_route(routes, operator)

    return routes
