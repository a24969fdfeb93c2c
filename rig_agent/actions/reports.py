"""Reports are written in a process of their own: matplotlib would stay in the agent's memory for weeks."""

import asyncio
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

from rig_agent.action_types import Receipt
from rig_agent.attribution import current_operator
from rig_agent.report_actions import IssueReport
from rig_agent.store.async_store import Store
from rig_agent.store.reports import IssuedReport, ReportFormat, save_report
from rig_agent.store.requests import StoredRequest

T = TypeVar("T")

_ONE_AT_A_TIME = Lock()


async def in_subprocess(work: Callable[[], T]) -> T:
    def run() -> T:
        with _ONE_AT_A_TIME, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
            return worker.submit(work).result()

    return await asyncio.to_thread(run)


def _write(database: Path, campaign: str, file_format: ReportFormat, **options: Any) -> bytes:
    from rig_agent.report import campaign_report

    return campaign_report(database, campaign, file_format, report_kind=options.pop("kind", None), **options)


def _prepare(
    database: Path, action: IssueReport, operator: str | None
) -> tuple[IssuedReport, dict[ReportFormat, bytes]]:
    from rig_agent.report.issuing import prepare_issue

    return prepare_issue(database, action, operator)


async def report_file(database: Path, campaign: str, file_format: ReportFormat, **options: Any) -> bytes:
    return await in_subprocess(partial(_write, database, campaign, file_format, **options))


async def issue(store: Store, action: IssueReport, request: StoredRequest) -> Receipt:
    report, files = await in_subprocess(partial(_prepare, store.path, action, current_operator()))
    return await store.write(lambda db: request.save_receipt(db, save_report(db, report, files)))
