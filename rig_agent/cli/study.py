"""`woehler study`: what a plan will yield, beside the fixed plan and the staircase."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fatigue_core.errors import InputError
from planner.plan import Plan
from rig_agent.cli.model_flags import AsJson, check_outputs, errors_about, progress_bar
from rig_agent.cli.plan_flags import OptionalResultsFile, PlanFlags, number_list
from rig_agent.cli.printing import print_json, print_paragraph, print_table
from rig_agent.cli.reading_flags import Loaded, ResultsFlags, shared_flags

if TYPE_CHECKING:
    from planner.study import Material, Row

app = typer.Typer()

DEFAULT_FREQUENCY = 10.0
DEFAULT_SPECIMENS = 24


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
    as_json: AsJson = False,
) -> None:
    """Simulate a plan before any specimen is cut: precision and machine days against specimens.

    The material is drawn from the fit to FILE, which holds results of a similar one. Without a file it has
    the median strength --strength-guess, with --slope and --scatter.
    """
    from planner.goals import strength_text, target_of
    from planner.study import study

    if plot is not None:
        from fatigue_core.figures.style import format_of

        format_of(plot)
        check_outputs([file], [plot])
    loaded = None if file is None else reading.load(file)
    if loaded is None or loaded.campaign is None:
        planning = replace(planning, frequency=planning.frequency or DEFAULT_FREQUENCY)
    plan = planning.plan(loaded, reading)
    if not (plan.rigs or plan.frequency):
        plan = replace(plan, frequency=DEFAULT_FREQUENCY)
    materials, material_text = _materials(plan, loaded, campaigns, slope, scatter)
    with progress_bar("Simulating") as progress:
        rows = study(plan, materials, _sizes(sizes, plan), campaigns, workers=workers, progress=progress)
    target = strength_text(target_of(plan))
    if as_json:
        document = {"material": material_text, "target": target, "rows": [asdict(row) for row in rows]}
        print_json(document)
    else:
        _show(plan, rows, material_text, target)
    if plot is not None:
        from fatigue_core.figures.style import save_figure
        from planner.study.figure import study_figure

        save_figure(study_figure(rows, target), plot)


def _sizes(texts: list[str] | None, plan: Plan) -> list[int]:
    if not texts:
        most = plan.specimens or DEFAULT_SPECIMENS
        return [max(round(most * share), 1) for share in (1 / 3, 1 / 2, 3 / 4, 1)]
    numbers = number_list("--sizes", texts, "8,12,24")
    if not all(number.is_integer() and number >= 1 for number in numbers):
        raise InputError("--sizes are numbers of specimens. Give whole numbers, as in --sizes 8,12,24.")
    return [int(number) for number in numbers]


def _materials(
    plan: Plan, loaded: Loaded | None, campaigns: int, slope: float | None, scatter: float | None
) -> tuple[Sequence["Material"], str]:
    from fatigue_core.families import weibull
    from planner.study import FieldMaterial, assumed_field, materials_like

    if loaded is not None:
        if slope is not None or scatter is not None:
            raise InputError("The results give the slope and the scatter. Leave out --slope and --scatter.")
        with errors_about(loaded.results.source):
            materials = materials_like(loaded.results, plan, campaigns)
        return materials, f"materials drawn from the fit to {loaded.results.source}"
    if plan.strength_guess is None:
        raise InputError("A study needs a material. Give --strength-guess, or a file of similar results.")
    slope = weibull.SLOPE if slope is None else slope
    scatter = weibull.LIFE_SCATTER if scatter is None else scatter
    field = assumed_field(plan.strength_guess, plan.target_cycles, slope, scatter)
    return [FieldMaterial(field)], (
        f"a median strength of {plan.level_measure().text(plan.strength_guess, '.4g')} at "
        f"{plan.target_cycles:,.0f} cycles, "
        f"a slope of {slope:g} and a deviation of ln N of {scatter:g}"
    )


def _show(plan: Plan, rows: list["Row"], material: str, target: str) -> None:
    speed = ", ".join(f"{rig.name} at {rig.frequency:g} Hz" for rig in plan.rigs)
    print_paragraph(f"Material: {material}.")
    print_paragraph(f"Machines: {speed or f'one at {plan.frequency:g} Hz'}.")
    several = len(plan.rigs) > 1
    columns = ["Strategy", "Specimens", "Interval", "Error", "Covered", "Machine days"]
    print_table(
        f"For {target}, over {rows[0].campaigns} simulated campaigns a row:",
        columns + ["Calendar days"] * several,
        (
            [
                row.strategy,
                str(row.specimens),
                f"± {100 * row.half_width:.1f} %",
                f"{100 * row.error:.1f} ± {100 * row.error_deviation:.1f} %",
                f"{100 * row.coverage:.0f} %",
                f"{row.machine_days:,.1f}",
                *[f"{row.calendar_days:,.1f}"] * several,
            ]
            for row in rows
        ),
    )
    print_paragraph(
        "Interval: the typical 90 % interval. Error: root mean square, with its sampling error. Covered: how "
        "often the interval held the truth. Each strategy gets the same specimens and the same guess, off by "
        "about 15 %, and is evaluated by the default fit. The materials follow the model; real ones may not.",
        gap=True,
    )
    if plan.precision is not None:
        enough = [row for row in rows if row.strategy == plan.strategy and row.half_width <= plan.precision]
        verdict = f"with {enough[0].specimens} specimens" if enough else "with none of these numbers"
        print_paragraph(
            f"The {plan.strategy} strategy typically reaches ± {100 * plan.precision:g} % {verdict}.",
            gap=True,
        )
