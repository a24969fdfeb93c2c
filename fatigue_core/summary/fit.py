"""A fit with its strengths, its comparison and its tests: the content of `to_dict` and of `woehler fit`."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from fatigue_core.errors import FitError, InputError
from fatigue_core.fit_base import inputs_of
from fatigue_core.fitted import FittedModel, Notice
from fatigue_core.fitting import DEFAULT_REPLICATES, fit
from fatigue_core.goodness import Goodness, goodness_of_fit
from fatigue_core.json_values import to_json_values
from fatigue_core.measures import Measure, MeasureName
from fatigue_core.messages import option
from fatigue_core.models.loading_path import Constant, CurveFamily
from fatigue_core.models.options import Progress
from fatigue_core.models.weibull_fit import FieldFit
from fatigue_core.posterior import Posterior
from fatigue_core.runs import Run, at_one_ratio
from fatigue_core.standards import StandardEvaluation, evaluate_standard
from fatigue_core.standards.catalogue import check_shear
from fatigue_core.summary.borrowing import borrowed_entries
from fatigue_core.summary.comparison import compare_with_basquin
from fatigue_core.summary.quantiles import DEFAULT_CONFIDENCE, Quantile, quantile_table
from fatigue_core.summary.survivors import survivors_and_retests


@dataclass(frozen=True)
class FitSummary:
    """`runs` are the results at the fit's ratio, including those that it left out."""

    fitted: FittedModel
    runs: Sequence[Run]
    quantiles: Sequence[Quantile]
    quantile_warnings: Sequence[Notice]
    confidence: float
    basquin: FittedModel | None
    goodness: Goodness | None
    measure: Measure
    standard: StandardEvaluation | None = None
    without_related: Sequence[Quantile] = ()  # the same quantiles, had nothing been borrowed

    @property
    def unit(self) -> str:
        return inputs_of(self.fitted).results.unit

    @property
    def lives(self) -> list[float]:
        return list(dict.fromkeys(row.cycles for row in self.quantiles))

    @property
    def probabilities(self) -> list[float]:
        return list(dict.fromkeys(row.probability for row in self.quantiles))

    @property
    def warnings(self) -> list[Notice]:
        """About the fit. Those about reading the file belong to the results."""
        tests = self.goodness.warnings if self.goodness else ()
        found = [*self.fitted.warnings, *self.quantile_warnings, *tests]
        if standard := self.standard:
            own = [notice for notice in standard.warnings if notice not in found]
            found += [Notice(notice.code, f"{standard.title}: {notice.message}") for notice in own]
        return found

    def to_dict(self) -> dict[str, Any]:
        fitted = self.fitted
        always = {
            "model": fitted.model,
            "method": fitted.method,
            "unit": self.unit,
            "counts": asdict(fitted.counts),
            "parameters": fitted.parameters,
            "quantiles": [self._quantile(row) for row in self.quantiles],
            "warnings": [*inputs_of(fitted).results.warnings, *self.warnings],
        }
        survivors, retests = (
            survivors_and_retests(fitted.specimen_field, self.runs)
            if isinstance(fitted, FieldFit)
            else ([], [])
        )
        optional = {
            "families": [asdict(one) for one in fitted.families] if isinstance(fitted, Posterior) else None,
            "runouts": [_run(one.run) | {"expected_life": one.expected_life} for one in survivors],
            "retests": [_run(one.run) | {"equivalent_cycles": one.equivalent_cycles} for one in retests],
            "related": borrowed_entries(fitted),
            "without_related": self._without_related(),
            "covariance": getattr(fitted, "covariance", None),
            "comparison": self._comparison(),
            "goodness": self._goodness(),
            "standard": self.standard and self.standard.to_dict(),
        }
        return dict(to_json_values(always | {name: value for name, value in optional.items() if value}))

    def _quantile(self, row: Quantile) -> dict[str, Any]:
        entry = _quantile(row, self.confidence)
        return entry | self.measure.beside(entry, "stress_range", "lower", "upper", "characteristic")

    def _without_related(self) -> dict[str, Any]:
        rows = [self._quantile(row) for row in self.without_related]
        return {"quantiles": rows} if rows else {}

    def _comparison(self) -> list[dict[str, float]]:
        if not self.basquin:
            return []
        rows = compare_with_basquin(self.fitted, self.basquin, self.lives, self.probabilities)
        return [asdict(row) | {"absolute": row.absolute, "percent": row.percent} for row in rows]

    def _goodness(self) -> dict[str, Any]:
        if not self.goodness:
            return {}
        return {
            "replicates": self.goodness.replicates,
            "tests": [asdict(test) | {"rejected": test.rejected} for test in self.goodness.tests],
            "points": [asdict(point) for point in self.goodness.points],
        }


