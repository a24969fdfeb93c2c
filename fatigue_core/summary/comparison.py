"""A model's strengths beside those of Basquin's line."""

from collections.abc import Sequence
from dataclasses import dataclass

from fatigue_core.errors import InputError
from fatigue_core.fitted import FittedModel, check_quantile


@dataclass(frozen=True)
class Difference:
    """The two stress ranges at one life and probability."""

    cycles: float
    probability: float
    stress_range: float
    basquin: float

    @property
    def absolute(self) -> float:
        return self.stress_range - self.basquin

    @property
    def percent(self) -> float:
        """Of Basquin's value."""
        return 100 * self.absolute / self.basquin


def compare_with_basquin(
    fitted: FittedModel, basquin: FittedModel, lives: Sequence[float], probabilities: Sequence[float]
) -> list[Difference]:
    """One row for each life and probability at which both fits give a strength."""
    rows = []
    for point in ((life, share) for life in lives for share in probabilities):
        check_quantile(*point)
        try:
            rows.append(Difference(*point, fitted.strength(*point).value, basquin.strength(*point).value))
        except InputError:
            continue
    return rows
