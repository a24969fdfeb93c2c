"""`woehler study`: what a plan will yield, beside the fixed plan and the staircase."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fatigue_core.errors import InputError
from rig_agent.cli.model_flags import AsJson, check_outputs, progress_bar
from rig_agent.cli.plan_flags import OptionalResultsFile, PlanFlags, number_list
from rig_agent.cli.printing import print_json, print_paragraph, print_table
from rig_agent.cli.reading_flags import ResultsFlags, shared_flags
from rig_agent.cli.related_flag import RelatedFlag, load_related

if TYPE_CHECKING:
    from planner.study import Row, StudyResult

app = typer.Typer()


@app.command(
    "study", epilog="Example: woehler study --max-stress-range 320 --strength-guess 220 --plot study.png"
)
@shared_flags
def study_command(
    planning: PlanFlags,
    reading: ResultsFlags,
    file: OptionalResultsFile = None,
    slope: Annotated[
        float | None, typer.Option(metavar="M", help="Assumed slope at the target life. Default: 8.")
    ] = None,
    scatter: Annotated[
        float | None, typer.Option(metavar="S", help="Assumed deviation of ln N there. Default: 0.5.")
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option(metavar="N,…", help="Numbers of specimens. Default: four, up to --specimens or 24."),
    ] = None,
    campaigns: Annotated[int, typer.Option(metavar="N", help="Simulated campaigns for each strategy.")] = 40,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one for each core.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the plot as .png, .svg or .pdf.")
    ] = None,
    related: RelatedFlag = None,
    gain: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Compare two series, the second stronger by this: 0.15 for 15 %."),
    ] = None,
    margin: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="With --goal qualify: the true strength's share above the requirement."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a plan before any specimen is cut: precision and machine days against specimens.

    The material is drawn from the fit to FILE, which holds results of a similar one. Without a file it has
    the median strength --strength-guess, with --slope and --scatter. To quote a job, add --gain for a
    comparison, --goal qualify for a verdict, or --related for what earlier results save.
    """
    from planner.study.result import DEFAULT_FREQUENCY, run_study

    if plot is not None:
        from fatigue_core.figures.style import format_of

        format_of(plot)
        check_outputs([file], [plot])
    loaded = None if file is None else reading.load(file)
    if loaded is None or loaded.campaign is None:
        planning = replace(planning, frequency=planning.frequency or DEFAULT_FREQUENCY)
    if gain is not None and planning.target_probability is None:
        planning = replace(planning, target_probability=0.5)  # the strength that `compare` compares
    plan, earlier = planning.plan(loaded, reading), load_related(related, reading)
    with progress_bar("Simulating") as progress:
        result = run_study(
            plan,
            None if loaded is None else loaded.results,
            slope=slope,
            scatter=scatter,
            sizes=_sizes(sizes),
            campaigns=campaigns,
            related=earlier,
            gain=gain,
            margin=margin,
            workers=workers,
            progress=progress,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    if plot is not None:
        from fatigue_core.figures.style import save_figure
        from planner.study.figure import study_figure

        save_figure(study_figure(result.rows, result.target), plot)


def _sizes(texts: list[str] | None) -> list[int] | None:
    if not texts:
        return None
    numbers = number_list("--sizes", texts, "8,12,24")
    if not all(number.is_integer() and number >= 1 for number in numbers):
        raise InputError("--sizes are numbers of specimens. Give whole numbers, as in --sizes 8,12,24.")
    return [int(number) for number in numbers]


def _share(value: float | None) -> str:
    return f"{100 * (value or 0.0):.0f} %"


def _cells(row: "Row", several_rigs: bool) -> dict[str, str]:
    cells = {"Strategy": row.label, "Specimens": str(row.specimens)}
    if row.met is not None:
        cells |= {"Used": f"{row.specimens_used:g}", "Met": _share(row.met), "Not met": _share(row.not_met)}
    else:
        cells["Interval"] = f"± {100 * row.half_width:.1f} %"
        if row.shown_stronger is None:
            cells["Error"] = f"{100 * row.error:.1f} ± {100 * row.error_deviation:.1f} %"
        else:
            cells["Gain shown"] = _share(row.shown_stronger)
        cells["Covered"] = _share(row.coverage)
    cells["Machine days"] = f"{row.machine_days:,.1f}"
    return cells | ({"Calendar days": f"{row.calendar_days:,.1f}"} if several_rigs else {})


def _legend(result: "StudyResult") -> str:
    covered = "Covered: how often the interval held the truth."
    if result.margin is not None:
        columns = (
            "Specimens: the most allowed. Used: the median, since a verdict ends the campaign. Campaigns "
            "that are neither met nor not met ran out of specimens."
        )
    elif result.gain is not None:
        columns = (
            "Specimens: in each series. Interval: the typical 90 % interval of the ratio. Gain shown: how "
            f"often it lay wholly above 1. {covered} The days are for both series."
        )
    else:
        columns = (
            "Interval: the typical 90 % interval. Error: root mean square, with its sampling error. "
            f"{covered}"
        )
    alone = " Alone: without the related series." if result.rows[0].related else ""
    return (
        f"{columns}{alone} Each strategy gets the same specimens and the same guess, off by about 15 %, "
        "and is evaluated by the default fit. The materials follow the model; real ones may not."
    )


def _show(result: "StudyResult") -> None:
    plan = result.plan
    speed = ", ".join(f"{rig.name} at {rig.frequency:g} Hz" for rig in plan.rigs)
    print_paragraph(f"Material: {result.material}.")
    print_paragraph(f"Machines: {speed or f'one at {plan.frequency:g} Hz'}.")
    rows = [_cells(row, len(plan.rigs) > 1) for row in result.rows]
    print_table(
        f"For {result.target}, over {result.rows[0].campaigns} simulated campaigns a row:",
        list(rows[0]),
        (list(cells.values()) for cells in rows),
    )
    for paragraph in (_legend(result), *result.conclusions):
        print_paragraph(paragraph, gap=True)
