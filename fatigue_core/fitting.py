"""`fit`: choose a model and a method, check that the options go together, and fit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from fatigue_core.errors import InputError
from fatigue_core.family_names import FIELD, check_families
from fatigue_core.files.frames import DataFrame, runs_and_warnings
from fatigue_core.fit_base import FitInputs, as_results
from fatigue_core.fitted import FittedModel, Notice
from fatigue_core.messages import option
from fatigue_core.models.loading_path import Constant
from fatigue_core.models.options import FEWEST_REPLICATES, SUBMODELS, Options, Progress, check_size
from fatigue_core.runs import Run, Use, at_one_ratio, select

if TYPE_CHECKING:
    from fatigue_core.posterior import Posterior

DEFAULT_REPLICATES = 199
MOST_REPLICATES = 100_000


@dataclass(frozen=True)
class Method:
    """One way to fit one model. `function` names its code, which is imported when first used.

    `uses` lists the runs that it can take, its default first, and `takes` its own options.
    """

    function: str
    uses: tuple[Use, ...]
    takes: tuple[str, ...] = ()
    bootstrap: int = 0
    one_ratio: bool = True


_FIELD = ("fix", "bootstrap", "length_ratio")
_TWO_STEP = Method(
    "two_step.fit_two_step", ("failures", "runouts", "all"), (*_FIELD, "allow_negative_b"), DEFAULT_REPLICATES
)
_STUESSI = Method(
    "stuessi.fit_stuessi", ("failures",), ("tensile_strength", "fatigue_limit"), one_ratio=False
)
_MEAN_STRESS = Method(
    "mean_stress.fit_mean_stress",
    ("all", "runouts", "failures"),
    ("fix", "bootstrap", "submodel"),
    one_ratio=False,
)
_MEAN_STRESS_METHODS = {"mle": _MEAN_STRESS, "least-squares": replace(_MEAN_STRESS, uses=("failures",))}

# Each model's first method is its default.
MODELS: dict[str, dict[str, Method]] = {
    "weibull": {
        "bayes": Method(
            "bayes.fit_bayes", ("all", "runouts", "failures"), ("length_ratio", "families", "related")
        ),
        "mle": Method(
            "weibull_mle.fit_maximum_likelihood", ("all", "runouts", "failures"), _FIELD, DEFAULT_REPLICATES
        ),
        "pwm": _TWO_STEP,
        "profile-mle": _TWO_STEP,
        "castillo-hadi": _TWO_STEP,
    },
    "basquin": {"least-squares": Method("basquin.fit_basquin", ("failures",), ("fix",))},
    "staircase": dict.fromkeys(
        ("auto", "dixon-mood", "hueck"), Method("staircase.fit_staircase", ("runouts",), ("fix",))
    ),
    "stuessi": {"least-squares": _STUESSI, "pwm": _STUESSI},
    "gumbel": _MEAN_STRESS_METHODS,
    "weibull-mean-stress": _MEAN_STRESS_METHODS,
}
# The models that have a damage rule.
DAMAGE_MODELS = ("weibull", "gumbel", "weibull-mean-stress")

# For headings. A model or a method that has no title goes by its name.
_MODEL_TITLES = {
    "weibull": "Weibull field",
    "basquin": "Basquin's line",
    "staircase": "Staircase",
    "stuessi": "Stüssi's curve",
    "gumbel": "Mean-stress field (Gumbel)",
    "weibull-mean-stress": "Mean-stress field (Weibull)",
}
_METHOD_TITLES = {
    "bayes": "by its posterior",
    "mle": "by maximum likelihood",
    "pwm": "by probability-weighted moments",
    "profile-mle": "by profile likelihood",
    "castillo-hadi": "by the Castillo-Hadi method",
    "least-squares": "by least squares",
    "dixon-mood": "by Dixon and Mood's method",
    "hueck": "by Hück's method",
    "auto": "by the method that suits its steps",
    "given": "as given",
}


def model_title(model: str) -> str:
    return _MODEL_TITLES.get(model, model)


def method_title(method: str) -> str:
    return _METHOD_TITLES.get(method, f"by {method}")


class FitOptions(TypedDict, total=False):
    """The options of `fit`. None is the same as leaving one out."""

    model: str | None
    method: str | None
    use: Use | None
    fix: Mapping[str, float] | None
    ratio: float | None
    bootstrap: int | None
    length_ratio: float | None
    allow_negative_b: bool | None
    submodel: str | None
    tensile_strength: float | None
    fatigue_limit: float | None
    families: Sequence[str] | None
    related: Sequence[Iterable[Run]] | None
    progress: Progress | None


@overload
def fit(
    runs: Iterable[Run] | DataFrame,
    seed: int = 0,
    *,
    model: Literal["weibull"] | None = ...,
    method: Literal["bayes"] = ...,
    use: Use | None = ...,
    ratio: float | None = ...,
    length_ratio: float | None = ...,
    families: Sequence[str] | None = ...,
    related: Sequence[Iterable[Run]] | None = ...,
) -> "Posterior": ...


@overload
def fit(runs: Iterable[Run] | DataFrame, seed: int = 0, **options: Unpack[FitOptions]) -> FittedModel: ...


def fit(runs: Iterable[Run] | DataFrame, seed: int = 0, **options: Any) -> FittedModel:
    """Fit an S-N model. With no options: the posterior from all runs, averaged over the curve families.

    >>> from fatigue_core import read_results
    >>> runs = read_results("examples/49mnvs3.csv")
    >>> strength = fit(runs).strength(cycles=2e6, probability=0.05)
    >>> strength.lower < strength.value < strength.upper
    True
    >>> round(fit(runs, model="basquin", fix={"m": 8}).strength(cycles=2e6, probability=0.5).value)
    265

    - `runs`: runs, or a pandas DataFrame with the headings of a results file. See `read_frame`.
    - `model`, `method`: see `MODELS`. With `fix` and no method, the Weibull field is fitted by `mle`.
    - `families`: the curve families to average. `model="weibull"` alone gives the Weibull field alone.
    - `related`: earlier series, each a list of runs, whose slope, scatter and curve shape to learn from.
    - `use`: first-run `failures`, all first runs (`runouts`), or `all` with retests.
    - `fix`: parameters to hold, by name.
    - `ratio`: the stress ratio to fit or, for a mean-stress field, to give strengths at.
    - `bootstrap`: the number of replicates behind the intervals; 0 for none. `progress` follows them.
    - `length_ratio`: give the Weibull field of a piece this many times as long as the specimens.
    - `allow_negative_b`: let the two-step fit put its threshold life below one cycle.
    - `submodel` belongs to the mean-stress fields, `tensile_strength` and `fatigue_limit` to Stüssi's curve.

    Raises `InputError` for options that do not go together, and `FitError` where a method has no answer.
    """
    if unknown := options.keys() - FitOptions.__annotations__.keys():
        raise TypeError(f"fit() got an unexpected keyword argument {min(unknown)!r}")
    asked = {
        name: value
        for name, value in options.items()
        if value is not None and value is not False and value != {}
    }
    runs, reading_warnings = runs_and_warnings(runs, asked.get("ratio"))
    method, settings = _resolve_options(seed, asked)
    results = as_results(runs)
    pool = _at_ratio(list(results), settings, method)
    chosen = select(pool, settings.use)
    module, _, name = method.function.partition(".")
    function: Callable[[Sequence[Run], Options], Any] = getattr(
        import_module(f"fatigue_core.models.{module}"), name
    )
    fitted = function(chosen, replace(settings, all_runs=pool))
    if reading_warnings:
        # The posterior works out its own warnings on first use, so it keeps these apart.
        kept_in = "reading_warnings" if hasattr(fitted, "reading_warnings") else "warnings"
        fitted = replace(fitted, **{kept_in: (*reading_warnings, *getattr(fitted, kept_in))})
    if "use" not in asked and (left := len(select(pool)) - len(chosen)):
        what = "first-run failures" if settings.use == "failures" else "first runs"
        cure = (
            f"{option('use', 'all')} takes them in."
            if "all" in method.uses
            else "The default fit takes them in."
        )
        notice = Notice("left_out", f"This fit takes {what} only and leaves out {left} other run(s). {cure}")
        fitted = replace(fitted, warnings=(*fitted.warnings, notice))
    result: FittedModel = fitted.with_inputs(FitInputs(results, seed, settings.ratio, asked.get("bootstrap")))
    return result


def default_method(model: str, any_fixed: bool) -> str:
    """A model's first method; but the posterior holds no parameter fixed."""
    return "mle" if model == "weibull" and any_fixed else next(iter(MODELS[model]))


