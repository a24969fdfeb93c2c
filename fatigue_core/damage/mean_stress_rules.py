"""Mean stress: from a cycle at any mean to the range that does the same damage at a curve's own ratio."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from fatigue_core.damage.loading import Loading
from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.models.weibull_estimators import Floats
from fatigue_core.runs import is_finite_number, stress_extremes

RuleName = Literal["goodman", "swt", "sensitivity"]
_NAMES: dict[str, RuleName] = {
    "goodman": "goodman",
    "swt": "swt",
    "smith-watson-topper": "swt",
    "sensitivity": "sensitivity",
    "m": "sensitivity",
}
_FORMS = option("mean_stress", "goodman:600", "swt", "sensitivity:0.3")


@dataclass(frozen=True)
class MeanStressRule:
    """The amplitude at R = −1 that does the damage of an amplitude σa at a mean σm.

    - `goodman`: σa/(1 − σm/Rm), with the tensile strength Rm as `value`.
    - `swt` (Smith, Watson and Topper): √(σmax·σa), and no damage where σmax ≤ 0.
    - `sensitivity`: σa + M·σm, with M as `value`, and no damage where that is below zero.

    >>> round(MeanStressRule.of("goodman:600").reversed_amplitude(100, 200))
    150
    """

    name: RuleName
    value: float | None = None

    def __post_init__(self) -> None:
        if self.name == "goodman":
            valid, needs = is_finite_number(self.value) and (self.value or 0) > 0, "the tensile strength"
        elif self.name == "sensitivity":
            valid, needs = is_finite_number(self.value) and 0 <= (self.value or 0) <= 1, "an M from 0 to 1"
        else:
            valid, needs = self.name == "swt" and self.value is None, "no number"
        if not valid:
            text = f"The mean-stress rule {self.name} takes {needs}. Write it as in {_FORMS}."
            raise InputError(text, code="invalid_option")

    @classmethod
    def of(cls, rule: str | Self) -> Self:
        """From `goodman:600`, `swt` or `sensitivity:0.3`."""
        if not isinstance(rule, str):
            return rule
        name, _, number = rule.strip().lower().replace("=", ":").partition(":")
        try:
            known, value = _NAMES[name], float(number) if number else None
        except (KeyError, ValueError):
            text = f"There is no mean-stress rule {rule!r}. Write it as in {_FORMS}."
            raise InputError(text, code="invalid_option") from None
        return cls(known, value)

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}:{self.value:g}"

    def reversed_amplitude(self, amplitude: Floats | float, mean: Floats | float) -> Floats:
        value = self.value or 0.0
        if self.name == "swt":
            return np.sqrt(np.maximum(np.add(amplitude, mean), 0) * amplitude)
        if self.name == "sensitivity":
            return np.maximum(np.add(amplitude, value * mean), 0) * np.greater(amplitude, 0)
        if (highest := float(np.max(mean, initial=0))) >= value:
            raise InputError(
                f"A mean stress of the load, {highest:.5g}, reaches the tensile strength {value:g}. "
                "Check that both are in one unit."
            )
        return np.divide(amplitude, 1 - mean / value)

    def at_ratio(self, loading: Loading, ratio: float) -> Loading:
        """The same blocks, as ranges at this stress ratio."""
        if np.isnan(loading.means).any():
            raise InputError(
                "A mean-stress rule needs the mean of every block. Give the programme stress_min and "
                f"stress_max or a stress_ratio column, or give one ratio for all with {option('ratio')}.",
                code="missing_ratio",
            )
        if math.isnan(ratio) or ratio == 1:
            raise InputError(f"The curve's stress ratio is {ratio}. Give σmin/σmax, which is never 1.")
        reversed_ = self.reversed_amplitude(loading.ranges / 2, loading.means)
        mean_per_amplitude, value = sum(stress_extremes(1.0, ratio)), self.value or 0.0
        if self.name == "goodman":
            divisor = 1 + mean_per_amplitude * reversed_ / value
        else:
            divisor = self.reversed_amplitude(1.0, mean_per_amplitude)
        if np.any(divisor <= 0):
            raise InputError(
                f"Under the rule {self}, no cycle at the curve's stress ratio {ratio:g} does the damage of "
                "this load. Choose another rule, or a curve at another ratio.",
                code="conflicting_options",
            )
        return Loading(2 * reversed_ / divisor, np.full(len(loading), np.nan), loading.cycles)
