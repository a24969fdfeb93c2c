"""Several fields of one kind, side by side.

In both kinds the life to reach damage D at one level is ln N = intercept + D/rate. That is all the damage
rule needs, so one calculation serves the Weibull field (D = V) and the mean-stress field (D = H).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fatigue_core.field import WeibullField
from fatigue_core.models.mean_stress_field import MeanStressField
from fatigue_core.models.weibull_estimators import Floats

Field = WeibullField | MeanStressField

# H of a new specimen is −∞. This is as good, and stays finite in sums.
NO_DAMAGE = -1e4


@dataclass(frozen=True)
class Ensemble:
    """Every array has a column for each field."""

    fields: Sequence[Field]

    def __len__(self) -> int:
        return len(self.fields)

    @property
    def knows_mean_stress(self) -> bool:
        return isinstance(self.fields[0], MeanStressField)

    @property
    def undamaged(self) -> float:
        return NO_DAMAGE if self.knows_mean_stress else 0.0

    @cached_property
    def _constants(self) -> Floats:
        return np.transpose(
            [
                (field.B, field.C)
                if isinstance(field, WeibullField)
                else (field.reference_stress, field.reference_cycles, *field.coefficients)
                for field in self.fields
            ]
        )

    @property
    def incubation(self) -> Floats:
        """The cycles, at any harmful level, that pass before damage begins: the threshold life."""
        return (
            np.zeros(len(self)) if self.knows_mean_stress else np.exp(np.minimum(self._constants[0], 700.0))
        )

    def lines(self, ranges: Floats, means: Floats) -> tuple[Floats, Floats]:
        """The intercept and the rate of each level, given as a column. A harmless level has rate zero."""
        if not self.knows_mean_stress:
            rates = np.maximum(np.log(np.maximum(ranges, 1e-300)) - self._constants[1], 0.0) * (ranges > 0)
            return np.broadcast_to(self._constants[0], rates.shape), rates
        stress, life, *coefficients = self._constants
        bases, rates = MeanStressField.line_of(
            coefficients, (means - ranges / 2) / stress, (means + ranges / 2) / stress
        )
        harmful = (rates > 0) & (ranges > 0)
        return np.log(life) - bases / np.where(harmful, rates, 1.0), np.where(harmful, rates, 0.0)

    def damage_at(self, probability: float) -> Floats:
        return np.maximum([field.damage_at(probability) for field in self.fields], self.undamaged + 1e-12)

    def probability(self, damages: Floats) -> Floats:
        return np.array(
            [field.probability(damage) for field, damage in zip(self.fields, damages.tolist(), strict=True)]
        )
