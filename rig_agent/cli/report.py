"""`woehler report`: the report that a lab hands in."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fatigue_core.errors import InputError
from fatigue_core.fitted import check_confidence
from fatigue_core.measures import MeasureName
from fatigue_core.runs import Use
from rig_agent.cli.model_flags import (
    Families,
    FieldAlone,
    Shear,
    Standard,
    errors_about,
    family_names,
    progress_bar,
)
from rig_agent.cli.operator_flag import OperatorFlag
from rig_agent.cli.reading_flags import ResultsFile, ResultsFlags, shared_flags
from rig_agent.cli.related_flag import RelatedFlag, load_related
from rig_agent.languages import Language

app = typer.Typer()

_LONGEST_NAME, _LONGEST_TEXT = 40, 500


def parse_detail(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (0 < len(name) <= _LONGEST_NAME and 0 < len(value) <= _LONGEST_TEXT):
        raise InputError(
            f"--detail is {text[:60]!r}. Give a name of up to {_LONGEST_NAME} letters, then = and a text of "
            f"up to {_LONGEST_TEXT}, as in Material=S355."
        )
    return name, value


def _print_cautions(warnings: Sequence[str], missing: Sequence[str]) -> None:
    for label, texts in (("Warning", warnings), ("Missing", missing)):
        for text in texts:
            print(f"{label}: {text}", file=sys.stderr)


@app.command(epilog="Example: woehler report results.csv -o report.pdf --at 5e6")
@shared_flags
def report(
    file: ResultsFile,
    reading: ResultsFlags,
    output: Annotated[
        list[Path], typer.Option("--output", "-o", metavar="OUT", help="OUT.html or OUT.pdf. Repeatable.")
    ],
    at: Annotated[
        float | None, typer.Option(metavar="CYCLES", help="Life of the strength (the plan's, or 2e6).")
    ] = None,
    probability: Annotated[
        float | None, typer.Option(metavar="P", help="Its probability of failure (the plan's, or 0.05).")
    ] = None,
    confidence: Annotated[
        float | None,
        typer.Option(metavar="C", help="Confidence of its characteristic value (the plan's, or 0.95)."),
    ] = None,
    use: Annotated[Use | None, typer.Option(help="Runs in the fit (the plan's, or all).")] = None,
    families: Families = None,
    model: FieldAlone = None,
    related: RelatedFlag = None,
    required_strength: Annotated[
        float | None, typer.Option(metavar="X", help="Give a verdict on this level (the plan's, or none).")
    ] = None,
    detail_category: Annotated[
        float | None,
        typer.Option(metavar="X", help="In its place: this range in MPa, as the 5 % strength at 2e6 cycles."),
    ] = None,
    standard: Standard = None,
    shear: Shear = False,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Title (the name of the campaign or the file).")
    ] = None,
    detail: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=TEXT", help="A line for the first page, as in Material=S355. Repeatable."),
    ] = None,
    bootstrap: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replicates of the goodness-of-fit tests (39); 0 for none."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Seed of the fits (the plan's, or 0).")
    ] = None,
    measure: Annotated[
        MeasureName | None, typer.Option(help="In which levels are stated (the campaign's, or range).")
    ] = None,
    language: Annotated[Language | None, typer.Option(help="English or German (the lab's, or en).")] = None,
    kind: Annotated[
        Literal["test", "statistical"] | None,
        typer.Option(
            help="The customer's test report, or its statistical annex alone (test, if the campaign names a "
            "customer or an order)."
        ),
    ] = None,
    issue: Annotated[
        bool, typer.Option("--issue", help="Issue the test report, and keep it in the database.")
    ] = False,
    number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Its number (the campaign's last, or the year's next).")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it replaces the last revision.")] = "",
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Issue it with missing details listed as not recorded.")
    ] = False,
    operator: OperatorFlag = None,
) -> None:
    """Write a report on a results file, or on a campaign of a database or lab file, as HTML or PDF."""
    from rig_agent.report.issuing import issue_report
    from rig_agent.report.write import check_report_path, write_report

    if not issue and (number or reason or allow_missing):
        raise InputError("--number, --reason and --allow-missing are for an issued report. Add --issue.")
    if issue and kind == "statistical":
        raise InputError("Only a test report is issued. Leave out --kind, or --issue.")
    for path in output:
        check_report_path(path)
    details = tuple(map(parse_detail, detail or ()))
    averaged = family_names(families, model)
    if confidence is not None:
        check_confidence(confidence)
    lab = None
    if file.lower().endswith(".toml"):
        from rig_agent.lab import load_lab

        setup = load_lab(file)
        file, lab = str(setup.database), setup.details
    loaded = reading.load(file)
    options: dict[str, Any] = {
        "cycles": at,
        "probability": probability,
        "confidence": confidence,
        "use": use,
        "seed": seed,
        "families": averaged,
        "related": load_related(related, reading, loaded) if related else None,
        "required_strength": required_strength,
        "detail_category": detail_category,
        "title": title,
        "details": details,
        "bootstrap": bootstrap,
        "standard": standard,
        "shear": shear,
        "measure": measure,
        "language": language,
        "lab": lab,
        "campaign": loaded.campaign and loaded.campaign.name,
        **({"ratio": reading.ratio} if loaded.campaign else reading.hints()),
    }
    wrote = f"Wrote {' and '.join(map(str, output))}."
    with errors_about(loaded.results.source), progress_bar("Testing the fit") as progress:
        if issue and loaded.campaign:
            issuing: dict[str, Any] = {"number": number, "reason": reason, "allow_missing": allow_missing}
            issued = issue_report(file, output, operator=operator, progress=progress, **issuing, **options)
            _print_cautions(issued.warnings, issued.missing)
            print(f"Issued {issued}. SHA-256 of the PDF: {issued.checksums['pdf']}\n{wrote}")
            return
        source = file if loaded.campaign else loaded.results
        document = write_report(source, output, kind="test" if issue else kind, progress=progress, **options)
    _print_cautions(
        [one for one in document.warnings if one not in loaded.results.warnings], document.missing
    )
    print(f"{document.verdict}\n{wrote}" + " It is a draft: --issue issues it." * bool(document.draft))
