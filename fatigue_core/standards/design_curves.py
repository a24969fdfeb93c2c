"""Design curves: straight pieces on log axes, and the classes of Eurocode 3 and of the IIW."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatigue_core.errors import InputError
from fatigue_core.runs import is_finite_number

# A class is named after its stress range in MPa at this life.
CLASS_CYCLES = 2e6
DETAIL_CATEGORIES = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
NORMAL_SLOPE, SHEAR_SLOPE = 3.0, 5.0


def _check_positive(what: str, value: float) -> None:
    if not is_finite_number(value) or value <= 0:
        raise InputError(f"The {what} of a design curve is {value!r}. Give a number above zero.")


@dataclass(frozen=True)
class DesignCurve:
    """N = cycles·(stress_range/Δσ)^slopes[0], until the first knee.

    `knees` are the lives at which the next of the `slopes` begins, so there is one slope more than knees.
    The last slope may be infinite: ranges below that knee then do no damage.

    >>> curve = DesignCurve(71, 2e6, slopes=(3, math.inf), knees=(5e6,))
    >>> round(float(curve.strength(1e7)), 2), float(curve.life(50))
    (52.31, inf)
    """

    stress_range: float
    cycles: float
    slopes: tuple[float, ...]
    knees: tuple[float, ...] = ()
    name: str = ""

    def __post_init__(self) -> None:
        _check_positive("stress range", self.stress_range)
        for life in (self.cycles, *self.knees):
            _check_positive("life", life)
        if len(self.slopes) != len(self.knees) + 1:
            raise InputError(
                f"A design curve has {len(self.slopes)} slope(s) and {len(self.knees)} knee(s). Give one "
                "knee between each two slopes."
            )
        for slope in self.slopes[:-1] if self.knees and self.slopes[-1] == math.inf else self.slopes:
            _check_positive("slope", slope)
        if any(first >= second for first, second in pairwise(self.knees)):
            raise InputError(
                "The knees of a design curve are out of order. Give their lives in rising order."
            )

    @classmethod
    def through(cls, points: Iterable[tuple[float, float]], name: str = "") -> Self:
        """The curve through (cycles, stress range) points. Its first and last pieces go on beyond them."""
        ordered = sorted(set(points))
        if len(ordered) < 2:
            raise InputError("A design curve needs two points or more, each a life and a stress range.")
        for life, level in ordered:
            _check_positive("life", life)
            _check_positive("stress range", level)
        slopes = []
        for (life, level), (later, lower) in pairwise(ordered):
            if later == life or lower > level or (lower == level and later != ordered[-1][0]):
                raise InputError(
                    f"The design curve does not fall from {level:g} at {life:g} cycles to {lower:g} at "
                    f"{later:g}. Give points that fall with the life; only the last two may be level."
                )
            slopes.append(math.log(later / life) / math.log(level / lower) if lower < level else math.inf)
        knees = tuple(life for life, _ in ordered[1:-1])
        return cls(ordered[0][1], ordered[0][0], tuple(slopes), knees, name)

    @property
    def knee_points(self) -> tuple[tuple[float, float], ...]:
        """(cycles, stress range) of each knee."""
        points = [(self.cycles, self.stress_range)]
        for knee, slope in zip(self.knees, self.slopes, strict=False):
            life, level = points[-1]
            points.append((knee, level * (life / knee) ** (1 / slope)))
        return tuple(points[1:])

    @property
    def _pieces(self) -> list[tuple[tuple[float, float], float]]:
        return list(zip(((self.cycles, self.stress_range), *self.knee_points), self.slopes, strict=True))

    def strength(self, cycles: ArrayLike) -> NDArray[np.float64]:
        """The stress range at each life."""
        lives = np.asarray(cycles, dtype=float)
        found = np.full(lives.shape, math.nan)
        for place, ((life, level), slope) in enumerate(self._pieces):
            found = np.where((lives > life) | (place == 0), level * (life / lives) ** (1 / slope), found)
        return found

    def life(self, stress_range: ArrayLike) -> NDArray[np.float64]:
        """The life at each stress range; infinite where the range does no damage."""
        ranges = np.asarray(stress_range, dtype=float)
        found = np.full(ranges.shape, math.nan)
        with np.errstate(divide="ignore", over="ignore"):
            for place, ((life, level), slope) in enumerate(self._pieces):
                below = ranges < level * (1 - 1e-12)  # a range on the knee belongs to the piece above it
                found = np.where(below | (place == 0), life * (level / ranges) ** slope, found)
        return found


def eurocode_3_curve(category: float, *, variable_amplitude: bool = True, shear: bool = False) -> DesignCurve:
    """Slope 3 to 5e6 cycles. Below, no damage at constant amplitude, and slope 5 to 1e8 at variable.

    For shear: slope 5 to 1e8 cycles, and no damage below.
    """
    name = f"Eurocode 3, category {category:g}" + ", shear" * shear
    if shear:
        return DesignCurve(category, CLASS_CYCLES, (SHEAR_SLOPE, math.inf), (1e8,), name)
    if variable_amplitude:
        return DesignCurve(category, CLASS_CYCLES, (NORMAL_SLOPE, 5.0, math.inf), (5e6, 1e8), name)
    return DesignCurve(category, CLASS_CYCLES, (NORMAL_SLOPE, math.inf), (5e6,), name)


def iiw_curve(category: float, *, variable_amplitude: bool = True, shear: bool = False) -> DesignCurve:
    """Slope m = 3 to 1e7 cycles (shear: 5 to 1e8); then 22 at constant amplitude, and 2m − 1 at variable."""
    slope, knee = (SHEAR_SLOPE, 1e8) if shear else (NORMAL_SLOPE, 1e7)
    below = 2 * slope - 1 if variable_amplitude else 22.0
    return DesignCurve(
        category, CLASS_CYCLES, (slope, below), (knee,), f"IIW FAT {category:g}" + ", shear" * shear
    )
