"""`woehler fit`: fit a model to results, and show its strengths, checks and figures."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from fatigue_core.errors import InputError
from fatigue_core.fitting import MODELS, default_method, fit
from fatigue_core.measures import use_measure
from fatigue_core.models.loading_path import Constant, Kind
from rig_agent.cli import model_flags as flags
from rig_agent.cli.fit_series import fit_each, with_ending
from rig_agent.cli.printing import print_json
from rig_agent.cli.reading_flags import Loaded, ResultsFile, ResultsFlags, shared_flags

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
    from fatigue_core.fitted import check_confidence, check_quantile
    from fatigue_core.summary.fit import summarize_fit
    from rig_agent.cli.fit_text import print_fit

    lives, probabilities = list(dict.fromkeys(at or ())), list(dict.fromkeys(probability or ()))
    for life in lives or [1.0]:
        for share in probabilities or [0.5]:
            check_quantile(life, share)
    constants = [
        Constant(cast(Kind, kind), value)
        for kind, value in flags.assignments(constant, "--constant", "mean=0")
    ]
    if confidence is not None:
        check_confidence(confidence)
    averaged = flags.family_names(families, model) if families else None
    model_name = model or "weibull"
    methods = MODELS[model_name]
    one_ratio = next(iter(methods.values())).one_ratio
    _check_outputs(model_name, one_ratio, compare, haigh_plot, plot, goodness_plot)
    flags.check_outputs([file], [plot, goodness_plot, haigh_plot])
    fixed = flags.fixed_values(fix)
    # --bootstrap also counts the replicates of --goodness, which methods without a bootstrap have too.
    method_name = method or default_method(model_name, bool(fixed))
    chosen = methods.get(method_name)
    for_tests_only = goodness and chosen is not None and "bootstrap" not in chosen.takes

    def summarize(loaded: Loaded, ending: str = "") -> "FitSummary":
        results = loaded.results
        level = loaded.campaign.plan.confidence if confidence is None and loaded.campaign else confidence
        shown_in = flags.measure_for(measure, loaded, reading.ratio, one_ratio)
        with flags.errors_about(results.source), use_measure(shown_in):
            with flags.progress_bar("Bootstrap") as progress:
                fitted = fit(
                    results,
                    seed,
                    model=model,
                    families=averaged or flags.campaign_families(loaded, model, method_name),
                    method=method,
                    use=use or flags.campaign_use(loaded, model_name, method),
                    fix=fixed,
                    ratio=reading.ratio,
                    bootstrap=None if for_tests_only else bootstrap,
                    length_ratio=length_ratio,
                    allow_negative_b=allow_negative_b,
                    submodel=submodel,
                    tensile_strength=tensile_strength,
                    fatigue_limit=fatigue_limit,
                    progress=progress,
                )
            with flags.progress_bar("Goodness of fit") as progress:
                summary = summarize_fit(
                    fitted,
                    lives,
                    probabilities,
                    level,
                    constants=constants,
                    compare=compare,
                    goodness=goodness or goodness_plot is not None,
                    replicates=bootstrap if goodness else 0,
                    measure=shown_in,
                    standard=standard,
                    shear=shear,
                    progress=progress,
                )
        if plot or goodness_plot or haigh_plot:
            field, tests, haigh = (with_ending(path, ending) for path in (plot, goodness_plot, haigh_plot))
            _save_figures(summary, field, tests, haigh, lives, next(iter(probabilities), 0.5))
        return summary

    if reading.series:
        fit_each(reading.read_series(file), summarize, as_json)
    elif as_json:
        print_json(summarize(reading.load(file)).to_dict())
    else:
        print_fit(summarize(reading.load(file)))


def _save_figures(
    summary: "FitSummary",
    plot: Path | None,
    goodness_plot: Path | None,
    haigh_plot: Path | None,
    lives: list[float],
    haigh_probability: float,
) -> None:
    from fatigue_core.figures import goodness_figure, haigh_figure, save_figure
    from fatigue_core.figures.summary import summary_figure

    if plot:
        save_figure(summary_figure(summary, lives), plot)
    if goodness_plot and summary.goodness:
        save_figure(goodness_figure(summary.goodness), goodness_plot)
    if haigh_plot:
        save_figure(haigh_figure(summary.fitted, lives, haigh_probability, summary.unit), haigh_plot)


def _check_outputs(
    model: str, one_ratio: bool, compare: bool, haigh_plot: Path | None, *plots: Path | None
) -> None:
    """Refuse what cannot be delivered before a long fit, not after it."""
    if compare and model != "weibull":
        raise InputError(
            "--compare sets the default fit or the Weibull field beside Basquin's line. Leave out --model."
        )
    if haigh_plot and one_ratio:
        raise InputError("--haigh-plot needs a model of mean stress. Use --model stuessi or --model gumbel.")
    for path in filter(None, (haigh_plot, *plots)):
        from fatigue_core.figures.style import format_of

        format_of(path)
