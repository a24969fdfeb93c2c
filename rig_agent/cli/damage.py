"""`woehler damage`: the probability of failure under a block programme or a load history."""

from typing import Annotated

import typer

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.fitting import default_method, fit
from rig_agent.cli import model_flags as flags
from rig_agent.cli.damage_flags import CurveFlags, DamageFitFlags, LoadFlags
from rig_agent.cli.printing import print_json
from rig_agent.cli.reading_flags import Loaded, ResultsFlags, shared_flags
from rig_agent.cli.related_flag import load_related, related_paths

app = typer.Typer()


@app.command("damage", epilog="Example: woehler damage results.csv --history strain-gauge.csv --repeat 365")
@shared_flags
def damage_command(
    loads: LoadFlags,
    given: CurveFlags,
    fitting: DamageFitFlags,
    reading: ResultsFlags,
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]",
            help="Results or a database to fit. Not needed with --curve, or if --fix gives the whole field.",
        ),
    ] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Give the probability of failure under a block programme or a load history, beside Miner's sum.

    With --curve, give Miner's sum on a design curve or on your own.
    """
    loads.check_files(file or given.curve, *related_paths(fitting.related))
    if given.curve is None:
        if given.miner is not None:
            raise InputError("--miner changes a given curve below its knee. Give --curve, or leave it out.")
        _under_fit(file, fitting, loads, reading, as_json)
    elif file is not None or fitting.needs_fit:
        raise InputError(
            "--curve takes the place of a fit, and gives no probability. Leave out the results file, "
            "--probability, --shuffle, --start-damage and the flags that choose a model."
        )
    else:
        _on_curve(given.curve, given, loads, reading, as_json)


def _on_curve(curve: str, given: CurveFlags, loads: LoadFlags, reading: ResultsFlags, as_json: bool) -> None:
    from fatigue_core.damage import assess_on_curve
    from fatigue_core.damage.given_curves import GivenCurve
    from rig_agent.cli.damage_text import print_curve_damage

    if loads.filtered and loads.endurance_filter is None:
        raise InputError("--filtered needs a range with --curve. Give --endurance-filter.")
    unit = GivenCurve.of(curve).unit
    if unit and reading.unit not in (None, unit) and loads.load_scale is None:
        raise InputError(f"The curve is in {unit}. Convert the load from {reading.unit} with --load-scale.")
    load, load_unit = loads.read(unit or reading.unit, reading.ratio)
    found = assess_on_curve(
        curve,
        load,
        int(loads.repeat),
        miner=given.miner,
        mean_stress=loads.mean_stress_rule,
        curve_ratio=loads.curve_ratio,
        filter_range=loads.endurance_filter or 0.0,
        equivalent_cycles=given.equivalent_cycles,
        unit=reading.unit or load_unit,
    )
    loads.save_counts(load, found.unit, loads.endurance_filter)
    if as_json:
        print_json(found.to_dict())
    else:
        print_curve_damage(found)


def _under_fit(
    file: str | None, fitting: DamageFitFlags, loads: LoadFlags, reading: ResultsFlags, as_json: bool
) -> None:
    from fatigue_core.damage import assess, assess_shuffled, endurance_limit
    from fatigue_core.summary.quantiles import DEFAULT_PROBABILITIES
    from rig_agent.cli.damage_text import print_damage

    model, method, seed = fitting.model, fitting.method, fitting.seed
    fixed = flags.fixed_values(fitting.fix)
    averaged = flags.family_names(fitting.families, model) if fitting.families else None
    method_name = method or default_method(model or "weibull", bool(fixed))
    if file is None and len(fixed) < 5:
        raise InputError(
            "Give a results file to fit, a --curve, or the whole field: --fix for each of B, C, a, b and c."
        )
    loaded = reading.load(file) if file else Loaded(Results((), reading.unit or "MPa"))
    related = load_related(fitting.related, reading, loaded, borrows=method_name == "bayes")
    wanted_unit = loaded.results.unit if file or reading.unit else None
    load, load_unit = loads.read(wanted_unit, reading.ratio)
    unit = wanted_unit or load_unit or loaded.results.unit
    with flags.errors_about(file and loaded.results.source), flags.progress_bar("Bootstrap") as progress:
        fitted = fit(
            loaded.results,
            seed,
            model=model,
            families=averaged or flags.campaign_families(loaded, model, method_name),
            related=related or None,
            method=method,
            use=fitting.use or flags.campaign_use(loaded, model or "weibull", method),
            fix=fixed,
            ratio=reading.ratio,
            bootstrap=fitting.bootstrap,
            length_ratio=fitting.length_ratio,
            allow_negative_b=fitting.allow_negative_b,
            submodel=fitting.submodel,
            progress=progress,
        )
    limit = loads.endurance_filter
    if loads.filtered and limit is None:
        limit = endurance_limit(fitted)
    arguments = (
        int(loads.repeat),
        list(dict.fromkeys(fitting.probability or DEFAULT_PROBABILITIES)),
        fitting.start_damage,
        loads.endurance_filter or 0.0,
        loads.mean_stress_rule,
        loads.curve_ratio,
    )
    orders = fitting.shuffle
    shuffled = None if orders is None else assess_shuffled(fitted, load, orders, seed, *arguments)
    assessment = assess(fitted, load, *arguments)
    loads.save_counts(load, unit, limit)
    document = assessment.to_dict(shuffled=shuffled, unit=unit, filter_range=limit)
    if as_json:
        print_json(document)
    else:
        print_damage(fitted, assessment, shuffled, document)