def summarize_fit(
    fitted: FittedModel,
    lives: Sequence[float] = (),
    probabilities: Sequence[float] = (),
    confidence: float | None = None,
    *,
    constants: Sequence[Constant] = (),
    compare: bool = False,
    goodness: bool = False,
    replicates: int | None = None,
    progress: Progress | None = None,
    measure: Measure | MeasureName = "range",
    standard: str | None = None,
    shear: bool = False,
) -> FitSummary:
    """The arguments are those of `to_dict`.

    `replicates` are those of the tests of fit: by default the fit's own `bootstrap`, and 0 for percentiles
    without tests. `progress` follows them.
    """
    inputs, several_ratios = inputs_of(fitted), isinstance(fitted, CurveFamily)
    if not isinstance(measure, Measure):
        measure = Measure.of_runs(measure, inputs.results, inputs.results.unit, inputs.ratio)
    if several_ratios and measure.name == "maximum":
        raise InputError(
            f"The curves of the {fitted.model} model have no one stress ratio, which a maximum needs. Give "
            f"{option('measure', 'range', 'amplitude')}.",
            code="invalid_measure",
        )
    confidence = DEFAULT_CONFIDENCE if confidence is None else confidence
    if constants and several_ratios and inputs.ratio is not None:
        constants = [Constant("ratio", inputs.ratio), *constants]
    lives, probabilities = (list(dict.fromkeys(map(float, values))) for values in (lives, probabilities))
    quantiles, warnings = quantile_table(fitted, lives, probabilities, constants, confidence)
    runs = list(inputs.results) if several_ratios else at_one_ratio(inputs.results, inputs.ratio)
    basquin = fit(runs, model="basquin", use="failures") if compare else None
    check_shear(standard, shear)
    evaluation = None
    if standard is not None:
        evaluation = evaluate_standard(
            inputs.results,
            standard,
            fitted=fitted,
            ratio=inputs.ratio,
            cycles=quantiles[0].cycles,
            confidence=confidence,
            shear=shear or measure.shear,
        )
    if replicates is None:
        replicates = DEFAULT_REPLICATES if inputs.bootstrap is None else inputs.bootstrap
    tests = goodness_of_fit(fitted, replicates, inputs.seed, progress) if goodness else None
    alone: Sequence[Quantile] = ()
    if isinstance(fitted, Posterior) and fitted.related:
        with suppress(FitError):  # by themselves, the results may give no strength at these lives
            alone, _ = quantile_table(fitted.without_related, lives, probabilities, constants, confidence)
    return FitSummary(
        fitted, runs, quantiles, warnings, confidence, basquin, tests, measure, evaluation, alone
    )


def _quantile(row: Quantile, confidence: float) -> dict[str, Any]:
    strength = row.strength
    entry: dict[str, Any] = {
        "cycles": row.cycles,
        "probability": row.probability,
        "stress_range": strength.value,
        "lower": strength.lower,
        "upper": strength.upper,
        "characteristic": row.characteristic,
        "confidence": None if row.characteristic is None else confidence,
    }
    if row.constant:
        low, high = row.constant.extremes(strength.value)
        ratio = row.constant.value if row.constant.kind == "ratio" else low / high if high else math.inf
        entry |= {"constant": row.constant.kind, "stress_ratio": ratio, "stress_min": low, "stress_max": high}
    return entry


def _run(run: Run) -> dict[str, Any]:
    return {"specimen": run.specimen, "stress_range": run.stress_range, "cycles": run.cycles}
