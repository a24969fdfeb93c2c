"""Issued reports. Each is kept as it was handed over, with its SHA-256 checksum, and is never changed."""

import hashlib
import json
import os
import re
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from rig_agent.store.events import log_event
from rig_agent.store.files import snapshot
from rig_agent.store.reading import choose_campaign, names_in, to_json

ReportFormat = Literal["html", "pdf"]
_MEDIA_TYPES: dict[ReportFormat, str] = {"pdf": "application/pdf", "html": "text/html"}


@dataclass(frozen=True)
class IssuedReport:
    """One revision of a test report. `checksums` has the SHA-256 of its file in each format.

    `missing` are the details that it lacked, and `reason` says why it replaced the revision before.
    """

    campaign: str
    number: str
    revision: int
    language: str
    ts: float
    operator: str | None
    reason: str
    missing: tuple[str, ...]
    warnings: tuple[str, ...]
    checksums: dict[str, str]

    def __str__(self) -> str:
        return f"report {self.number}, revision {self.revision}"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def reports_in(db: Database, campaign: str | None = None) -> list[IssuedReport]:
    found: dict[tuple[str, str], IssuedReport] = {}
    formats = {media_type: name for name, media_type in _MEDIA_TYPES.items()}
    for name, number, revision, language, ts, operator, text, media_type, digest in db.execute(
        "SELECT name, number, revision, language, ts, operator, details, media_type, checksum FROM reports "
        "JOIN campaigns ON campaigns.id = campaign_id WHERE name = coalesce(?, name) ORDER BY reports.id",
        [campaign],
    ):
        details = json.loads(text)
        report = IssuedReport(
            *(name, number, int(revision), language, ts, operator),
            *(details["reason"], tuple(details["missing"]), tuple(details["warnings"]), {}),
        )
        found.setdefault((number, revision), report).checksums[formats[media_type]] = digest
    return list(found.values())


def next_issue(db: Database, campaign: str, number: str | None = None) -> tuple[str, int]:
    """The number and the revision that the campaign's next report gets.

    Without a `number`, it keeps that of its last report, or else takes the year's next, as in 2026-004.
    """
    issued = reports_in(db)
    number = number or next((one.number for one in reversed(issued) if one.campaign == campaign), None)
    if number is None:
        year = time.gmtime().tm_year
        taken = [int(found[1]) for one in issued if (found := re.fullmatch(rf"{year}-(\d+)", one.number))]
        number = f"{year}-{max(taken, default=0) + 1:03d}"
    earlier = [one for one in issued if one.number == number]
    if earlier and earlier[0].campaign != campaign:
        raise InputError(
            f"Report {number} is on campaign {earlier[0].campaign!r}. Give another {option('number')}.",
            code="report_number_taken",
        )
    return number, len(earlier) + 1


def save_report(db: Database, report: IssuedReport, files: Mapping[ReportFormat, bytes]) -> str:
    """Call this within a transaction."""
    if next_issue(db, report.campaign, report.number) != (report.number, report.revision):
        raise InputError(f"Someone else has just issued {report}. Issue it again for the next revision.")
    details = to_json({"reason": report.reason, "missing": report.missing, "warnings": report.warnings})
    for name, content in files.items():
        db.execute(
            "INSERT INTO reports "
            "(campaign_id, number, revision, language, ts, operator, details, media_type, checksum, content) "
            "VALUES ((SELECT id FROM campaigns WHERE name = ?), ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [
                *(report.campaign, report.number, report.revision, report.language, report.ts),
                *(report.operator, details, _MEDIA_TYPES[name], checksum(content), content),
            ],
        )
    text = f"Issued {report}. SHA-256 of the PDF: {report.checksums['pdf']}."
    log_event(db, "report_issued", text, campaign=report.campaign, details={"reason": report.reason or None})
    return text


def issued_reports(path: str | os.PathLike[str], campaign: str | None = None) -> list[IssuedReport]:
    """Every revision of every report in a database, or those on one campaign, the oldest first."""
    with snapshot(Path(path)) as db:
        return reports_in(db, campaign and choose_campaign(names_in(db), campaign))


def read_issued_report(
    path: str | os.PathLike[str], number: str, revision: int | None = None, file_format: ReportFormat = "pdf"
) -> tuple[IssuedReport, bytes]:
    """A report and its file, as issued; by default the last revision. Refuses a damaged file."""
    with snapshot(Path(path)) as db:
        found = [one for one in reports_in(db) if one.number == number and revision in (None, one.revision)]
        if not found:
            name = number if revision is None else f"{number}, revision {revision}"
            raise InputError(
                f"There is no report {name}. Take one from the list of issued reports.", code="unknown_report"
            )
        (content,) = db.execute(
            "SELECT CAST(content AS BLOB) FROM reports WHERE number = ? AND revision = ? AND media_type = ?",
            [number, str(found[-1].revision), _MEDIA_TYPES[file_format]],
        ).fetchone()
    if checksum(content) != found[-1].checksums[file_format]:
        raise InputError(
            f"The stored file of {found[-1]}, does not match its checksum. Take it from a backup.",
            code="damaged_report",
        )
    return found[-1], bytes(content)


def check_issued_report(path: str | os.PathLike[str], content: bytes | str) -> str:
    """Say which issued report a file is, and whether it has been replaced. Refuses any other file.

    `content` is the file's bytes, or their SHA-256 in hexadecimal.
    """
    digest = content.lower() if isinstance(content, str) else checksum(content)
    issued = issued_reports(path)
    for report in issued:
        if digest in report.checksums.values():
            last = max(one.revision for one in issued if one.number == report.number)
            state = "It is the latest." if last == report.revision else f"Revision {last} has replaced it."
            return f"This is {report}, on campaign {report.campaign}, unchanged. {state}"
    raise InputError(
        f"No issued report has this file's checksum, {digest}. It is a draft, was changed, or comes from "
        "another database.",
        code="report_not_issued",
    )
