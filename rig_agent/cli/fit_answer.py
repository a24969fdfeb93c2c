"""All that `woehler fit` found, as its JSON document and its figures."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fatigue_core.comparison import compare_with_basquin
from fatigue_core.fitted import FittedModel, Notice
from fatigue_core.goodness import Goodness
from fatigue_core.models.weibull_fit import FieldFit
from fatigue_core.posterior import Posterior
from fatigue_core.quantiles import DEFAULT_CONFIDENCE, Quantile
from fatigue_core.runs import Run
from fatigue_core.survivors import survivors_and_retests


def finite(value: float | None) -> float | None:
    """JSON has no infinity: "never" is null."""
    return value if value is not None and math.isfinite(value) else None


def _quantile(row: Quantile, confidence: float) -> dict[str, Any]:
    strength = row.strength
    entry: dict[str, Any] = {
        "cycles": row.cycles,
        "probability": row.probability,
        "stress_range": strength.value,
    }
    entry |= {"lower": strength.lower, "upper": strength.upper, "characteristic": row.characteristic}
    entry["confidence"] = None if row.characteristic is None else confidence
    if row.constant:
        low, high = row.constant.extremes(strength.value)
        ratio = row.constant.value if row.constant.kind == "ratio" else low / high if high else math.inf
        entry |= {
            "constant": row.constant.kind,
            "stress_ratio": finite(ratio),
            "stress_min": low,
            "stress_max": high,
        }
    return entry


def _run(run: Run) -> dict[str, Any]:
    return {"specimen": run.specimen, "stress_range": run.stress_range, "cycles": run.cycles}


@dataclass(frozen=True)
class Answer:
    """`runs` are the results at the fit's ratio, those that it left out included."""

    fitted: FittedModel
    runs: Sequence[Run]
    unit: str
    quantiles: Sequence[Quantile]
    doubts: Sequence[Notice]
    basquin: FittedModel | None
    goodness: Goodness | None
    confidence: float = DEFAULT_CONFIDENCE

    @property
    def lives(self) -> list[float]:
        return list(dict.fromkeys(row.cycles for row in self.quantiles))

    @property
    def probabilities(self) -> list[float]:
        return list(dict.fromkeys(row.probability for row in self.quantiles))

    @property
    def warnings(self) -> list[Notice]:
        return [*self.fitted.warnings, *self.doubts, *(self.goodness.warnings if self.goodness else ())]

    def document(self, reading_warnings: Sequence[Notice]) -> dict[str, Any]:
        fitted = self.fitted
        document: dict[str, Any] = {
            "model": fitted.model,
            "method": fitted.method,
            "unit": self.unit,
            "counts": asdict(fitted.counts),
            "parameters": dict(fitted.parameters),
            "quantiles": [_quantile(row, self.confidence) for row in self.quantiles],
            "warnings": [*reading_warnings, *self.warnings],
        }
        survivors, retests = (
            survivors_and_retests(fitted.specimen_field, self.runs)
            if isinstance(fitted, FieldFit)
            else ([], [])
        )
        sections = {
            "families": [asdict(one) for one in fitted.families] if isinstance(fitted, Posterior) else None,
            "runouts": [_run(one.run) | {"expected_life": finite(one.expected_life)} for one in survivors],
            "retests": [
                _run(one.run) | {"equivalent_cycles": finite(one.equivalent_cycles)} for one in retests
            ],
            "covariance": getattr(fitted, "covariance", None),
            "comparison": self._comparison(),
            "goodness": self._goodness(),
        }
        return document | {name: section for name, section in sections.items() if section}

    def _comparison(self) -> list[dict[str, float]]:
        rows = (
            compare_with_basquin(self.fitted, self.basquin, self.lives, self.probabilities)
            if self.basquin
            else []
        )
        return [asdict(row) | {"absolute": row.absolute, "percent": row.percent} for row in rows]

    def _goodness(self) -> dict[str, Any]:
        if not self.goodness:
            return {}
        return {
            "replicates": self.goodness.replicates,
            "tests": [asdict(test) | {"rejected": test.rejected} for test in self.goodness.tests],
            "points": [asdict(point) for point in self.goodness.points],
        }

    def save_figures(
        self,
        plot: Path | None,
        goodness_plot: Path | None,
        haigh_plot: Path | None,
        lives: Sequence[float],
        probabilities: Sequence[float],
    ) -> None:
        """`lives` and `probabilities` are those that the user named."""
        if not (plot or goodness_plot or haigh_plot):
            return
        from fatigue_core import figures

        fitted, runs, unit = self.fitted, self.runs, self.unit
        if plot:
            constants = list(dict.fromkeys(row.constant for row in self.quantiles if row.constant))
            if fitted.model == "staircase":
                figure = figures.staircase_figure(fitted, unit)
            elif self.basquin:
                figure = figures.comparison_figure(fitted, self.basquin, runs, unit, self.probabilities)
            else:
                confidence = self.confidence if isinstance(fitted, Posterior) else None
                figure = figures.curves_figure(
                    fitted, runs, unit, self.probabilities, constants, lives, confidence
                )
            figures.save_figure(figure, plot)
        if goodness_plot and self.goodness:
            figures.save_figure(figures.goodness_figure(self.goodness), goodness_plot)
        if haigh_plot:
            probability = probabilities[0] if probabilities else 0.5
            figures.save_figure(figures.haigh_figure(fitted, lives, probability, unit), haigh_plot)
