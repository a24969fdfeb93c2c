"""The base class of every fit: what it was made from, and `to_dict`."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, cast

from fatigue_core.files import Results
from fatigue_core.fitted import FittedModel
from fatigue_core.measures import MeasureName
from fatigue_core.runs import Run

if TYPE_CHECKING:
    from fatigue_core.models.loading_path import Constant


def as_results(runs: Iterable[Run]) -> Results:
    """Results keep their unit and reading warnings. Plain runs have no warnings, and are in MPa."""
    return runs if isinstance(runs, Results) else Results(tuple(runs))


@dataclass(frozen=True)
class FitInputs:
    """The arguments of `fit` that a summary needs. `results` include the runs that the fit left out."""

    results: Results
    seed: int = 0
    ratio: float | None = None
    bootstrap: int | None = None


@dataclass(frozen=True, eq=False)
class FitBase:
    """A model's class derives from this one, and adds the rest of `FittedModel`."""

    inputs: FitInputs | None = field(default=None, kw_only=True, compare=False, repr=False)

    def with_inputs(self, inputs: FitInputs) -> Self:
        fitted = copy.copy(self)  # unlike `replace`, this keeps the values that are already computed
        object.__setattr__(fitted, "inputs", inputs)
        return fitted

    def to_dict(
        self,
        lives: Sequence[float] = (),
        probabilities: Sequence[float] = (),
        confidence: float | None = None,
        *,
        constants: Sequence["Constant"] = (),
        compare: bool = False,
        goodness: bool = False,
        measure: MeasureName = "range",
        standard: str | None = None,
        shear: bool = False,
    ) -> dict[str, Any]:
        """What `woehler fit --json` prints, as plain values. None stands for infinity; there is no NaN.

        - `lives` (2e6), `probabilities` (0.05, 0.5, 0.95): where to give strengths.
        - `confidence` (0.95): of the characteristic values.
        - `constants`: the curves of a mean-stress model, such as `Constant("mean", 0)`.
        - `compare`: add the strengths of Basquin's line.
        - `goodness`: add the tests of fit, which refit the model once for each bootstrap replicate.
        - `measure`: add each strength as an `amplitude` or a `maximum`, under keys that end so.
        - `standard`, `shear`: add the evaluation by a standard, as `evaluate_standard` gives it.
        """
        from fatigue_core.summary.fit import summarize_fit

        fitted = cast(FittedModel, self)
        return summarize_fit(
            fitted,
            lives,
            probabilities,
            confidence,
            constants=constants,
            compare=compare,
            goodness=goodness,
            measure=measure,
            standard=standard,
            shear=shear,
        ).to_dict()


def inputs_of(fitted: FittedModel) -> FitInputs:
    """For a model that did not come from `fit`, its own runs."""
    return getattr(fitted, "inputs", None) or FitInputs(Results(fitted.runs))
