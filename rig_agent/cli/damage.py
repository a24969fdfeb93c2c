"""`woehler damage`: the probability of failure under a block programme or a load history."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.files.saving import save
from fatigue_core.fitting import default_method, fit
from fatigue_core.models.options import LARGEST, check_size
from rig_agent.cli import model_flags as flags
from rig_agent.cli.printing import print_json
from rig_agent.cli.reading_flags import Loaded, LoadFlags, ResultsFlags, shared_flags

if TYPE_CHECKING:
    from fatigue_core.damage import Loading, RainflowCount

app = typer.Typer()


@app.command("damage", epilog="Example: woehler damage results.csv --history strain-gauge.csv --repeat 365")
@shared_flags
def damage_command(
    loads: LoadFlags,
    reading: ResultsFlags,
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]",
            help="Results or a database to fit. Not needed with --curve, or if --fix gives the whole field.",
        ),
    ] = None,
    blocks: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A block programme: stress range and cycles, a block a row."),
    ] = None,
    history: Annotated[
        str | None, typer.Option(metavar="FILE", help="A measured history: a column of stresses.")
    ] = None,
    repeat: Annotated[float, typer.Option(metavar="N", help="Passes of the load.")] = 1,
    curve: Annotated[
        str | None,
        typer.Option(
            "--curve",
            metavar="CURVE",
            help="Miner's sum on a given curve, with no results: eurocode-3:71, iiw:90, a file of points, or "
            "range=90,cycles=2e6,slope=3,knee=1e7,slope=5.",
        ),
    ] = None,
    miner: Annotated[
        Literal["original", "elementary", "haibach"] | None,
        typer.Option(help="Below the knee of --curve: no damage, the same slope k, or 2k − 1."),
    ] = None,
    mean_stress: Annotated[
        str | None,
        typer.Option(metavar="RULE", help="Allow for mean stress: goodman:RM, swt or sensitivity:M."),
    ] = None,
    tensile_strength: Annotated[
        float | None, typer.Option(metavar="RM", help="For --mean-stress goodman.")
    ] = None,
    curve_ratio: Annotated[
        float | None,
        typer.Option(metavar="R", help="The stress ratio that the curve holds for, where no file states it."),
    ] = None,
    equivalent_cycles: Annotated[
        float, typer.Option(metavar="N", help="With --curve: the life of the damage-equivalent range.")
    ] = 2e6,
    probability: Annotated[
        list[float] | None,
        typer.Option(
            metavar="P", help="Find the passes to this probability. Repeatable. Default: 0.05, 0.5, 0.95."
        ),
    ] = None,
    shuffle: Annotated[
        int | None, typer.Option(metavar="N", help="Also try the blocks in N random orders.")
    ] = None,
    load_scale: Annotated[
        float | None,
        typer.Option(metavar="FACTOR", help="Multiply the load into the results' unit of stress."),
    ] = None,
    start_damage: Annotated[
        float | None, typer.Option(metavar="V", help="The damage V or H at the outset.")
    ] = None,
    endurance_filter: Annotated[
        float | None, typer.Option(metavar="RANGE", help="Leave out cycles at or below this range.")
    ] = None,
    filtered: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save the history's reversals above the filter or the field's asymptote, as CSV.",
        ),
    ] = None,
    matrix: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the rainflow matrix as CSV.")
    ] = None,
    matrix_classes: Annotated[
        int, typer.Option(metavar="N", min=1, max=1024, help="Its rows and its columns.")
    ] = 32,
    model: Annotated[
        flags.DamageModelName | None,
        typer.Option(help="One field, in place of the average. gumbel knows mean stress."),
    ] = None,
    families: flags.Families = None,
    method: flags.MethodFlag = None,
    use: flags.Uses = None,
    fix: flags.Fix = None,
    submodel: flags.Submodel = None,
    length_ratio: flags.LengthRatio = None,
    allow_negative_b: flags.NegativeB = False,
    bootstrap: flags.Bootstrap = None,
    seed: flags.Seed = 0,
    as_json: flags.AsJson = False,
) -> None:
    """Give the probability of failure under a block programme or a load history, beside Miner's sum.

    With --curve, give Miner's sum on a design curve or on your own.
    """
    from fatigue_core.damage import assess, assess_on_curve, assess_shuffled, endurance_limit
    from fatigue_core.damage.given_curves import GivenCurve
    from fatigue_core.summary.quantiles import DEFAULT_PROBABILITIES
    from rig_agent.cli.damage_text import print_curve_damage, print_damage

    if (blocks is None) == (history is None):
        raise InputError("Give the load either as --blocks FILE or as --history FILE.")
    if blocks is not None and (filtered or matrix):
        raise InputError("--filtered and --matrix come from rainflow counting. Give the load as --history.")
    if not (repeat >= 1 and repeat.is_integer()):
        raise InputError(f"--repeat is {repeat:g}. Give a whole number of passes, 1 or more.")
    if load_scale is not None:
        check_size("The size of --load-scale", abs(load_scale), 1 / LARGEST)
    _check_outputs([file, blocks, history], [filtered, matrix])
    if tensile_strength is not None:
        if mean_stress != "goodman":
            raise InputError(
                "--tensile-strength belongs to --mean-stress goodman. Add that, or leave it out."
            )
        mean_stress = f"goodman:{tensile_strength!r}"
    if curve is not None:
        of_a_fit = (file, probability, shuffle, start_damage, model, families, method, use, fix, length_ratio)
        if any(value not in (None, []) for value in of_a_fit):
            raise InputError(
                "--curve takes the place of a fit, and gives no probability. Leave out the results file, "
                "--probability, --shuffle, --start-damage and the flags that choose a model."
            )
        if filtered and endurance_filter is None:
            raise InputError("--filtered needs a range with --curve. Give --endurance-filter.")
        _check_outputs([curve], [filtered, matrix])
        unit = GivenCurve.of(curve).unit
        if unit and reading.unit not in (None, unit) and load_scale is None:
            raise InputError(
                f"The curve is in {unit}. Convert the load from {reading.unit} with --load-scale."
            )
        load, load_unit = _read_load(loads, blocks, history, load_scale, unit or reading.unit, reading.ratio)
        found = assess_on_curve(
            curve,
            load,
            int(repeat),
            miner=miner,
            mean_stress=mean_stress,
            curve_ratio=curve_ratio,
            filter_range=endurance_filter or 0.0,
            equivalent_cycles=equivalent_cycles,
            unit=reading.unit or load_unit,
        )
        _save_counts(load, found.unit, filtered, endurance_filter, matrix, matrix_classes, endurance_filter)
        if as_json:
            print_json(found.to_dict())
        else:
            print_curve_damage(found)
        return
    if miner is not None:
        raise InputError("--miner changes a given curve below its knee. Give --curve, or leave it out.")
    fixed = flags.fixed_values(fix)
    averaged = flags.family_names(families, model) if families else None
    method_name = method or default_method(model or "weibull", bool(fixed))
    if file is None and len(fixed) < 5:
        raise InputError(
            "Give a results file to fit, a --curve, or the whole field: --fix for each of B, C, a, b and c."
        )
    loaded = reading.load(file) if file else Loaded(Results((), reading.unit or "MPa"))
    wanted_unit = loaded.results.unit if file or reading.unit else None
    load, load_unit = _read_load(loads, blocks, history, load_scale, wanted_unit, reading.ratio)
    unit = wanted_unit or load_unit or loaded.results.unit
    with flags.errors_about(file and loaded.results.source), flags.progress_bar("Bootstrap") as progress:
        fitted = fit(
            loaded.results,
            seed,
            model=model,
            families=averaged or flags.campaign_families(loaded, model, method_name),
            method=method,
            use=use or flags.campaign_use(loaded, model or "weibull", method),
            fix=fixed,
            ratio=reading.ratio,
            bootstrap=bootstrap,
            length_ratio=length_ratio,
            allow_negative_b=allow_negative_b,
            submodel=submodel,
            progress=progress,
        )
    limit = endurance_limit(fitted) if filtered and endurance_filter is None else endurance_filter
    arguments = (
        int(repeat),
        list(dict.fromkeys(probability or DEFAULT_PROBABILITIES)),
        start_damage,
        endurance_filter or 0.0,
        mean_stress,
        curve_ratio,
    )
    shuffled = None if shuffle is None else assess_shuffled(fitted, load, shuffle, seed, *arguments)
    assessment = assess(fitted, load, *arguments)
    _save_counts(load, unit, filtered, limit, matrix, matrix_classes, endurance_filter)
    document = assessment.to_dict(shuffled=shuffled, unit=unit, filter_range=limit)
    if as_json:
        print_json(document)
    else:
        print_damage(fitted, assessment, shuffled, document)


def _read_load(
    loads: LoadFlags,
    blocks: str | None,
    history: str | None,
    scale: float | None,
    unit: str | None,
    ratio: float | None,
) -> tuple["Loading | RainflowCount", str | None]:
    """The load and its own unit. Unless it is scaled, one in another `unit` is refused."""
    from fatigue_core.damage import Loading, count_cycles

    wanted = unit if scale is None else None
    if history is not None:
        signal = loads.history(history, wanted)
        return count_cycles(signal.values * scale if scale else signal.values), None if scale else signal.unit
    programme = loads.blocks(blocks or "", wanted, ratio)
    rows = ((block.stress_range, block.cycles, block.stress_ratio) for block in programme.blocks)
    return Loading.of_blocks(rows).scaled(scale or 1.0), None if scale else programme.unit


def _save_counts(
    load: "Loading | RainflowCount",
    unit: str,
    filtered: Path | None,
    filtered_above: float | None,
    matrix: Path | None,
    classes: int,
    matrix_above: float | None,
) -> None:
    from fatigue_core.damage import RainflowCount
    from fatigue_core.damage.export import matrix_csv, reversals_csv

    if filtered and isinstance(load, RainflowCount):
        save(filtered, reversals_csv(load, filtered_above or 0.0, unit).encode())
    if matrix and isinstance(load, RainflowCount):
        save(matrix, matrix_csv(load, classes, matrix_above or 0.0).encode())


def _check_outputs(inputs: list[str | None], outputs: list[Path | None]) -> None:
    if inputs.count("-") > 1:
        raise InputError("Standard input can hold the results or the load, not both. Save one as a file.")
    flags.check_outputs(inputs, outputs)
    for path in filter(None, outputs):
        if path.suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{path} would hold CSV text. End the name with .csv.")
