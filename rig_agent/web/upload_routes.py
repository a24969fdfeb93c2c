"""The routes that take a results file: its table, how it reads, and adding its results."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from fatigue_core.errors import InputError
from fatigue_core.files import parse_results
from fatigue_core.files.hints import DecimalMark, Hints, Logarithms, StressKind
from fatigue_core.files.preview import TablePreview, preview_table
from fatigue_core.files.selection import some_of
from fatigue_core.messages import json_spelling, option, use_spelling
from rig_agent.actions import ImportResults, Name, Operator, Positive, Receipt
from rig_agent.store.column_choices import read_column_choices
from rig_agent.web.action_routes import IdempotencyKey

T = TypeVar("T")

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
    header_row: int | None = Field(default=None, ge=0)
    cells: str | None = None
    ratio_column: str | None = None
    min_column: str | None = None
    runout_column: str | None = None
    log10: Logarithms | None = None
    where: list[str] = Field(default=[])
    series: list[str] = Field(default=[])
    columns: Name | None = Field(default=None, description="A saved choice. The other options override it.")


class Upload(ReadOptions):
    campaign: Name | None = None
    save_columns: Name | None = Field(default=None, description="Save the options under this name.")


class Preview(BaseModel):
    """How a file reads."""

    text: str
    warnings: list[str]


def add_upload_routes(routes: APIRouter, operator: Operator) -> None:
    one_upload = asyncio.Lock()

    async def hints_of(options: ReadOptions) -> dict[str, Any]:
        given = options.model_dump(include=set(Hints.__annotations__), exclude_defaults=True)
        if options.columns is None:
            return given
        saved = await asyncio.to_thread(read_column_choices, operator.database)
        if options.columns not in saved:
            known = f"Choose one of {some_of(saved)}" if saved else f"Save one with {option('save_columns')}"
            raise InputError(
                f"No choice of columns is saved as {options.columns!r}. {known}.", code="invalid_option"
            )
        return saved[options.columns] | given

    async def read(reader: Callable[..., T], request: Request, name: str, hints: dict[str, Any]) -> T:
        content = await request.body()
        async with one_upload:
            with use_spelling(json_spelling):
                return await asyncio.to_thread(reader, content, name, **hints)

    @routes.post("/results/table/preview", operation_id="show_table", openapi_extra=_FILE_BODY)
    async def show_table(request: Request, reading: Annotated[ReadOptions, Query()]) -> TablePreview:
        """Give a file's first rows and each column's role, even if it cannot be read. Nothing is stored."""
        return await read(preview_table, request, reading.filename, await hints_of(reading))

    @routes.post("/results/preview", operation_id="preview_results", openapi_extra=_FILE_BODY)
    async def preview_results(request: Request, reading: Annotated[ReadOptions, Query()]) -> Preview:
        """Say how a results file would be read. Nothing is stored."""
        results = await read(parse_results, request, reading.filename, await hints_of(reading))
        return Preview(text=results.summary, warnings=list(results.warnings))

    @routes.post("/results", operation_id="upload_results", openapi_extra=_FILE_BODY)
    async def upload_results(
        request: Request, upload: Annotated[Upload, Query()], key: IdempotencyKey = None
    ) -> Receipt:
        """Add the results that the campaign lacks: all of them or, if any is refused, none."""
        hints = await hints_of(upload)
        results = await read(parse_results, request, upload.filename, hints)
        action = ImportResults.of(upload.campaign, results, hints.get("ratio"))
        if upload.save_columns is not None:
            action = action.model_copy(update={"column_choice": (upload.save_columns, hints)})
        receipt = await operator.perform(action, key)
        return receipt.model_copy(
            update={"text": "\n".join([results.summary, *results.warnings, receipt.text])}
        )

    @routes.get("/column-choices", operation_id="column_choices")
    def column_choices() -> dict[str, dict[str, Any]]:
        """The saved ways to read a file, by name. Each is what the file of `--columns` holds."""
        return read_column_choices(operator.database)
