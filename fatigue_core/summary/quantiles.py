"""The table of strengths that a fit gives, with what to know about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from fatigue_core.errors import FitError, InputError
from fatigue_core.fitted import Estimate, FittedModel, Notice, check_confidence, check_quantile
from fatigue_core.messages import option
from fatigue_core.models.loading_path import Constant, CurveFamily
from fatigue_core.posterior import Posterior, checks

DEFAULT_LIFE = 2e6
DEFAULT_CONFIDENCE = 0.95
DEFAULT_PROBABILITIES = (0.05, 0.5, 0.95)
# A curve is outside the results when its stresses pass theirs by this share of the largest.
MARGIN = 0.1
FAR_ABOVE = 1.25  # times the highest level tested


@dataclass(frozen=True)
class Quantile:
    """A strength, the curve that it lies on where the fit holds several, and its characteristic value."""

    cycles: float
    probability: float
    strength: Estimate
    constant: Constant | None = None
    characteristic: float | None = None


@runtime_checkable
class _Bounded(Protocol):
    def characteristic(self, cycles: float, probability: float, confidence: float) -> float | None: ...


def characteristic_value(
    fitted: FittedModel, cycles: float, probability: float, confidence: float = DEFAULT_CONFIDENCE
) -> float | None:
    """The one-sided lower confidence bound of a strength, which is the number to design from.

    None for a fit without intervals, and while nothing has failed: the bound would then be the prior's.
    """
    check_confidence(confidence)
    if not (isinstance(fitted, _Bounded) and fitted.counts.failures):
        return None
    return fitted.characteristic(cycles, probability, confidence)


def far_above(fitted: FittedModel, stress_range: float) -> bool:
    """Near its threshold life the field's strength grows without bound, and means nothing."""
    return stress_range > FAR_ABOVE * max((run.stress_range for run in fitted.runs), default=0.0)


def is_provisional(fitted: FittedModel, strength: float) -> bool:
    """Whether this strength rests on the prior or on the model's shape more than on the results."""
    thin = any(notice.code in ("prior", "no_slope") for notice in fitted.warnings)
    return thin or far_above(fitted, strength)


def curves_of(
    fitted: FittedModel, constants: Sequence[Constant] = ()
) -> list[tuple[Constant | None, FittedModel]]:
    """Each S-N curve of a fit: those asked for, or else its own."""
    if isinstance(fitted, CurveFamily):
        return [(constant, fitted.along(constant)) for constant in constants or fitted.constants]
    if constants:
        raise InputError(
            f"The {fitted.model} model holds for one stress ratio and has no curve at {constants[0]}. Use "
            f"{option('model', 'gumbel')}, or leave out {option('constant')}.",
            code="wrong_model",
        )
    return [(None, fitted)]


def default_probabilities(fitted: FittedModel) -> tuple[float, ...]:
    return (0.5,) if (fitted.model, fitted.method) == ("stuessi", "least-squares") else DEFAULT_PROBABILITIES


def quantile_table(
    fitted: FittedModel,
    lives: Sequence[float] = (),
    probabilities: Sequence[float] = (),
    constants: Sequence[Constant] = (),
    confidence: float = DEFAULT_CONFIDENCE,
) -> tuple[list[Quantile], list[Notice]]:
    """The strengths, and warnings about them. One that does not exist becomes a warning, unless none does."""
    lives = lives or [fitted.parameters.get("runout_cycles", DEFAULT_LIFE)]
    points = [(life, share) for life in lives for share in probabilities or default_probabilities(fitted)]
    for point in points:
        check_quantile(*point)
    check_confidence(confidence)
    rows, missing = [], []
    for constant, curve in curves_of(fitted, constants):
        for point in points:
            try:
                strength, bound = curve.strength(*point), characteristic_value(curve, *point, confidence)
                rows.append(Quantile(*point, strength, constant, bound))
            except InputError as error:
                missing.append(Notice("no_strength", error.message))
    if not rows:
        raise FitError(missing[0])
    return rows, list(dict.fromkeys([*missing, *_warnings(fitted, rows)]))


def _warnings(fitted: FittedModel, rows: Sequence[Quantile]) -> list[Notice]:
    notices: list[Notice] = []
    for life in dict.fromkeys(row.cycles for row in rows):
        notices += (
            fitted.warnings_at(life)
            if isinstance(fitted, Posterior)
            else checks.extrapolation(fitted.runs, life)
        )
    for probability in dict.fromkeys(row.probability for row in rows):
        notices += checks.far_tail(fitted.runs, probability) if fitted.runs else ()
    if fitted.counts.failures and any(row.strength.lower and row.characteristic is None for row in rows):
        text = (
            "The fit has too few replicates for a characteristic value at this confidence, or leaves it "
            f"open. Lower {option('confidence')}, or raise {option('bootstrap')}."
        )
        notices.append(Notice("no_characteristic", text))
    if fitted.model != "stuessi" and isinstance(fitted, CurveFamily) and fitted.runs:
        tested = list(zip(*(run.extremes for run in fitted.runs), strict=True))
        margin = MARGIN * max(abs(stress) for stresses in tested for stress in stresses)
        for row in rows:
            ends = row.constant.extremes(row.strength.value) if row.constant else ()
            if any(
                not min(seen) - margin <= end <= max(seen) + margin
                for end, seen in zip(ends, tested, strict=False)
            ):
                text = (
                    f"The curve at {row.constant} leaves the tested minimum and maximum stresses: it is an "
                    "extrapolation."
                )
                notices.append(Notice("extrapolation", text))
    for lower in rows:
        for upper in rows:
            alike = (lower.cycles, lower.constant) == (upper.cycles, upper.constant)
            if (
                alike
                and lower.probability < upper.probability
                and lower.strength.value > upper.strength.value
            ):
                where = f" and {lower.constant}" if lower.constant else ""
                text = (
                    f"At {lower.cycles:,.0f} cycles{where} the curves of different probabilities have "
                    "crossed, so they mean nothing there. Ask for a life nearer to the results."
                )
                notices.append(Notice("crossing", text))
    return notices