def _resolve_options(seed: int, asked: Mapping[str, Any]) -> tuple[Method, Options]:
    model = asked.get("model", "weibull")
    if model not in MODELS:
        raise InputError(
            f"There is no model {model!r}. Choose one of {', '.join(MODELS)}.", code="invalid_option"
        )
    methods = MODELS[model]
    name = asked.get("method", default_method(model, "fix" in asked))
    if name not in methods:
        owners = [other for other in MODELS if name in MODELS[other]]
        hint = f" The method {name} belongs to {option('model', *owners)}." if owners else ""
        raise InputError(
            f"The {model} model has no method {name!r}. Choose one of {', '.join(methods)}.{hint}",
            code="invalid_option",
        )
    method = methods[name]
    use = asked.get("use", method.uses[0])
    if use not in method.uses:
        raise InputError(
            f"The {model} model by {name} cannot use {use!r}. Choose {option('use', *method.uses)}.",
            code="conflicting_options",
        )
    _check_values(seed, asked)
    own = {key: asked[key] for key in asked.keys() - {"model", "method", "use", "ratio", "progress"}}
    for key, value in sorted(own.items()):
        if key not in method.takes and (key, value) != ("bootstrap", 0):
            raise InputError(_misplaced(key, model, name), code="conflicting_options")
    resolved = {"model": model, "method": name, "use": use, "seed": seed, "families": _families(asked)}
    return method, Options(**{"bootstrap": method.bootstrap, **asked, **resolved})


