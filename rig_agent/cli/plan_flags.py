"""The fields of a plan as flags, for the commands that advise on a campaign or study one."""

import re
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

import typer

from fatigue_core.errors import InputError
from fatigue_core.files.headings import unit_named
from fatigue_core.measures import Measure
from fatigue_core.runs import stress_ratios
from fatigue_core.sections import LoadType
from planner.plan import Goal, Pending, Plan, Priority, Rig, StrategyName
from rig_agent.cli.model_flags import Confidence, Families, FieldAlone, MeasureFlag, family_names
from rig_agent.cli.reading_flags import Loaded, ResultsFlags, option

OptionalResultsFile = Annotated[
    str | None,
    typer.Argument(metavar="[FILE]", help="Results (CSV, TSV or xlsx), a database, or - for standard input."),
]


def _numbers(flag: str, text: str, parts: list[str], example: str) -> list[float]:
    try:
        return [float(part) for part in parts]
    except ValueError:
        raise InputError(f"{flag} {text} cannot be read. Write it as in {flag} {example}.") from None


def number_list(flag: str, texts: list[str], example: str) -> list[float]:
    """The numbers of a flag that is repeated, or that lists them with commas."""
    return [
        number
        for text in texts
        for number in _numbers(flag, text, re.split(r"\s*[,\s]\s*", text.strip()), example)
    ]


def _named(flag: str, text: str, counts: range, example: str) -> tuple[str, list[float]]:
    name, _, listed = text.rpartition("=")
    numbers = number_list(flag, [listed], example) if name else []
    if len(numbers) not in counts:
        raise InputError(f"{flag} {text} cannot be read. Write it as in {flag} {example}.")
    return name, numbers


def running_test(text: str, measure: Measure) -> Pending:
    """SPECIMEN=LEVEL[,CYCLES[,STOP]][@RIG]"""
    test, at, rig = text.rpartition("@")
    if not at or "=" in rig:
        test, rig = text, ""
    name, numbers = _named("--running", test, range(1, 4), "S07=240,1.5e6")
    stop = numbers[2] if len(numbers) > 2 else None
    return Pending(
        name, measure.to_range(numbers[0]), numbers[1] if len(numbers) > 1 else 0.0, stop, rig or None
    )


def _rig(text: str) -> Rig:
    name, numbers = _named("--rig", text, range(1, 4), "resonance=105,100")
    return Rig(name, *numbers)


