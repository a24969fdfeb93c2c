"""`woehler damage`: the probability of failure under a block programme or a load history."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    from fatigue_core.damage import RainflowCount

app = typer.Typer()


@app.command("damage", epilog="Example: woehler damage results.csv --history strain-gauge.csv --repeat 365")
@shared_flags
def damage_command(
    loads: LoadFlags,
    reading: ResultsFlags,
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]", help="Results or a database to fit. Not needed if --fix gives the whole field."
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
    """Give the probability of failure under a block programme or a load history, beside Miner's sum."""
    from fatigue_core.damage import Loading, assess, assess_shuffled, count_cycles, endurance_limit
    from fatigue_core.damage.export import matrix_csv, reversals_csv
    from fatigue_core.summary.quantiles import DEFAULT_PROBABILITIES
    from rig_agent.cli.damage_text import print_damage

    if (blocks is None) == (history is None):
        raise InputError("Give the load either as --blocks FILE or as --history FILE.")
    if blocks is not None and (filtered or matrix):
        raise InputError("--filtered and --matrix come from rainflow counting. Give the load as --history.")
    if not (repeat >= 1 and repeat.is_integer()):
        raise InputError(f"--repeat is {repeat:g}. Give a whole number of passes, 1 or more.")
    if load_scale is not None:
        check_size("The size of --load-scale", abs(load_scale), 1 / LARGEST)
    _check_outputs([file, blocks, history], [filtered, matrix])
    fixed = flags.fixed_values(fix)
    averaged = flags.family_names(families, model) if families else None
    method_name = method or default_method(model or "weibull", bool(fixed))
    if file is None and len(fixed) < 5:
        raise InputError(
            "Give a results file to fit, or the whole field: --fix for each of B, C, a, b and c."
        )
    loaded = reading.load(file) if file else Loaded(Results((), reading.unit or "MPa"))
    unit = loaded.results.unit
    wanted_unit = unit if load_scale is None and (file or reading.unit) else None
    load: Loading | RainflowCount
    if history is not None:
        signal = loads.history(history, wanted_unit)
        load, own_unit = (
            count_cycles(signal.values if load_scale is None else signal.values * load_scale),
            signal.unit,
        )
    elif blocks is not None:
        programme = loads.blocks(blocks, wanted_unit, reading.ratio)
        rows = ((block.stress_range, block.cycles, block.stress_ratio) for block in programme.blocks)
        load, own_unit = Loading.of_blocks(rows).scaled(load_scale or 1.0), programme.unit
    if wanted_unit is None and load_scale is None:
        unit = own_unit or unit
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
    )
    shuffled = None if shuffle is None else assess_shuffled(fitted, load, shuffle, seed, *arguments)
    assessment = assess(fitted, load, *arguments)
    if filtered and not isinstance(load, Loading):
        save(filtered, reversals_csv(load, limit or 0.0, unit).encode())
    if matrix and not isinstance(load, Loading):
        save(matrix, matrix_csv(load, matrix_classes, endurance_filter or 0.0).encode())
    document = assessment.to_dict(shuffled=shuffled, unit=unit, filter_range=limit)
    if as_json:
        print_json(document)
    else:
        print_damage(fitted, assessment, shuffled, document)


def _check_outputs(inputs: list[str | None], outputs: list[Path | None]) -> None:
    if inputs.count("-") > 1:
        raise InputError("Standard input can hold the results or the load, not both. Save one as a file.")
    flags.check_outputs(inputs, outputs)
    for path in filter(None, outputs):
        if path.suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{path} would hold CSV text. End the name with .csv.")
