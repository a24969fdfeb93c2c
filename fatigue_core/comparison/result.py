"""A comparison, its sentence and its JSON."""

from dataclasses import asdict, dataclass
from typing import Any

from fatigue_core.comparison.mean_stress import MeanStressSensitivity
from fatigue_core.comparison.series import ComparedSeries
from fatigue_core.comparison.shapes import ShapeRatio
from fatigue_core.errors import Notice
from fatigue_core.fitted import Interval
from fatigue_core.json_values import to_json_values
from fatigue_core.measures import Measure


def _percent(ratio: float, decimals: int) -> str:
    return f"{100 * abs(ratio - 1):.{decimals}f} %"


@dataclass(frozen=True)
class StrengthRatio:
    """The strength of `series` over that of `reference` at one life, with its 90 % interval.

    `different` is true where the interval leaves out one. `extrapolated`: the life lies outside the results
    of one of the two. `provisional`: one of them has so few failures that the prior does much of the work.
    """

    series: str
    reference: str
    cycles: float
    value: float
    lower: float
    upper: float
    probability_stronger: float
    different: bool
    extrapolated: bool = False
    provisional: bool = False

    @property
    def verdict(self) -> str:
        """In words, for a table."""
        return "not shown to differ" if not self.different else "stronger" if self.value > 1 else "weaker"

    @property
    def finding(self) -> str:
        """A clause. Where no difference is shown, it says how large one could still be."""
        decimals = int(min(abs(self.lower - 1), abs(self.upper - 1)) < 0.0095)
        value, lower, upper = (_percent(one, decimals) for one in (self.value, self.lower, self.upper))
        if not self.different:
            text = (
                f"“{self.series}” is not shown to differ from “{self.reference}” (90 % interval: {lower} "
                f"weaker to {upper} stronger)"
            )
        else:
            least, most = (lower, upper) if self.value > 1 else (upper, lower)
            text = (
                f"“{self.series}” is {value} {self.verdict} than “{self.reference}” (90 % interval: {least} "
                f"to {most})"
            )
        if self.extrapolated:
            text += ", by extrapolation"
        return text + ", on few failures" * self.provisional


@dataclass(frozen=True)
class SeriesComparison:
    """What `compare_series` found. The first of `series` is the reference.

    `ratios` has a row for each life and each other series, and `slopes` and `scatters` one for each other
    series. `haigh` lists the series from compression to tension, if they differ in their stress ratio.
    """

    series: tuple[ComparedSeries, ...]
    lives: tuple[float, ...]
    probability: float
    measure: Measure
    ratios: tuple[StrengthRatio, ...]
    slopes: tuple[ShapeRatio, ...]
    scatters: tuple[ShapeRatio, ...]
    haigh: tuple[ComparedSeries, ...]
    sensitivities: tuple[MeanStressSensitivity, ...]
    warnings: tuple[Notice, ...]

    @property
    def strength_name(self) -> str:
        """As in "median strength" or "5 % strength"."""
        return "median strength" if self.probability == 0.5 else f"{100 * self.probability:g} % strength"

    def subject(self, cycles: float) -> str:
        """As in "the median strength at 2,000,000 cycles"."""
        return f"the {self.strength_name} at {cycles:,.0f} cycles"

    def sentence_at(self, cycles: float) -> str:
        """The finding at one of `lives`."""
        findings = "; ".join(ratio.finding for ratio in self.ratios if ratio.cycles == cycles)
        return f"Judged by {self.subject(cycles)}, {findings}."

    @property
    def sentence(self) -> str:
        """The finding at the first life."""
        return self.sentence_at(self.lives[0])

    def strength(self, series: ComparedSeries, cycles: float) -> Interval:
        """As a range."""
        return series.fitted.interval(cycles, self.probability)

    def to_dict(self) -> dict[str, Any]:
        """What `woehler compare --json` prints. None stands for infinity, and for what is not known."""
        document = {
            "sentence": self.sentence,
            "reference": self.series[0].name,
            "unit": self.measure.unit,
            "probability": self.probability,
            "ratios": [asdict(ratio) for ratio in self.ratios],
            "slopes": [_shape(shape) for shape in self.slopes],
            "scatters": [_shape(shape) for shape in self.scatters],
            "mean_stress_sensitivity": [_sensitivity(one) for one in self.sensitivities],
            "haigh": [self._haigh_point(one, life) for life in self.lives for one in self.haigh],
            "series": [self._series(one) for one in self.series],
            "warnings": self.warnings,
        }
        return dict(to_json_values(document))

    def _series(self, series: ComparedSeries) -> dict[str, Any]:
        return {
            "name": series.name,
            "stress_ratio": series.stress_ratio,
            "mean_per_amplitude": series.mean_per_amplitude,
            "load": series.load,
            "counts": asdict(series.fitted.counts),
            "families": [asdict(family) for family in series.fitted.families],
            "strengths": [self._strength(series, life) for life in self.lives],
        }

    def _strength(self, series: ComparedSeries, cycles: float) -> dict[str, Any]:
        found = self.strength(series, cycles)
        entry = {"cycles": cycles, "stress_range": found.value, "lower": found.lower, "upper": found.upper}
        return entry | self.measure.beside(entry, "stress_range", "lower", "upper")

    def _haigh_point(self, series: ComparedSeries, cycles: float) -> dict[str, Any]:
        found = self.strength(series, cycles)
        return {
            "series": series.name,
            "cycles": cycles,
            "stress_mean": (series.mean_per_amplitude or 0.0) * found.value / 2,
            "stress_amplitude": found.value / 2,
            "lower_amplitude": found.lower / 2,
            "upper_amplitude": found.upper / 2,
            "extrapolated": not series.reaches(cycles),
        }


def _bounds(interval: Interval | None) -> dict[str, float | None]:
    return {key: getattr(interval, key, None) for key in ("value", "lower", "upper")}


def _shape(shape: ShapeRatio) -> dict[str, Any]:
    return {
        "series": shape.series,
        "reference": shape.reference,
        **_bounds(shape.ratio),
        "different": shape.ratio and shape.ratio.different,
        "of_series": _bounds(shape.series_value) | {"lives": shape.series_lives},
        "of_reference": _bounds(shape.reference_value) | {"lives": shape.reference_lives},
    }


def _sensitivity(one: MeanStressSensitivity) -> dict[str, Any]:
    return {
        "from": one.first.name,
        "to": one.second.name,
        "between": one.between,
        "cycles": one.cycles,
        **_bounds(one.sensitivity),
        "extrapolated": one.extrapolated,
    }
