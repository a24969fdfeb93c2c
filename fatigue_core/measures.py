"""The measure in which a lab states a load level. Inside, every level is a range."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.runs import Run, stress_ratios

MeasureName = Literal["range", "amplitude", "maximum"]
MEASURES: tuple[MeasureName, ...] = get_args(MeasureName)

MPA_PER_UNIT = {
    "MPa": 1.0,
    "GPa": 1e3,
    "ksi": 6.894757293168361,
    "psi": 6.894757293168361e-3,
    "daN/mm²": 10.0,
    "kN/cm²": 10.0,
    "kgf/mm²": 9.80665,
}
KN_PER_UNIT = {"kN": 1.0, "N": 1e-3, "MN": 1e3, "lbf": 4.4482216152605e-3, "kip": 4.4482216152605}
NM_PER_UNIT = {"N·m": 1.0, "Nm": 1.0, "kN·m": 1e3, "kNm": 1e3}


def _without_float_error(value: float) -> float:
    return float(f"{value:.12g}")


@dataclass(frozen=True)
class Measure:
    """Converts levels from and to ranges, and names them. A maximum is refused unless it is a tension.

    >>> amplitude = Measure("amplitude")
    >>> amplitude.to_range(200), amplitude.text(400), amplitude.heading
    (400.0, '200 MPa amplitude', 'Stress amplitude, MPa')
    >>> Measure("maximum", "kN", stress_ratio=0.1).phrase(45)
    'a maximum force of 50 kN'
    """

    name: MeasureName = "range"
    unit: str = "MPa"
    stress_ratio: float | None = None
    shear: bool = False

    def __post_init__(self) -> None:
        if self.name not in MEASURES:
            raise InputError(
                f"{option('measure')} is {self.name!r}. Choose one of {', '.join(MEASURES)}.",
                code="invalid_measure",
            )
        if self.name == "maximum" and self.stress_ratio is None:
            raise InputError(
                f"{option('measure', 'maximum')} needs one known stress ratio. State the ratio, or choose "
                "range or amplitude.",
                code="invalid_measure",
            )
        if self.name == "maximum" and not -math.inf < (self.stress_ratio or 0.0) < 1:
            raise InputError(
                f"At a stress ratio of {self.stress_ratio:g} the maximum is not above zero, so "
                f"{option('measure', 'maximum')} cannot state a level. Choose range or amplitude.",
                code="invalid_measure",
            )

    @classmethod
    def of_runs(cls, name: MeasureName, runs: Iterable[Run], unit: str, ratio: float | None = None) -> Self:
        """At `ratio`, or else at the one stress ratio that the runs state."""
        stated = stress_ratios(run for run in runs if run.outcome != "invalid")
        return cls(name, unit, stated[0] if ratio is None and len(stated) == 1 else ratio)

    @property
    def factor(self) -> float:
        """A level in this measure over its range: 1, 1/2 or 1/(1 − R)."""
        if self.name == "maximum":
            return 1 / (1 - (self.stress_ratio or 0.0))
        return 0.5 if self.name == "amplitude" else 1.0

    def from_range(self, stress_range: float) -> float:
        level = stress_range * self.factor
        return _without_float_error(level) if self.name == "maximum" else level

    def to_range(self, level: float) -> float:
        stress_range = level / self.factor
        return _without_float_error(stress_range) if self.name == "maximum" else stress_range

    @property
    def quantity(self) -> str:
        """What the unit measures. Any unit that is not known as a force or a moment is a stress."""
        if self.unit in KN_PER_UNIT:
            return "force"
        if self.unit in NM_PER_UNIT:
            return "moment"
        return "shear stress" if self.shear else "stress"

    @property
    def label(self) -> str:
        """As in "stress amplitude" or "maximum force"."""
        return f"maximum {self.quantity}" if self.name == "maximum" else f"{self.quantity} {self.name}"

    @property
    def symbol(self) -> str:
        """As in "Δσ", "τa" or "Fmax"."""
        letter = {"stress": "σ", "shear stress": "τ", "force": "F", "moment": "M"}[self.quantity]
        return {"range": f"Δ{letter}", "amplitude": f"{letter}a", "maximum": f"{letter}max"}[self.name]

    @property
    def plural(self) -> str:
        return self.label + ("es" if self.label.endswith("s") else "s")

    @property
    def heading(self) -> str:
        """Of a column, an axis or a field."""
        return f"{self.label.capitalize()}, {self.unit}"

    @property
    def key(self) -> str:
        """Of a level in this measure, in an action or in JSON."""
        return f"stress_{self.name}"

    def text(self, stress_range: float, spec: str = "g") -> str:
        """A range, shown in this measure with its unit and name."""
        return f"{self.from_range(stress_range):{spec}} {self.unit} {self.name}"

    def brief(self, stress_range: float) -> str:
        """As `text`, for the few sentences of the first release in which a range has no name."""
        return self.text(stress_range).removesuffix(" range")

    def phrase(self, stress_range: float, spec: str = "g") -> str:
        """The same, with the name first."""
        return f"a {self.label} of {self.from_range(stress_range):{spec}} {self.unit}".rstrip()

    def beside(self, entry: Mapping[str, Any], *names: str) -> dict[str, float | None]:
        """For JSON: the ranges under these names, again in this measure. Nothing, if that is the range.

        >>> Measure("amplitude").beside({"stress_range": 400, "lower": 380}, "stress_range", "lower")
        {'stress_amplitude': 200.0, 'lower_amplitude': 190.0}
        """
        return {
            f"{name.removesuffix('_range')}_{self.name}": entry[name] and self.from_range(entry[name])
            for name in names
            if self.name != "range" and name in entry
        }


_PLAIN_RANGES = Measure(unit="")
_in_messages: ContextVar[Measure] = ContextVar("measure", default=_PLAIN_RANGES)


@contextmanager
def use_measure(measure: Measure) -> Iterator[None]:
    """State the levels of every warning and error made inside this block in this measure."""
    token = _in_messages.set(measure)
    try:
        yield
    finally:
        _in_messages.reset(token)


def level_phrase(stress_range: float, spec: str = "g") -> str:
    """A level for a warning or an error: as a range, or in the measure of `use_measure`."""
    return _in_messages.get().phrase(stress_range, spec)


def given_range(keys: Mapping[str, Any], stress_ratio: float | None, prefix: str = "") -> float | None:
    """The range that one of the keys `stress_range`, `stress_amplitude` and `stress_maximum` gives.

    >>> given_range({"max_stress_amplitude": 300}, None, prefix="max_")
    600.0
    """
    given = {name: key for name in MEASURES if keys.get(key := f"{prefix}stress_{name}") is not None}
    if len(given) > 1:
        raise InputError(
            f"{' and '.join(map(option, given.values()))} state the same level. Give only one.",
            code="invalid_measure",
        )
    for name, key in given.items():
        try:
            return Measure(name, stress_ratio=stress_ratio).to_range(keys[key])
        except InputError:
            raise InputError(
                f"{option(key)} needs a known stress ratio below 1. State the ratio, or give "
                f"{option(f'{prefix}stress_range')} or {option(f'{prefix}stress_amplitude')}.",
                code="invalid_measure",
            ) from None
    return None
