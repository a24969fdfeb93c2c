"""An assessment as plain values: the content of `Assessment.to_dict` and of `woehler damage`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from fatigue_core.damage.ensemble import Field
from fatigue_core.damage.loading import Loading
from fatigue_core.field import WeibullField
from fatigue_core.files import Results
from fatigue_core.fit_base import inputs_of
from fatigue_core.fitted import Estimate, FittedModel
from fatigue_core.fitting import fit
from fatigue_core.json_values import to_json_values
from fatigue_core.models.mean_stress_field import MeanStressField
from fatigue_core.posterior import Posterior
from fatigue_core.summary.borrowing import borrowed_entries

if TYPE_CHECKING:
    from fatigue_core.damage.assessment import Assessment, Shuffled


@dataclass(frozen=True)
class AssessmentInputs:
    """The arguments of `assess` that a summary needs. `first_pass` is the load before the filter."""

    model: FittedModel | Field
    first_pass: Loading
    repeat: int
    filter_range: float
    mean_stress: str | None = None


def assessment_to_dict(
    assessment: "Assessment", shuffled: "Shuffled | None", unit: str | None, filter_range: float | None
) -> dict[str, Any]:
    inputs = assessment.inputs
    if inputs is None:
        raise ValueError("Only an assessment made by assess() knows its model and its load.")
    fitted, loading = _as_fit(inputs.model), inputs.first_pass
    results = Results(()) if isinstance(fitted, MeanStressField) else inputs_of(fitted).results
    blocks = zip(loading.ranges, loading.cycles, assessment.stages, strict=False)
    document = {
        **_model(fitted, results.unit if unit is None else unit),
        "load": load_summary(
            loading, (inputs.filter_range or None) if filter_range is None else filter_range
        ),
        "repeat": inputs.repeat,
        "damage": assessment.damage,
        **_bounded("probability", assessment.probability),
        "miner_sum": assessment.miner_sum,
        "repetitions": _repetitions(assessment.repetitions),
        "blocks": [
            {"stress_range": size, "cycles": cycles, "damage": stage.damage}
            | _bounded("probability", stage.probability)
            for size, cycles, stage in blocks
        ],
        "warnings": [*results.warnings, *getattr(fitted, "warnings", ()), *assessment.warnings],
    }
    if inputs.mean_stress:
        document["mean_stress"] = inputs.mean_stress
    if alone := assessment.without_related:
        document["related"] = borrowed_entries(fitted)
        document["without_related"] = {
            **_bounded("probability", alone.probability),
            "miner_sum": alone.miner_sum,
            "repetitions": _repetitions(alone.repetitions),
        }
    if shuffled:
        document["shuffled"] = {
            "orders": shuffled.orders,
            **_bounded("probability", shuffled.probability, "least", "most"),
            "repetitions": _repetitions(shuffled.repetitions, "least", "most"),
        }
    return dict(to_json_values(document))


def _as_fit(model: FittedModel | Field) -> FittedModel | MeanStressField:
    """A Weibull field by itself is the fit with all five parameters fixed."""
    return fit((), fix=asdict(model)) if isinstance(model, WeibullField) else model


def _model(fitted: FittedModel | MeanStressField, unit: str) -> dict[str, Any]:
    if isinstance(fitted, MeanStressField):
        model, method = "gumbel" if fitted.shape is None else "weibull-mean-stress", "given"
        parameters = {f"C{index}": value for index, value in enumerate(fitted.coefficients)}
        parameters |= {} if fitted.shape is None else {"A": fitted.shape}
        parameters |= {"sigma0": fitted.reference_stress, "N0": fitted.reference_cycles}
    else:
        model, method, parameters = fitted.model, fitted.method, dict(fitted.parameters)
    families = [asdict(one) for one in fitted.families] if isinstance(fitted, Posterior) else None
    return {"model": model, "method": method, "families": families, "unit": unit, "parameters": parameters}


def load_summary(loading: Loading, filter_range: float | None) -> dict[str, float]:
    summary = {"cycles": loading.total, "largest_range": float(loading.ranges.max(initial=0.0))}
    if filter_range is not None:
        dropped = float(loading.cycles[loading.ranges <= filter_range].sum())
        summary |= {"endurance_filter": filter_range, "filtered_cycles": dropped}
    return summary


def _bounded(name: str, estimate: Estimate, lower: str = "lower", upper: str = "upper") -> dict[str, Any]:
    return {name: estimate.value, lower: estimate.lower, upper: estimate.upper}


def _repetitions(repetitions: dict[float, Estimate], *bounds: str) -> list[dict[str, Any]]:
    return [
        {"probability": share, **_bounded("passes", passes, *bounds)} for share, passes in repetitions.items()
    ]
