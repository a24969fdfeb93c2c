"""What stays constant along one S-N curve of a model that knows about mean stress."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol, Self, get_args, runtime_checkable

from fatigue_core.errors import InputError
from fatigue_core.fitted import FittedModel
from fatigue_core.runs import Run, same_ratio, stress_extremes

Kind = Literal["ratio", "max", "min", "mean"]
KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True)
class Constant:
    """A constant stress ratio, or a constant maximum, minimum or mean stress."""

    kind: Kind
    value: float

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"{self.kind!r} cannot be held constant. Choose one of {', '.join(KINDS)}.")
        if math.isnan(self.value) or (self.value == 1 if self.kind == "ratio" else math.isinf(self.value)):
            wanted = "σmin/σmax, which is never 1" if self.kind == "ratio" else "a finite stress"
            raise InputError(f"The constant {self.kind} is {self.value:g}. Give {wanted}.")

    def __str__(self) -> str:
        symbol = "R" if self.kind == "ratio" else f"σ{self.kind}"
        return f"{symbol} = {self.value:.5g}".replace("inf", "∞").replace("-", "−")

    @classmethod
    def through(cls, kind: Kind, run: Run) -> Self:
        """The curve of this kind on which a run lies."""
        low, high = run.extremes
        value = {"ratio": run.stress_ratio or 0.0, "max": high, "min": low, "mean": (low + high) / 2}[kind]
        return cls(kind, float(f"{value:.12g}"))

    def holds(self, run: Run) -> bool:
        """Whether a run lies on this curve, allowing for rounded stresses."""
        value = self.through(self.kind, run).value
        return (
            same_ratio(value, self.value)
            if self.kind == "ratio"
            else abs(value - self.value) < 0.01 * run.stress_range
        )

    def extremes(self, stress_range: float) -> tuple[float, float]:
        """(σmin, σmax) of the cycle with this range."""
        if self.kind == "ratio":
            return stress_extremes(stress_range, self.value)
        maximum = self.value + stress_range * {"max": 0.0, "mean": 0.5, "min": 1.0}[self.kind]
        return maximum - stress_range, maximum


@runtime_checkable
class CurveFamily(FittedModel, Protocol):
    """A fit that holds S-N curves for several mean stresses. Its `strength` needs exactly one of them."""

    @property
    def constants(self) -> tuple[Constant, ...]:
        """The curves to show when none is asked for."""
        ...

    def along(self, constant: Constant) -> "CurveFamily":
        """The same fit, giving its strengths along one curve."""
        ...


def only_curve(constants: tuple[Constant, ...]) -> Constant:
    if len(constants) != 1:
        raise InputError(
            f"This fit holds several curves ({'; '.join(map(str, constants))}). "
            "Choose one with fit(..., ratio=R) or .along(Constant('ratio', R))."
        )
    return constants[0]
