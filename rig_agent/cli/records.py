"""`woehler import`, `export` and `backup`. All three work while an agent runs on the database."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError
from rig_agent.cli.operator_flag import OperatorFlag
from rig_agent.cli.reading_flags import ResultsFlags, shared_flags

app = typer.Typer()

Database = Annotated[Path, typer.Argument(metavar="DB", help="An agent's database, or its lab file.")]


def database_of(path: Path) -> Path:
    if path.suffix.lower() != ".toml":
        return path
    from rig_agent.lab import load_lab

    return load_lab(path).database


@app.command("import", epilog="Example: woehler import results.csv lab.toml")
@shared_flags
def import_(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Results (text or a workbook), or - for standard input.")
    ],
    into: Annotated[
        Path, typer.Argument(metavar="DB", help="A database, new or not, or the lab file that names it.")
    ],
    reading: ResultsFlags,
    operator: OperatorFlag = None,
) -> None:
    """Add a file's results to a campaign: all of them or none, and none twice."""
    from rig_agent.actions import ImportResults
    from rig_agent.lab import load_lab
    from rig_agent.lab.stored_campaigns import lab_in_force
    from rig_agent.store.importing import import_into
    from rig_agent.store.reading import choose_campaign

    name = reading.campaign
    if name is not None and not (name.strip() == name and name.isprintable() and 0 < len(name) <= 100):
        raise InputError("--campaign is no name. Give up to 100 characters, without spaces at its ends.")
    if into.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{into} is no name for a database. Give the results first, and then the database.")
    if into.suffix.lower() != ".toml":
        print(
            import_into(
                into, ImportResults.of(name, replace(reading, campaign=None).read(file), reading.ratio)
            )
        )
        return
    lab = lab_in_force(load_lab(into))
    campaign = lab.campaigns[choose_campaign(list(lab.campaigns), name)]
    action = ImportResults.of(campaign.name, replace(reading, campaign=None).read(file), reading.ratio)
    print(import_into(lab.database, action, (campaign.unit, campaign.plan)))


@app.command(epilog="Example: woehler export lab.db -o results.xlsx")
def export(
    database: Database,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv or .xlsx file. Default: standard output.")
    ] = None,
    campaign: Annotated[str | None, typer.Option(help="Needed when the database holds several.")] = None,
    events: Annotated[bool, typer.Option("--events", help="The event log instead, as CSV.")] = False,
    samples: Annotated[
        int | None, typer.Option(min=1, max=2**62, metavar="RUN", help="One run's readings instead, as CSV.")
    ] = None,
) -> None:
    """Write a campaign's finished runs as a results file."""
    from fatigue_core.files.saving import save
    from rig_agent.store import read_campaign
    from rig_agent.store.export import events_csv, export_csv, export_xlsx, samples_csv

    database, kind = database_of(database), output.suffix.lower() if output else ".csv"
    if events and samples is not None:
        raise InputError("--events and --samples are two tables. Ask for one at a time.")
    if kind != ".csv" and (kind != ".xlsx" or events or samples is not None):
        raise InputError(f"{output}: end the name in .csv or, for results, in .xlsx.")
    if events:
        content = events_csv(database, campaign).encode()
    elif samples is not None:
        content = samples_csv(database, samples).encode()
    else:
        record = read_campaign(database, campaign)
        content = export_xlsx(record) if kind == ".xlsx" else export_csv(record).encode()
        if left_out := [str(run.id) for run in record.records if run.under_way]:
            print(f"Left out, as not finished: run {', '.join(left_out)}.", file=sys.stderr)
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        save(output, content)
        print(f"Wrote {output}.", file=sys.stderr)


@app.command(epilog="Example: woehler backup lab.db lab-2026-03-01.db")
def backup(
    database: Database, copy: Annotated[Path, typer.Argument(help="A new file; nothing is replaced.")]
) -> None:
    """Copy one moment of a database into a single file, and check the copy."""
    from rig_agent.store import back_up

    database = database_of(database)
    back_up(database, copy)
    print(f"Copied {database} to {copy}, and checked the copy.")
