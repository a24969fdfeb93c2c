"""The commands of `woehler operate` that upload results, and issue and download reports."""

from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError
from fatigue_core.files.limits import RESULTS
from rig_agent.cli.operate_flags import (
    DEFAULT_URL,
    Campaign,
    RequestKey,
    Url,
    act,
    agent_at,
    print_receipt,
)
from rig_agent.cli.reading_flags import ResultsFlags, shared_flags
from rig_agent.languages import Language

commands = typer.Typer()


@commands.command(epilog="Example: woehler operate upload results.xlsx")
@shared_flags
def upload(
    file: Annotated[Path, typer.Argument(help="Results, as text or a workbook.")],
    reading: ResultsFlags,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Add those results of a file that a campaign lacks."""
    print_receipt(
        agent_at(url).act(
            "results", key, {"filename": file.name, **reading.request()}, RESULTS.read_file(file)
        )
    )
    reading.save()


ReportLanguage = Annotated[Language | None, typer.Option(help="Of the report. Default: the lab's, or en.")]


@commands.command(epilog="Example: woehler operate download report.pdf")
def download(
    file: Annotated[Path, typer.Argument(help="Results end in .csv or .xlsx, the report in .html or .pdf.")],
    campaign: Campaign = None,
    language: ReportLanguage = None,
    number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Fetch the issued report with this number.")
    ] = None,
    revision: Annotated[
        int | None, typer.Option(metavar="N", help="Its revision. Default: the last.")
    ] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Save a campaign's results or its report."""
    from fatigue_core.files.saving import save

    suffix = file.suffix.lower().removeprefix(".")
    path = {"csv": "results", "xlsx": "results", "html": "report", "pdf": "report"}.get(suffix)
    if path is None:
        raise InputError(
            f"{file}: end the name in .csv or .xlsx for the results, .html or .pdf for the report."
        )
    if number is not None:
        answer = agent_at(url).get("reports/file", number=number, revision=revision, format=suffix)
    elif revision is not None:
        raise InputError("--revision is that of an issued report. Give its --number too.")
    else:
        answer = agent_at(url).get(path, campaign=campaign, format=suffix, language=language)
    save(file, answer.content)
    print(f"Saved the {path} as {file}.")


@commands.command("issue-report", epilog="Example: woehler operate issue-report --language de")
def issue_report(
    campaign: Campaign = None,
    language: ReportLanguage = None,
    number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Default: the campaign's last, or the year's next.")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it replaces the last revision.")] = "",
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Issue it with missing details listed as not recorded.")
    ] = False,
    key: RequestKey = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Issue the campaign's test report. `download --number` fetches it."""
    named = {"campaign": campaign, "language": language, "number": number, "reason": reason}
    act(url, "issue-report", key, **named, allow_missing=allow_missing)
