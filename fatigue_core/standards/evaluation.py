"""What the evaluation by any standard gives: its values, the results behind them, and its curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Literal, Self

from fatigue_core.errors import Notice
from fatigue_core.json_values import to_json_values
from fatigue_core.measures import Measure
from fatigue_core.runs import Run

UNCHECKED = (
    "The procedure follows public descriptions of the standard. It was not checked against the standard's "
    "text, and no compliance is claimed."
)
NOT_A_FAILURE = "did not fail"


def _number_text(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"


def _stress_text(stress_range: float, measure: Measure) -> str:
    return " ".join(
        filter(None, (_number_text(measure.from_range(stress_range)), measure.unit, measure.name))
    )


@dataclass(frozen=True)
class StandardInput:
    """`runs` are the first runs at one stress ratio. `cycles` is the life that the user asks about."""

    runs: Sequence[Run]
    unit: str
    cycles: float
    shear: bool = False


@dataclass(frozen=True)
class StandardValue:
    """One figure of a standard. `key` names it in JSON. `value` is None where the results do not give it.

    `interval` is a 95 % confidence interval. A `stress` is a range; a `class` is a category in MPa.
    """

    key: str
    label: str
    value: float | None
    kind: Literal["number", "stress", "cycles", "class"] = "number"
    interval: tuple[float, float] | None = None
    main: bool = True  # false for a figure that only leads to the main ones

    def text(self, measure: Measure) -> str:
        """With its unit, and a stress in this measure."""
        if self.value is None:
            return "–"
        if self.kind == "stress":
            return _stress_text(self.value, measure)
        if self.kind == "cycles":
            return f"{float(f'{self.value:.4g}'):,.0f} cycles"
        return _number_text(self.value) if self.kind == "number" else f"{self.value:g}"

    @property
    def interval_text(self) -> str:
        return " to ".join(map(_number_text, self.interval or ()))


@dataclass(frozen=True)
class StandardCurve:
    """Points to be joined by straight lines on log axes. A `bound` is drawn lighter than the others."""

    label: str
    cycles: tuple[float, ...]
    stress_range: tuple[float, ...]
    role: Literal["line", "bound", "class"] = "line"


@dataclass(frozen=True)
class RunGroup:
    """Runs that were used for one purpose, or left out for one reason."""

    reason: str
    runs: tuple[Run, ...]


@dataclass(frozen=True)
class StandardStrength:
    """The strength that is set beside a fit's, and why the two differ. `label` names it within a sentence."""

    label: str
    cycles: float
    probability: float
    stress_range: float
    why: str


@dataclass(frozen=True)
class OwnStrength:
    """A fit's best estimate of the same strength, and its characteristic value where that is comparable."""

    estimate: float
    characteristic: float | None = None


@dataclass(frozen=True)
class StandardEvaluation:
    """The figures of one standard. `evaluation["SD"]` gives one by its key; stresses are ranges."""

    name: str
    title: str
    procedure: str
    values: tuple[StandardValue, ...]
    used: tuple[RunGroup, ...]
    left_out: tuple[RunGroup, ...]
    warnings: tuple[Notice, ...]
    curves: tuple[StandardCurve, ...]
    strength: StandardStrength
    details: Mapping[str, Any] = field(default_factory=dict)
    unit: str = "MPa"
    own: OwnStrength | None = None

    def __getitem__(self, key: str) -> Any:
        return ({value.key: value.value for value in self.values} | dict(self.details))[key]

    def beside(self, own: OwnStrength | None) -> Self:
        return replace(self, own=own)

    def comparison(self, measure: Measure | None = None) -> str:
        """The standard's strength beside the fit's, and why they differ."""
        write = partial(_stress_text, measure=measure or Measure(unit=self.unit))
        theirs, own = self.strength, self.own
        text = (
            f"The standard's {theirs.label} at {theirs.cycles:,.0f} cycles is {write(theirs.stress_range)}."
        )
        if own is None:
            return text
        text += (
            f" The fit's best estimate for {100 * theirs.probability:g} % failed is {write(own.estimate)}, a "
            f"difference of {100 * (own.estimate / theirs.stress_range - 1):+z.1f} %."
        )
        if own.characteristic:
            text += f" Its characteristic value is {write(own.characteristic)}."
        return f"{text} {theirs.why}"

    def to_dict(self) -> dict[str, Any]:
        """The key `standard` of `woehler fit --json`."""
        theirs, own = self.strength, self.own
        document = {
            "name": self.name,
            "title": self.title,
            **{value.key: value.value for value in self.values},
            **{f"{value.key}_interval": value.interval for value in self.values if value.interval},
            **self.details,
            "procedure": self.procedure,
            "note": UNCHECKED,
            "used": _listed(self.used, "purpose"),
            "left_out": _listed(self.left_out, "reason"),
            "comparison": {
                "cycles": theirs.cycles,
                "probability": theirs.probability,
                "stress_range": theirs.stress_range,
                "estimate": own and own.estimate,
                "characteristic": own and own.characteristic,
                "text": self.comparison(),
            },
            "curves": [asdict(curve) for curve in self.curves],
            "warnings": self.warnings,
        }
        return dict(to_json_values(document))


def _listed(groups: Sequence[RunGroup], key: str) -> list[dict[str, Any]]:
    return [
        {"specimen": run.specimen, "stress_range": run.stress_range, "cycles": run.cycles, key: group.reason}
        for group in groups
        for run in group.runs
    ]


def run_groups(groups: Mapping[str, Sequence[Run]]) -> tuple[RunGroup, ...]:
    """Without the empty ones."""
    return tuple(RunGroup(reason, tuple(runs)) for reason, runs in groups.items() if runs)


def life_span(runs: Sequence[Run], *also: float) -> tuple[float, float]:
    """The lives that curves are drawn between."""
    lives = [*(run.cycles for run in runs if run.outcome != "suspended"), *also]
    return min(lives) / 2, max(lives) * 2.5


def power_of(exponent: float) -> float | None:
    """10 to this power; None where it is too far from 1 to be a stress, a life or a scatter range."""
    return math.pow(10, exponent) if abs(exponent) < 30 else None
