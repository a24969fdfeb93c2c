"""Issuing a test report: it gets its number and revision, and is kept in the database."""

import io
import time
from collections.abc import Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fatigue_core.errors import InputError
from fatigue_core.files.saving import save
from fatigue_core.messages import option
from rig_agent.attribution import acting_as, current_operator, operator_name
from rig_agent.report.customer_report.compose import ReportIssue
from rig_agent.report.write import FilePath, check_report_path, write_report
from rig_agent.report_actions import IssueReport
from rig_agent.store.files import as_store_error, open_to_write, snapshot, transaction
from rig_agent.store.reading import choose_campaign, names_in
from rig_agent.store.reports import IssuedReport, ReportFormat, checksum, next_issue, save_report


def prepare_issue(
    database: Path, action: IssueReport, operator: str | None, **options: Any
) -> tuple[IssuedReport, dict[ReportFormat, bytes]]:
    """The report and its files, not yet stored. It takes seconds of CPU."""
    with snapshot(database) as db:
        campaign = choose_campaign(names_in(db), action.campaign)
        number, revision = next_issue(db, campaign, action.number)
    issue = ReportIssue(number, revision, time.time(), operator, action.reason, action.allow_missing)
    buffers: dict[ReportFormat, io.BytesIO] = {"pdf": io.BytesIO(), "html": io.BytesIO()}
    document = write_report(
        database, buffers, campaign=campaign, kind="test", language=action.language, issue=issue, **options
    )
    files = {name: buffer.getvalue() for name, buffer in buffers.items()}
    report = IssuedReport(
        *(campaign, number, revision, document.language, issue.ts, operator, action.reason),
        missing=tuple(document.missing),
        warnings=tuple(document.warnings),
        checksums={name: checksum(content) for name, content in files.items()},
    )
    return report, files


def issue_report(
    database: FilePath,
    output: FilePath | Sequence[FilePath] = (),
    *,
    campaign: str | None = None,
    number: str | None = None,
    reason: str = "",
    language: str | None = None,
    allow_missing: bool = False,
    operator: str | None = None,
    **options: Any,
) -> IssuedReport:
    """Issue a campaign's test report, keep it as PDF and HTML, and write it to `output` if that is given.

    - `number`: by default that of the campaign's last report, or else the year's next, as in 2026-004.
      A number that was issued before gets its next revision, and `reason` says why.
    - `allow_missing`: otherwise a report with `missing_details` is refused. It then lists them.
    - `operator`: who issues it. `options` are those of `write_report`.

    It works while an agent runs on the database.
    """
    path, operator = Path(database), operator_name(operator) or current_operator()
    names = [output] if isinstance(output, str | PathLike) else output
    formats = {name: check_report_path(name) for name in names}
    given = {"number": number, "reason": reason, "language": language, "allow_missing": allow_missing}
    try:
        action = IssueReport.model_validate({"campaign": campaign, **given})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{option(str(first['loc'][0]))} cannot be used. {first['msg']}.") from None
    report, files = prepare_issue(path, action, operator, **options)
    with acting_as(operator), closing(open_to_write(path)) as db, as_store_error(path), transaction(db):
        save_report(db, report, files)
    for name, file_format in formats.items():
        try:
            save(name, files[file_format])
        except InputError as error:
            raise error.within(f"Issued and kept {report}; fetch it instead of issuing it again. ") from None
    return report
