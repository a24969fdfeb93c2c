"""`woehler compare`: is one series stronger than another, and by how much?"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fatigue_core.fitted import check_quantile
from fatigue_core.runs import Use
from rig_agent.cli import model_flags as flags
from rig_agent.cli.compare_sources import ComparedFlags, read_sources, with_names
from rig_agent.cli.printing import print_json, print_paragraph, print_table
from rig_agent.cli.reading_flags import shared_flags
from rig_agent.cli.report import parse_detail
from rig_agent.languages import Language

if TYPE_CHECKING:
    from fatigue_core.comparison import SeriesComparison

app = typer.Typer()

_WIDEST = 110  # in a wider table, each interval goes under its value


@app.command(epilog="Example: woehler compare as-welded.csv peened.csv --at 2e6 -o comparison.pdf")
@shared_flags
def compare(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Results files, databases or lab files. The first series is the reference.",
        ),
    ],
    reading: ComparedFlags,
    at: Annotated[
        list[float] | None,
        typer.Option(
            metavar="CYCLES",
            help="A life to compare at. Repeatable. Default: the plans' or 2e6, if the results reach it.",
        ),
    ] = None,
    probability: Annotated[
        float, typer.Option(metavar="P", help="Probability of failure of the strengths compared.")
    ] = 0.5,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="The series to compare with, in place of the first.")
    ] = None,
    name: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A name for each series, in order. Repeatable.")
    ] = None,
    measure: flags.MeasureFlag = None,
    use: Annotated[Use | None, typer.Option(help="Runs in the fits (each plan's, or all).")] = None,
    families: flags.Families = None,
    model: flags.FieldAlone = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the curves and ratios as .png, .svg or .pdf.")
    ] = None,
    haigh_plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the Haigh diagram of several stress ratios.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", "--report", metavar="OUT", help="Report: OUT.html or OUT.pdf. Repeatable."
        ),
    ] = None,
    language: Annotated[Language, typer.Option(help="Of the report: English or German.")] = "en",
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="Title of the report.")] = None,
    detail: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=TEXT", help="A line for its first page, as in Order=4711. Repeatable."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Seed of the fits (the plans', or 0).")
    ] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Compare series or campaigns: the ratio of their strengths, their slope and scatter, and mean stress."""
    from rig_agent.store.compared_campaigns import compare_with_plans

    for life in at or [1.0]:
        check_quantile(life, probability)
    averaged, details = flags.family_names(families, model), list(map(parse_detail, detail or ()))
    _check_outputs(files, [path for path in (plot, haigh_plot) if path], output or [])
    series = with_names(read_sources(files, reading), name or [], reference)
    found = compare_with_plans(
        series,
        at or (),
        probability=probability,
        ratio=reading.ratio,
        measure=measure,
        use=use,
        families=averaged,
        seed=seed,
    )
    _save_figures(found, plot, haigh_plot)
    if output:
        from rig_agent.report.comparison import write_comparison_report

        chosen = [("reference", reference), ("use", use), *(("name", one) for one in name or ())]
        arguments = [*(Path(file).name for file in files), *reading.as_arguments()]
        arguments += [f"--{flag}={value}" for flag, value in chosen if value]
        write_comparison_report(
            found, output, language=language, title=title, details=details, arguments=arguments
        )
    if as_json:
        print_json(found.to_dict())
        return
    _print_comparison(found)
    if written := [str(path) for path in (plot, haigh_plot, *(output or ())) if path]:
        print(f"\nWrote {' and '.join(written)}.")


def _check_outputs(files: list[str], figures: list[Path], reports: list[Path]) -> None:
    flags.check_outputs(files, [*figures, *reports])
    if figures or reports:
        from fatigue_core.figures.style import format_of
        from rig_agent.report.write import check_report_path

        for path in figures:
            format_of(path)
        for path in reports:
            check_report_path(path)


def _save_figures(found: "SeriesComparison", plot: Path | None, haigh_plot: Path | None) -> None:
    if plot or haigh_plot:
        from fatigue_core.figures import save_figure, series_figure, series_haigh_figure

        # The one that may be refused comes first, so that a refusal leaves no file.
        for path, draw in ((haigh_plot, series_haigh_figure), (plot, series_figure)):
            if path:
                save_figure(draw(found), path)


def _print_comparison(found: "SeriesComparison") -> None:
    from fatigue_core.comparison.tables import comparison_tables

    print_paragraph(found.sentence.replace(" %", "\xa0%"), gap=True)
    for table in comparison_tables(found):
        rows = [[cell.text + f" ({cell.detail})" * bool(cell.detail) for cell in row] for row in table.rows]
        if sum(3 + max(map(len, column)) for column in zip(table.headings, *rows, strict=True)) > _WIDEST:
            rows = [[f"{cell.text}\n{cell.detail}".rstrip() for cell in row] for row in table.rows]
        print_table(table.note, table.headings, rows, table.words)
    for number, warning in enumerate(found.warnings):
        print_paragraph(f"Warning: {warning}", gap=not number)
