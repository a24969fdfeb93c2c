"""`woehler reports`: the test reports that were issued. All of it works while an agent runs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError
from rig_agent.cli.records import Database, database_of

app = typer.Typer()
reports = typer.Typer(
    help="List, fetch and check issued test reports. `woehler report --issue` issues one.",
    epilog="Example: woehler reports list lab.toml",
    no_args_is_help=True,
)
app.add_typer(reports, name="reports")

_AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@reports.command("list", epilog="Example: woehler reports list lab.toml")
def list_(
    database: Database,
    campaign: Annotated[str | None, typer.Option(help="Only the reports on this one.")] = None,
    as_json: _AsJson = False,
) -> None:
    """List every issued revision, with its checksum."""
    from rig_agent.store.report_inputs import day_of
    from rig_agent.store.reports import issued_reports

    issued = issued_reports(database_of(database), campaign)
    if as_json:
        print(json.dumps({"reports": [one.to_dict() for one in issued]}, indent=2))
        return
    for one in issued:
        by = f" by {one.operator}" * bool(one.operator)
        print(f"{one.number}, revision {one.revision} ({one.campaign}, {one.language}): {day_of(one.ts)}{by}")
        print(
            *(f"  SHA-256 of the {name.upper()}: {digest}" for name, digest in one.checksums.items()),
            sep="\n",
        )
    if not issued:
        print("No report has been issued.")


@reports.command(epilog="Example: woehler reports missing lab.toml --campaign welds")
def missing(
    database: Database,
    campaign: Annotated[str | None, typer.Option(help="Needed when the database holds several.")] = None,
) -> None:
    """List the details that a test report would lack, and how to supply each."""
    from rig_agent.lab import load_lab
    from rig_agent.store.missing_details import missing_details

    lab = load_lab(database).details if database.suffix.lower() == ".toml" else None
    print("\n".join(map(str, missing_details(database_of(database), campaign, lab))) or "Nothing is missing.")


@reports.command(epilog="Example: woehler reports fetch lab.toml 2026-004 -o report.pdf")
def fetch(
    database: Database,
    number: Annotated[str, typer.Argument(help="The report's number.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="OUT.pdf or OUT.html.")],
    revision: Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: the last.")] = None,
) -> None:
    """Write an issued report again, byte for byte."""
    from fatigue_core.files.saving import save
    from rig_agent.report.write import check_report_path
    from rig_agent.store.reports import read_issued_report

    report, content = read_issued_report(database_of(database), number, revision, check_report_path(output))
    save(output, content)
    print(f"Wrote {report}, to {output}. It matches its checksum.")


@reports.command(epilog="Example: woehler reports check lab.toml report.pdf")
def check(database: Database, file: Annotated[Path, typer.Argument(help="A PDF or HTML file.")]) -> None:
    """Say which issued report a file is. Exits 2 if it is none, or has been changed."""
    from rig_agent.store.reports import check_issued_report

    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check its name.") from None
    print(check_issued_report(database_of(database), content))
