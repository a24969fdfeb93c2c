"""The flags of `woehler damage`: the load, and the given curve or the fit that it acts on."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fatigue_core.errors import InputError
from fatigue_core.files.hints import DecimalMark, StressKind
from fatigue_core.files.limits import BLOCKS, HISTORY
from rig_agent.cli import model_flags as flags
from rig_agent.cli.reading_flags import option, print_note, read_bytes
from rig_agent.cli.related_flag import RelatedFlag

if TYPE_CHECKING:
    from fatigue_core.damage import Loading, RainflowCount


@dataclass(frozen=True)
class LoadFlags:
    """Which load, how to read it, and what to save of its rainflow count."""

    blocks: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A block programme: stress range and cycles, a block a row."),
    ] = None
    history: Annotated[
        str | None, typer.Option(metavar="FILE", help="A measured history: a column of stresses.")
    ] = None
    repeat: Annotated[float, typer.Option(metavar="N", help="Passes of the load.")] = 1
    load_scale: Annotated[
        float | None,
        typer.Option(metavar="FACTOR", help="Multiply the load into the results' unit of stress."),
    ] = None
    load_column: Annotated[str | None, option("Heading or number of the load's column.", "COLUMN")] = None
    load_stress: Annotated[StressKind | None, option('What "Stress" holds in a block programme.')] = None
    load_decimal: Annotated[DecimalMark | None, option("Decimal mark of the load file.")] = None
    load_sheet: Annotated[str | None, option("Sheet of the load's workbook.", "NAME")] = None
    mean_stress: Annotated[
        str | None,
        typer.Option(metavar="RULE", help="Allow for mean stress: goodman:RM, swt or sensitivity:M."),
    ] = None
    tensile_strength: Annotated[
        float | None, typer.Option(metavar="RM", help="For --mean-stress goodman.")
    ] = None
    curve_ratio: Annotated[
        float | None,
        typer.Option(metavar="R", help="The stress ratio that the curve holds for, where no file states it."),
    ] = None
    endurance_filter: Annotated[
        float | None, typer.Option(metavar="RANGE", help="Leave out cycles at or below this range.")
    ] = None
    filtered: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save the history's reversals above the filter or the field's asymptote, as CSV.",
        ),
    ] = None
    matrix: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the rainflow matrix as CSV.")] = (
        None
    )
    matrix_classes: Annotated[
        int, typer.Option(metavar="N", min=1, max=1024, help="Its rows and its columns.")
    ] = 32

    def __post_init__(self) -> None:
        if (self.blocks is None) == (self.history is None):
            raise InputError("Give the load either as --blocks FILE or as --history FILE.")
        if self.blocks is not None and (self.filtered or self.matrix):
            raise InputError(
                "--filtered and --matrix come from rainflow counting. Give the load as --history."
            )
        if not (self.repeat >= 1 and self.repeat.is_integer()):
            raise InputError(f"--repeat is {self.repeat:g}. Give a whole number of passes, 1 or more.")
        if self.tensile_strength is not None and self.mean_stress != "goodman":
            raise InputError(
                "--tensile-strength belongs to --mean-stress goodman. Add that, or leave it out."
            )

    @property
    def mean_stress_rule(self) -> str | None:
        return self.mean_stress if self.tensile_strength is None else f"goodman:{self.tensile_strength!r}"

    def check_files(self, *other_inputs: str | None) -> None:
        inputs, outputs = [*other_inputs, self.blocks, self.history], [self.filtered, self.matrix]
        if inputs.count("-") > 1:
            raise InputError("Standard input can hold the results or the load, not both. Save one as a file.")
        flags.check_outputs(inputs, outputs)
        for path in filter(None, outputs):
            if path.suffix.lower() in (".xlsx", ".xls"):
                raise InputError(f"{path} would hold CSV text. End the name with .csv.")

    def read(self, unit: str | None, ratio: float | None) -> tuple["Loading | RainflowCount", str | None]:
        """The load and its own unit, which is unknown once it is scaled."""
        from fatigue_core.damage import to_load
        from fatigue_core.files.loads import History, Programme, parse_blocks, parse_history

        file: History | Programme
        if self.history is not None:
            data, name = read_bytes(self.history, HISTORY)
            file = parse_history(
                data, name, column=self.load_column, sheet=self.load_sheet, decimal=self.load_decimal
            )
        else:
            data, name = read_bytes(self.blocks or "", BLOCKS)
            file = parse_blocks(
                data,
                name,
                column=self.load_column,
                stress=self.load_stress,
                sheet=self.load_sheet,
                decimal=self.load_decimal,
                ratio=ratio,
            )
        del data  # up to a gigabyte, and the count needs memory too
        load = to_load(file, unit, self.load_scale)
        print_note(file.summary)
        return load, None if self.load_scale else file.unit

    def save_counts(self, load: "Loading | RainflowCount", unit: str, filter_range: float | None) -> None:
        from fatigue_core.damage import RainflowCount, save_matrix, save_reversals

        if self.filtered and isinstance(load, RainflowCount):
            save_reversals(load, self.filtered, filter_range or 0.0, unit)
        if self.matrix and isinstance(load, RainflowCount):
            save_matrix(load, self.matrix, self.matrix_classes, self.endurance_filter or 0.0)


@dataclass(frozen=True)
class CurveFlags:
    """For Miner's sum on a given curve."""

    curve: Annotated[
        str | None,
        typer.Option(
            "--curve",
            metavar="CURVE",
            help="Miner's sum on a given curve, with no results: eurocode-3:71, iiw:90, a file of points, or "
            "range=90,cycles=2e6,slope=3,knee=1e7,slope=5.",
        ),
    ] = None
    miner: Annotated[
        Literal["original", "elementary", "haibach"] | None,
        typer.Option(help="Below the knee of --curve: no damage, the same slope k, or 2k − 1."),
    ] = None
    equivalent_cycles: Annotated[
        float, typer.Option(metavar="N", help="With --curve: the life of the damage-equivalent range.")
    ] = 2e6


@dataclass(frozen=True)
class DamageFitFlags:
    """For the probability of failure under a fit."""

    probability: Annotated[
        list[float] | None,
        typer.Option(
            metavar="P", help="Find the passes to this probability. Repeatable. Default: 0.05, 0.5, 0.95."
        ),
    ] = None
    shuffle: Annotated[
        int | None, typer.Option(metavar="N", help="Also try the blocks in N random orders.")
    ] = None
    start_damage: Annotated[
        float | None, typer.Option(metavar="V", help="The damage V or H at the outset.")
    ] = None
    model: Annotated[
        flags.DamageModelName | None,
        typer.Option(help="One field, in place of the average. gumbel knows mean stress."),
    ] = None
    families: flags.Families = None
    related: RelatedFlag = None
    method: flags.MethodFlag = None
    use: flags.Uses = None
    fix: flags.Fix = None
    submodel: flags.Submodel = None
    length_ratio: flags.LengthRatio = None
    allow_negative_b: flags.NegativeB = False
    bootstrap: flags.Bootstrap = None
    seed: flags.Seed = 0

    @property
    def needs_fit(self) -> bool:
        asked = (self.probability, self.shuffle, self.start_damage)
        chosen = (self.model, self.families, self.method, self.use, self.fix, self.length_ratio)
        return any(value not in (None, []) for value in (*asked, *chosen, self.related))