def _families(asked: Mapping[str, Any]) -> tuple[str, ...]:
    """Naming the Weibull model asks for that field alone."""
    if "model" not in asked:
        return check_families(asked.get("families"))
    if check_families(asked.get("families", FIELD)) != (FIELD,):
        raise InputError(
            f"{option('model', 'weibull')} is that field alone, and {option('families')} names others. "
            "Leave out one of the two.",
            code="conflicting_options",
        )
    return (FIELD,)


def _misplaced(misplaced: str, model: str, method: str) -> str:
    if here := [name for name, other in MODELS[model].items() if misplaced in other.takes]:
        return (
            f"{option(misplaced)} does not apply to the {method} method. Leave it out, or choose "
            f"{option('method', *here)}."
        )
    owners = [
        name
        for name, methods in MODELS.items()
        if any(misplaced in other.takes for other in methods.values())
    ]
    return (
        f"{option(misplaced)} does not apply to the {model} model. Leave it out, or choose "
        f"{option('model', *owners)}."
    )


def check_replicates(replicates: int) -> None:
    if not isinstance(replicates, Integral) or not (
        replicates == 0 or FEWEST_REPLICATES <= replicates <= MOST_REPLICATES
    ):
        raise InputError(
            f"The number of bootstrap replicates is {replicates!r}. "
            f"Give 0 for none, or a whole number from {FEWEST_REPLICATES} to {MOST_REPLICATES}."
        )


def _check_values(seed: int, asked: Mapping[str, Any]) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, zero or above.")
    check_replicates(asked.get("bootstrap", 0))
    check_size("The length ratio", asked.get("length_ratio", 1.0), 1e-6, 1e9)
    if asked.get("submodel", "full") not in SUBMODELS:
        raise InputError(
            f"There is no submodel {asked['submodel']!r}. Choose one of {', '.join(SUBMODELS)}.",
            code="invalid_option",
        )
    if "ratio" in asked:
        Constant("ratio", asked["ratio"])


def _at_ratio(runs: list[Run], settings: Options, method: Method) -> list[Run]:
    """The runs of one ratio, or for a model of several, all runs with their ratios stated."""
    if method.one_ratio:
        return at_one_ratio(runs, settings.ratio)
    unstated = [run for run in select(runs) if run.stress_ratio is None]
    if unstated and (settings.ratio is None or len(unstated) < len(select(runs))):
        raise InputError(
            f"The {settings.model} model needs the stress ratio of every run, and specimen "
            f"{unstated[0].specimen!r} has none. Add a stress_ratio column, or give the ratio of the whole "
            f"file with {option('ratio')}.",
            code="missing_ratio",
        )
    if unstated:
        return [replace(run, stress_ratio=settings.ratio) for run in runs]
    return runs
