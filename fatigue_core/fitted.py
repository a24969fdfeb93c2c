"""What every fitted model offers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from fatigue_core.errors import InputError
from fatigue_core.errors import Notice as Notice
from fatigue_core.runs import Counts, Run, is_finite_number

if TYPE_CHECKING:
    from fatigue_core.models.loading_path import Constant


@dataclass(frozen=True)
class Estimate:
    """A value with its 90 % interval. The bounds are None where the method gives no interval."""

    value: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Interval(Estimate):
    """An estimate that always has its bounds: a posterior median and 90 % interval."""

    lower: float = 0.0
    upper: float = 0.0

    @property
    def half_width(self) -> float:
        """Half the interval as a fraction of the value: 0.03 reads "± 3 %"."""
        return (self.upper - self.lower) / (2.0 * self.value)


class FittedModel(Protocol):
    """An S-N model fitted to results. Stresses are ranges, in the unit of the results."""

    @property
    def model(self) -> str: ...

    @property
    def method(self) -> str: ...

    @property
    def runs(self) -> tuple[Run, ...]:
        """The runs that entered the fit."""
        ...

    @property
    def counts(self) -> Counts: ...

    @property
    def parameters(self) -> Mapping[str, float]: ...

    @property
    def warnings(self) -> tuple[Notice, ...]: ...

    def strength(self, cycles: float, probability: float) -> Estimate:
        """The stress range at which a share `probability` of specimens has failed by `cycles`."""
        ...

    def to_dict(
        self,
        lives: Sequence[float] = (),
        probabilities: Sequence[float] = (),
        confidence: float | None = None,
        *,
        constants: Sequence["Constant"] = (),
        compare: bool = False,
        goodness: bool = False,
    ) -> dict[str, Any]:
        """What `woehler fit --json` prints. A model gets it from `FitBase`."""
        ...


def check_confidence(confidence: float) -> None:
    if not is_finite_number(confidence) or not 0.5 <= confidence <= 0.999:
        raise InputError(
            f"The confidence is {confidence!r}. Give a fraction from 0.5 to 0.999, such as 0.95."
        )


def check_quantile(cycles: float, probability: float) -> None:
    """Refuse a life or a probability that names no point of an S-N field."""
    if not is_finite_number(cycles) or cycles <= 0:
        raise InputError(f"The life is {cycles!r} cycles. Give a number above zero, such as 2e6.")
    if not is_finite_number(probability) or not 0 < probability < 1:
        raise InputError(
            f"The probability is {probability!r}. Give a fraction between 0 and 1, such as 0.05."
        )
