"""The flags that choose and fit a model, for the commands that fit one."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fatigue_core.errors import InputError
from fatigue_core.family_names import FAMILY_NAMES, FIELD, check_families
from fatigue_core.fitting import DAMAGE_MODELS, MODELS
from fatigue_core.measures import Measure, MeasureName
from fatigue_core.models.options import SUBMODELS, Progress
from fatigue_core.runs import Use
from fatigue_core.standards.names import StandardName
from rig_agent.cli.reading_flags import Loaded

# The choices come from the library's catalogue.
if TYPE_CHECKING:
    from fatigue_core.summary.fit_request import FitRequest

    ModelName = str
    DamageModelName = str
    MethodName = str
    SubmodelName = str
else:
    ModelName = Literal[tuple(MODELS)]
    DamageModelName = Literal[DAMAGE_MODELS]
    MethodName = Literal[tuple(method for methods in MODELS.values() for method in methods)]
    SubmodelName = Literal[SUBMODELS]

MethodFlag = Annotated[
    MethodName | None,
    typer.Option(
        help="How to estimate. Default: bayes for the Weibull field (mle with --fix), else the model's own."
    ),
]
Families = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME,…", help=f"The curve shapes to average. Default: all of {', '.join(FAMILY_NAMES)}."
    ),
]
FieldAlone = Annotated[
    Literal["weibull"] | None, typer.Option(help="The Weibull field alone, as with --families weibull.")
]
Confidence = Annotated[
    float | None, typer.Option(metavar="C", help="Confidence of the characteristic value. Default: 0.95.")
]
Standard = Annotated[
    StandardName | None,
    typer.Option(help="Add the figures of this standard. The standards' texts were not checked."),
]
Shear = Annotated[
    bool, typer.Option("--shear", help="The stresses are shear: eurocode-3 and iiw take the slope 5, not 3.")
]
Uses = Annotated[
    Use | None,
    typer.Option(
        help="First-run failures; those and runouts; or all, with retests. Default: the method's own."
    ),
]
Fix = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Hold a parameter, as in B=0, asymptote=56 or m=3. Repeatable."),
]
Submodel = Annotated[
    SubmodelName | None,
    typer.Option(help="A mean-stress field with fewer coefficients."),
]
LengthRatio = Annotated[
    float | None,
    typer.Option(metavar="TIMES", help="Size effect: a piece this many times as long as the specimens."),
]
NegativeB = Annotated[
    bool,
    typer.Option("--allow-negative-b", help="Let the two-step fit put its threshold life below one cycle."),
]
Bootstrap = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Replicates of each bootstrap; 0 for none. Default: 199 where one is due."
    ),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same answer.")]
MeasureFlag = Annotated[
    MeasureName | None,
    typer.Option("--measure", help="In which levels are shown. Default: the campaign's, or range."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]


def assignments(texts: list[str] | None, flag: str, example: str) -> list[tuple[str, float]]:
    """NAME=VALUE flags as pairs."""
    pairs = []
    for text in texts or ():
        name, _, value = text.partition("=")
        try:
            pairs.append((name.strip(), float(value.replace("−", "-"))))
        except ValueError:
            raise InputError(
                f"{flag} {text} is not NAME=VALUE. Write one for each flag, as in {flag} {example}."
            ) from None
    return pairs


def fixed_values(texts: list[str] | None) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for name, value in assignments(texts, "--fix", "B=2.94"):
        if fixed.setdefault("endurance_limit" if name == "asymptote" else name, value) is not value:
            raise InputError(f"--fix gives {name} twice. Keep one.")
    return fixed


def family_names(texts: Sequence[str] | None, model: str | None = None) -> tuple[str, ...] | None:
    """What --families and --model weibull choose; None where neither was given."""
    if not texts:
        return (FIELD,) if model == FIELD else None
    names = check_families(name for text in texts for name in text.replace(",", " ").split())
    if model is not None and (model, names) != (FIELD, (FIELD,)):
        raise InputError(f"--model {model} fits that model alone. Leave out either --model or --families.")
    return names


def campaign_families(loaded: Loaded, model: str | None, method: str | None) -> Sequence[str] | None:
    """The default fit to a campaign averages the campaign's own families."""
    return loaded.campaign.plan.families if loaded.campaign and model is None and method == "bayes" else None


def campaign_use(loaded: Loaded, model: str, method: str | None) -> Use | None:
    """A campaign that leaves retests out of its own fit does so here too."""
    without = loaded.campaign is not None and not loaded.campaign.plan.use_retests
    return "runouts" if without and model == "weibull" and method in (None, "bayes", "mle") else None


def with_campaign_defaults(request: "FitRequest", loaded: Loaded) -> "FitRequest":
    """What no flag has chosen is taken from the campaign's plan."""
    if loaded.campaign is None:
        return request
    options = request.options.copy()
    model, method = options.get("model"), options.get("method")
    options["families"] = options.get("families") or campaign_families(loaded, model, request.method)
    options["use"] = options.get("use") or campaign_use(loaded, request.model, method)
    return replace(request, options=options, confidence=request.confidence or loaded.campaign.plan.confidence)


def check_outputs(inputs: Sequence[str | None], outputs: Sequence[Path | None]) -> None:
    """Refuse a file that cannot be written, or would replace another, before a long fit and not after it."""
    taken = [Path(name).resolve() for name in inputs if name]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(
                f"{path} is already named in this command, and would be overwritten. Choose another name."
            )
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: its folder does not exist. Create it first.")
        taken.append(path.resolve())


@contextmanager
def errors_about(source: str | None) -> Iterator[None]:
    """Put the file's name before the library's errors."""
    try:
        yield
    except InputError as error:
        if not source:
            raise
        raise error.within(f"{source}: ") from None


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A bar on standard error from the first step on, where that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label)

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def measure_for(
    name: MeasureName | None, loaded: "Loaded", ratio: float | None, one_ratio: bool = True
) -> Measure:
    """The measure that was asked for, or else the campaign's where the model can show it."""
    results = loaded.results
    if loaded.campaign is None:
        return Measure.of_runs(name or "range", results, results.unit, ratio)
    own = loaded.campaign.measure
    name = name or (own.name if one_ratio or own.name != "maximum" else "range")
    measure = Measure.of_runs(name, results, results.unit, own.stress_ratio if ratio is None else ratio)
    return replace(measure, shear=own.shear)
