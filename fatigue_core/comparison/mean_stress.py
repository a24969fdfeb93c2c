"""The mean-stress sensitivity M of series that were tested at different stress ratios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from fatigue_core.comparison.ratios import strength_ratio
from fatigue_core.comparison.series import ComparedSeries, ratio_name
from fatigue_core.errors import Notice
from fatigue_core.fitted import Interval
from fatigue_core.runs import same_ratio, stress_ratios


@dataclass(frozen=True)
class MeanStressSensitivity:
    """M = (σa₁ − σa₂)/(σm₂ − σm₁): how steeply the Haigh line falls from `first` to `second`, at one life.

    From R = −1 to R = 0 this is the usual M = σa(−1)/σa(0) − 1. A bound is infinite where the results leave
    open which series bears the higher mean stress.
    """

    first: ComparedSeries
    second: ComparedSeries
    cycles: float
    sensitivity: Interval

    @property
    def between(self) -> str:
        """As in "R = −1 to R = 0"."""
        return " to ".join(ratio_name(one.stress_ratio or 0.0) for one in (self.first, self.second))

    @property
    def extrapolated(self) -> bool:
        return not (self.first.reaches(self.cycles) and self.second.reaches(self.cycles))

    @property
    def is_usual(self) -> bool:
        """Whether this is M as handbooks give it."""
        return _at(self.first, -1.0) and _at(self.second, 0.0)


def _at(series: ComparedSeries, ratio: float) -> bool:
    return series.stress_ratio is not None and same_ratio(series.stress_ratio, ratio)


def haigh_order(series: Sequence[ComparedSeries]) -> tuple[list[ComparedSeries], list[Notice]]:
    """The series that make a Haigh diagram, from compression to tension; or none, with the reason."""
    known = [one for one in series if one.stress_ratio is not None]
    distinct = len(stress_ratios(run for one in known for run in one.fitted.runs))
    if distinct < 2:
        return [], []
    start = "The series were tested at different stress ratios."
    obstacle = None
    if distinct < len(known):
        obstacle = "Some of them share a ratio, so no mean-stress sensitivity is given."
    elif len({one.load for one in known if one.load}) > 1:
        obstacle = "They also differ in load type, so no mean-stress sensitivity is given."
    if obstacle:
        text = f"{start} The ratios of strength include the effect of mean stress. {obstacle}"
        return [], [Notice("other_ratio", text)]
    text = (
        f"{start} The ratios of strength compare ranges, and M holds only if the series differ in nothing "
        "else."
    )
    return sorted(known, key=lambda one: one.mean_per_amplitude or 0.0), [Notice("other_ratio", text)]


def sensitivities(
    ordered: Sequence[ComparedSeries], cycles: float, probability: float
) -> tuple[list[MeanStressSensitivity], list[Notice]]:
    """Between neighbouring ratios, and from R = −1 to R = 0 even if others lie between."""
    pairs = list(pairwise(ordered))
    usual = [one for ratio in (-1.0, 0.0) for one in ordered if _at(one, ratio)]
    if len(usual) == 2 and not any(first is usual[0] and second is usual[1] for first, second in pairs):
        pairs.append((usual[0], usual[1]))
    found, notices = [], []
    for first, second in pairs:
        ratio = strength_ratio(second.fitted, first.fitted, cycles, probability)
        # M falls as the ratio rises, so the ratio's bounds give M's.
        values = [_sensitivity(first, second, value) for value in (ratio.value, ratio.upper, ratio.lower)]
        one = MeanStressSensitivity(first, second, cycles, Interval(*values))
        if math.isfinite(values[0]):
            found.append(one)
        if not all(map(math.isfinite, values)):
            text = (
                f"At {cycles:,.0f} cycles the results do not bound M from {one.between}: the mean stresses "
                "at the two strengths are too close, or in reverse order."
            )
            notices.append(Notice("no_sensitivity", text))
    return found, notices


def _sensitivity(first: ComparedSeries, second: ComparedSeries, ratio: float) -> float:
    """`ratio` is σa₂/σa₁."""
    rise = (second.mean_per_amplitude or 0.0) * ratio - (first.mean_per_amplitude or 0.0)
    return (1 - ratio) / rise if rise > 0 else math.copysign(math.inf, 1 - ratio)
