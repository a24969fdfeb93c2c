"""`evaluate_standard`: from results to the figures of a standard, beside those of a fit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module

from fatigue_core.errors import InputError
from fatigue_core.files.frames import DataFrame, runs_and_warnings
from fatigue_core.fit_base import as_results
from fatigue_core.fitted import FittedModel, check_quantile
from fatigue_core.messages import option
from fatigue_core.runs import Run, at_one_ratio, histories
from fatigue_core.standards.evaluation import (
    OwnStrength,
    RunGroup,
    StandardEvaluation,
    StandardInput,
    StandardStrength,
    run_groups,
)
from fatigue_core.standards.names import check_standard

WELD_STANDARDS = ("eurocode-3", "iiw")


def evaluate_standard(
    runs: Iterable[Run] | DataFrame,
    standard: str,
    *,
    fitted: FittedModel | None = None,
    ratio: float | None = None,
    cycles: float = 2e6,
    confidence: float = 0.95,
    shear: bool = False,
) -> StandardEvaluation:
    """Evaluate results by `astm-e739`, `din-50100`, `eurocode-3` or `iiw`. Stresses are ranges.

    >>> from fatigue_core import read_results
    >>> welds = evaluate_standard(read_results("examples/s690ql_butt_30mm.csv"), "eurocode-3")
    >>> round(welds["characteristic_strength"], 2), welds["detail_category"]
    (95.55, 90)

    - `fitted`: a fit to set beside the standard's strength, with its characteristic value at `confidence`.
    - `ratio`: the stress ratio to evaluate, where the results hold several.
    - `cycles`: the life at which the line of ASTM E739 is compared, if it lies within the tested levels.
    - `shear`: the stresses are shear stresses, so Eurocode 3 and the IIW fix the slope at 5, not 3.

    The standards' texts were not checked. Raises `FitError` where the results give none of the figures.
    """
    name = check_standard(standard)
    check_quantile(cycles, 0.5)
    results = as_results(runs_and_warnings(runs, ratio)[0])
    chosen = at_one_ratio(list(results), ratio)
    first_runs = [history[0] for history in histories(chosen).values()]
    # Imported on first use: scipy is slow to load.
    module = import_module(f"fatigue_core.standards.{name.replace('-', '_')}")
    found: StandardEvaluation = module.evaluate(StandardInput(first_runs, results.unit, cycles, shear))
    found = replace(found, unit=results.unit, left_out=(*found.left_out, *_never_used(chosen, first_runs)))
    return found.beside(_own_strength(fitted, found.strength, confidence)) if fitted else found


def check_shear(standard: str | None, shear: bool | None) -> None:
    """Refuse the option where it would change nothing."""
    if shear and not (standard and check_standard(standard) in WELD_STANDARDS):
        raise InputError(
            f"{option('shear')} sets the slope of {option('standard', *WELD_STANDARDS)}. Choose one of "
            "those, or leave it out.",
            code="conflicting_options",
        )


def _never_used(runs: Sequence[Run], first_runs: Sequence[Run]) -> tuple[RunGroup, ...]:
    first = set(map(id, first_runs))
    others = [run for run in runs if id(run) not in first]
    return run_groups(
        {
            "retest": [run for run in others if run.outcome != "invalid"],
            "invalid": [run for run in others if run.outcome == "invalid"],
        }
    )


def _own_strength(fitted: FittedModel, theirs: StandardStrength, confidence: float) -> OwnStrength | None:
    try:
        estimate = fitted.strength(theirs.cycles, theirs.probability).value
    except InputError:
        return None
    bound = getattr(fitted, "characteristic", None) if theirs.probability < 0.5 else None
    return OwnStrength(estimate, bound(theirs.cycles, theirs.probability, confidence) if bound else None)
