"""`woehler next`: advice from a results file or a database."""

from typing import Annotated

import typer

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.sections import Section
from rig_agent.cli.model_flags import AsJson, errors_about
from rig_agent.cli.plan_flags import OptionalResultsFile, PlanFlags, running_test
from rig_agent.cli.printing import print_json
from rig_agent.cli.reading_flags import ResultsFlags, shared_flags
from rig_agent.cli.related_flag import RelatedFlag, load_related

app = typer.Typer()


@app.command("next", epilog="Example: woehler next results.csv --max-stress-range 320 --specimens 24")
@shared_flags
def next_command(
    planning: PlanFlags,
    reading: ResultsFlags,
    file: OptionalResultsFile = None,
    running: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPECIMEN=LEVEL[,CYCLES[,STOP]][@RIG]",
            help="A test under way, with its cycles so far and its stopping count. Repeatable.",
        ),
    ] = None,
    related: RelatedFlag = None,
    as_json: AsJson = False,
) -> None:
    """Advise the next level, and a retest level for each runout.

    Without a file it advises the first test. A database brings its own plan, which flags override.
    The runout count (--runout-cycles) defaults to 1e7. A level whose flag names no measure is in --measure.
    """
    from planner import advise
    from planner.summary import summarize_advice
    from rig_agent.cli.next_text import print_advice

    loaded = None if file is None else reading.load(file)
    plan = planning.plan(loaded, reading)
    campaign = None if loaded is None else loaded.campaign
    declared = [running_test(text, plan.level_measure()) for text in running or ()]
    for test in declared:
        if test.rig is not None and test.rig not in (rig.name for rig in plan.rigs):
            raise InputError(
                f"--running names the rig {test.rig!r}, which the plan lacks. Add it with --rig."
            )
    results = Results((), reading.unit or "MPa") if loaded is None else loaded.results
    earlier = load_related(related, reading, loaded)
    with errors_about(results.source):
        advice = advise(
            results,
            plan,
            pending=[*(campaign.pending if campaign else ()), *declared],
            unavailable=campaign.unavailable if campaign else (),
            related=earlier,
        )
    areas: dict[str | None, Section | None] = {}
    if campaign:
        areas = {specimen.name: specimen.section for specimen in campaign.specimens}
        areas[None] = areas.get(campaign.next_specimen())
    if as_json:
        print_json(advice.to_dict(section_areas=areas))
    else:
        print_advice(summarize_advice(advice, areas))
