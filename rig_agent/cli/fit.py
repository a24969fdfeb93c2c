"""`woehler fit`: fit a model to results, and show its strengths, checks and figures."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from fatigue_core.fitting import FitOptions
from fatigue_core.models.loading_path import Constant, Kind
from rig_agent.cli import model_flags as flags
from rig_agent.cli.fit_series import fit_each, with_ending
from rig_agent.cli.printing import print_json
from rig_agent.cli.reading_flags import Loaded, ResultsFile, ResultsFlags, shared_flags
from rig_agent.cli.related_flag import RelatedFlag, load_related

if TYPE_CHECKING:
    from fatigue_core.summary.fit import FitSummary

app = typer.Typer()


@app.command("fit", epilog="Example: woehler fit results.csv --at 2e6 --at 5e6 --plot field.pdf")
@shared_flags
def fit_command(
    file: ResultsFile,
    reading: ResultsFlags,
    model: Annotated[
        flags.ModelName | None,
        typer.Option(help="One S-N model, in place of the average. gumbel is the mean-stress field."),
    ] = None,
    families: flags.Families = None,
    related: RelatedFlag = None,
    method: flags.MethodFlag = None,
    use: flags.Uses = None,
    fix: flags.Fix = None,
    at: Annotated[
        list[float] | None,
        typer.Option(metavar="CYCLES", help="A life to give strengths at. Repeatable. Default: 2e6."),
    ] = None,
    probability: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="A probability of failure. Repeatable. Default: 0.05, 0.5, 0.95."),
    ] = None,
    confidence: flags.Confidence = None,
    measure: flags.MeasureFlag = None,
    constant: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND=VALUE",
            help="A curve at constant ratio, max, min or mean stress, as in mean=0. Repeatable.",
        ),
    ] = None,
    tensile_strength: Annotated[
        float | None, typer.Option(metavar="X", help="Rm, for Stüssi's curve.")
    ] = None,
    fatigue_limit: Annotated[
        float | None, typer.Option(metavar="X", help="Its lower asymptote, as a range.")
    ] = None,
    submodel: flags.Submodel = None,
    length_ratio: flags.LengthRatio = None,
    allow_negative_b: flags.NegativeB = False,
    bootstrap: flags.Bootstrap = None,
    compare: Annotated[bool, typer.Option("--compare", help="Set the strengths beside Basquin's.")] = False,
    standard: flags.Standard = None,
    shear: flags.Shear = False,
    goodness: Annotated[
        bool, typer.Option("--goodness", help="Test the fit, and give each specimen's percentile.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the S-N figure as .png, .svg or .pdf.")
    ] = None,
    goodness_plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save PP, QQ and probability plots.")
    ] = None,
    haigh_plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the Goodman-Haigh diagram.")
    ] = None,
    seed: flags.Seed = 0,
    as_json: flags.AsJson = False,
) -> None:
    """Fit an S-N model to results, and give its strengths: characteristic values and best estimates."""
    from fatigue_core.summary.fit_request import FitRequest
    from rig_agent.cli.fit_text import print_fit

    request = FitRequest(
        FitOptions(
            model=model,
            families=flags.family_names(families, model) if families else None,
            method=method,
            use=use,
            fix=flags.fixed_values(fix),
            ratio=reading.ratio,
            bootstrap=bootstrap,
            length_ratio=length_ratio,
            allow_negative_b=allow_negative_b,
            submodel=submodel,
            tensile_strength=tensile_strength,
            fatigue_limit=fatigue_limit,
        ),
        seed,
        lives=at or (),
        probabilities=probability or (),
        confidence=confidence,
        constants=[
            Constant(cast(Kind, kind), value)
            for kind, value in flags.assignments(constant, "--constant", "mean=0")
        ],
        compare=compare,
        goodness=goodness,
        percentiles=goodness_plot is not None,
        standard=standard,
        shear=shear,
    )
    named = {"plot": plot, "goodness_plot": goodness_plot, "haigh_plot": haigh_plot}
    if figures := {name: path for name, path in named.items() if path}:
        from fatigue_core.figures.fit_figures import check_figures, save_figures

        check_figures(request, figures)
    flags.check_outputs([file, *(related or ())], list(figures.values()))

    def summarize(loaded: Loaded, ending: str = "") -> "FitSummary":
        asked = flags.with_campaign_defaults(request, loaded)
        earlier = load_related(related, reading, loaded, borrows=request.method == "bayes")
        asked = replace(asked, options=asked.options | {"related": earlier or None})
        shown_in = flags.measure_for(measure, loaded, reading.ratio, request.one_ratio)
        with flags.errors_about(loaded.results.source):
            summary = asked.summarize(loaded.results, shown_in, flags.progress_bar)
        if figures:
            save_figures(asked, summary, {name: with_ending(path, ending) for name, path in figures.items()})
        return summary

    if reading.series:
        fit_each(reading.read_series(file), summarize, as_json)
    elif as_json:
        print_json(summarize(reading.load(file)).to_dict())
    else:
        print_fit(summarize(reading.load(file)))