@dataclass(frozen=True)
class PlanFlags:
    """None stands for a flag that was not given: a database's own plan, or else the default, then holds."""

    max_stress_range: Annotated[
        float | None, option("Highest stress range allowed. Required, unless a database gives it.", "X")
    ] = None
    min_stress_range: Annotated[float | None, option("Lowest stress range allowed.", "X")] = None
    measure: MeasureFlag = None
    max_stress_amplitude: Annotated[float | None, option("In place of --max-stress-range.", "X")] = None
    max_stress_maximum: Annotated[float | None, option("Likewise, as the maximum of a cycle.", "X")] = None
    min_stress_amplitude: Annotated[float | None, option("In place of --min-stress-range.", "X")] = None
    min_stress_maximum: Annotated[float | None, option("Likewise, as the maximum of a cycle.", "X")] = None
    levels: Annotated[list[str] | None, option("The only levels allowed, as in 200,240,280.", "X,…")] = None
    strength_guess: Annotated[float | None, option("Rough median level at the target life.", "X")] = None
    target_cycles: Annotated[float | None, option("Life of the strength sought. Default: 2e6.", "N")] = None
    target_probability: Annotated[float | None, option("Its probability. Default: 0.05.", "P")] = None
    goal: Annotated[
        Goal | None,
        option(
            "That strength (default), its curve over --life-range, the median at the runout count, or "
            "whether it meets --required-strength or --detail-category."
        ),
    ] = None
    required_strength: Annotated[float | None, option("The level that --goal qualify asks for.", "X")] = None
    detail_category: Annotated[
        float | None, option("In its place: this range in MPa, as the 5 % strength at 2e6 cycles.", "X")
    ] = None
    life_range: Annotated[list[str] | None, option("Lives of the goal curve, as in 1e5,5e6.", "N,N")] = None
    specimens: Annotated[int | None, option("Specimens in all, the tested ones included.", "N")] = None
    hours: Annotated[float | None, option("Machine hours in all.", "H")] = None
    precision: Annotated[float | None, option("Finish at this half-width: 0.03 for ± 3 %.", "SHARE")] = None
    priority: Annotated[Priority | None, option("What is scarce. Default: balanced.")] = None
    specimen_price: Annotated[float | None, option("Price of a specimen; replaces --priority.", "X")] = None
    hour_price: Annotated[float | None, option("Price of a machine hour.", "X")] = None
    frequency: Annotated[float | None, option("Test frequency, where no rig is listed.", "HZ")] = None
    rigs: Annotated[
        list[str] | None,
        option(
            "A rig's frequency, largest force and price per hour. Repeatable.",
            "NAME=HZ[,KN[,PRICE]]",
            "--rig",
            "--rigs",
        ),
    ] = None
    section_area: Annotated[float | None, option("Specimens' section, to give forces.", "MM2")] = None
    load: Annotated[LoadType | None, option("Default: axial. Any other is set as a moment.")] = None
    diameter: Annotated[float | None, option("Of round or tubular specimens.", "MM")] = None
    inner_diameter: Annotated[float | None, option("The bore of tubular specimens.", "MM")] = None
    width: Annotated[float | None, option("Of rectangular specimens.", "MM")] = None
    thickness: Annotated[float | None, option("Of rectangular specimens, which bend across it.", "MM")] = None
    lever_arm: Annotated[float | None, option("In rotating bending: the moment over the weight.", "MM")] = (
        None
    )
    yield_strength: Annotated[float | None, option("Keeps the largest stress under 90 % of it.", "X")] = None
    early_stop: Annotated[
        bool | None,
        option("Let tests stop short of the runout count.", None, "--early-stop/--no-early-stop"),
    ] = None
    use_retests: Annotated[
        bool | None, option("Fit and advise retests (default).", None, "--use-retests/--no-use-retests")
    ] = None
    families: Families = None
    model: FieldAlone = None
    confidence: Confidence = None
    strategy: Annotated[StrategyName | None, option("Default: adaptive.")] = None
    staircase_step: Annotated[float | None, option("Default: 5 % of the first level.", "X")] = None
    staircase_factor: Annotated[float | None, option("In place of a step, as in 1.05.", "X")] = None
    seed: Annotated[int | None, option("The same seed gives the same answer. Default: 0.", "N")] = None

    def plan(self, loaded: Loaded | None, reading: ResultsFlags) -> Plan:
        """The plan for these results."""
        from rig_agent.cli.plan_levels import with_levels

        flags: dict[str, Any] = asdict(self) | {
            "runout_cycles": reading.runout_cycles,
            "stress_ratio": reading.ratio,
        }
        flags |= {"families": family_names(self.families, self.model), "model": None}
        given: dict[str, Any] = {name: value for name, value in flags.items() if value not in (None, [])}
        if self.levels:
            given["levels"] = number_list("--levels", self.levels, "200,240,280")
        if self.life_range:
            given["life_range"] = tuple(number_list("--life-range", self.life_range, "1e5,5e6"))
        if self.rigs:
            given["rigs"] = [_rig(text) for text in self.rigs]
        if loaded is not None and loaded.campaign is not None:
            return with_levels(replace(loaded.campaign.plan, unit=loaded.campaign.unit), given)
        if loaded is not None and all(run.stress_ratio is not None for run in loaded.results):
            ratios = stress_ratios(loaded.results)
            given.setdefault("stress_ratio", ratios[0] if len(ratios) == 1 else None)
        unit = unit_named(reading.unit or "MPa") if loaded is None else loaded.results.unit
        return with_levels(None, given | ({} if unit == "MPa" else {"unit": unit}))
