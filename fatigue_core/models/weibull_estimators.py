"""Three ways to fit the three-parameter Weibull law F(x) = 1 − exp(−((x − a)/b)^c) to a complete sample."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatigue_core.errors import FitError
from fatigue_core.fitted import Notice
from fatigue_core.messages import option

Floats = NDArray[np.float64]

# Beyond this shape the law is the same as its limit, Gumbel's, and a and b grow without bound.
LARGEST_SHAPE = 1000.0


@dataclass(frozen=True)
class Weibull:
    """Location a, scale b and shape c."""

    a: float
    b: float
    c: float
    warnings: tuple[Notice, ...] = ()

    def hazard(self, value: float) -> float:
        return math.exp(min(self.c * math.log((value - self.a) / self.b), 700.0)) if value > self.a else 0.0

    def at_hazard(self, hazard: float) -> float:
        return self.a + self.b * math.pow(hazard, 1.0 / self.c)


def _ordered(sample: ArrayLike) -> Floats:
    values = np.sort(np.asarray(sample, dtype=float))
    if len(values) < 3 or values[-1] - values[0] <= 1e-7 * abs(values[-1]):
        raise FitError("A Weibull law needs at least three results that show some scatter.")
    return values


def probability_weighted_moments(sample: ArrayLike) -> Weibull:
    """Solve (3M₂ − M₀)/(2M₁ − M₀) = (3^(−1/c) − 1)/(2^(−1/c) − 1) for c; b and a follow from M₀ and M₁."""
    x = _ordered(sample)
    n = len(x)
    above = n - np.arange(1, n + 1)
    m0 = float(x.mean())
    m1 = float(above @ x) / (n * (n - 1))
    m2 = float((above * (above - 1.0)) @ x) / (n * (n - 1) * (n - 2))

    def excess(k: float) -> float:
        return math.expm1(-k * math.log(3)) / math.expm1(-k * math.log(2)) - (3 * m2 - m0) / (2 * m1 - m0)

    low, high = 1 / LARGEST_SHAPE, 20.0
    if excess(low) <= 0 or excess(high) >= 0:
        side = "low" if excess(low) <= 0 else "high"
        raise FitError(
            f"Probability-weighted moments have no solution: the sample is skewed further towards {side} "
            "values than any Weibull law."
        )
    for _ in range(50):
        k = (low + high) / 2
        low, high = (k, high) if excess(k) > 0 else (low, k)
    b = (2 * m1 - m0) / (math.expm1(-k * math.log(2)) * math.gamma(1 + k))
    return Weibull(m0 - b * math.gamma(1 + k), b, 1 / k)


def _profile(x: Floats, gaps: Floats) -> tuple[Floats, Floats, Floats]:
    """Mean log-likelihood, b and c ≥ 1 of the best two-parameter law for each location a = x₁ − gap."""
    spans = x[-1] - x[0] + gaps
    logs = np.log((x - x[0] + gaps[:, None]) / spans[:, None])
    mean = logs.mean(axis=1)
    c = np.maximum(1.28 / logs.std(axis=1), 1.0)
    for _ in range(50):
        weights = np.exp(c[:, None] * logs)
        total = weights.sum(axis=1)
        first, second = (weights * logs).sum(axis=1) / total, (weights * logs**2).sum(axis=1) / total
        newton = c + (1 / c + mean - first) / (1 / c**2 + second - first**2)
        c, before = np.maximum(newton, np.maximum(c / 2, 1.0)), c
        if np.all(np.abs(c - before) < 1e-9 * c):
            break
    scale = np.log(np.exp(c[:, None] * logs).mean(axis=1)) / c
    return np.log(c / spans) - c * scale + (c - 1) * mean - 1, spans * np.exp(scale), c


def profile_likelihood(sample: ArrayLike) -> Weibull:
    """For each a in [0, x₁) the two-parameter maximum-likelihood law of x − a; keep the best a.

    The likelihood is unbounded as a reaches x₁ with c below 1. So c stays at or above 1, and that corner is
    taken only when the profile has no other peak.
    """
    x = _ordered(sample)
    if x[0] <= 0:
        raise FitError(
            "The profile likelihood has no solution: a failure lies within the threshold life, so no "
            f"location a is allowed. Fix a lower threshold, as in {option('fix', {'B': 0})}.",
            code="no_maximum",
        )
    gaps = np.geomspace(1e-6 * min(x[0], x[-1] - x[0]), x[0], 48)
    height = _profile(x, gaps)[0]
    padded = np.concatenate(([np.inf], height, [-np.inf]))
    peaks = np.flatnonzero((height >= padded[:-2]) & (height >= padded[2:]))
    best = int(peaks[np.argmax(height[peaks])]) if len(peaks) else 0
    for _ in range(4):
        gaps = np.geomspace(gaps[max(best - 1, 0)], gaps[min(best + 1, len(gaps) - 1)], 25)
        height, scales, shapes = _profile(x, gaps)
        best = int(np.argmax(height))
    warnings = []
    if not len(peaks):
        warnings.append(SHAPE_ON_BOUND)
    elif gaps[best] == x[0]:
        warnings.append(LOCATION_ON_BOUND)
    return Weibull(float(x[0] - gaps[best]), float(scales[best]), float(shapes[best]), tuple(warnings))


def castillo_hadi(sample: ArrayLike) -> Weibull:
    """The medians of the laws that pass through x₁, xₙ and each xⱼ between, at Cᵢ = −ln(1 − (i − 0.35)/n).

    An xⱼ equal to x₁ or xₙ gives no law. A triple skewed further left than any Weibull law counts as
    the limit c = b = −a = ∞.
    """
    x = _ordered(sample)
    n = len(x)
    hazards = -np.log1p(-(np.arange(1, n + 1) - 0.35) / n)
    logs = np.log(hazards / hazards[-1])
    inner = (x > x[0]) & (x < x[-1])
    wanted = (x[inner] - x[-1]) / (x[0] - x[-1])
    low, high = np.full(len(wanted), 1 / LARGEST_SHAPE), np.full(len(wanted), 20.0)
    solvable = np.expm1(low * logs[inner]) / np.expm1(low * logs[0]) < wanted
    if 2 * solvable.sum() <= len(wanted):
        raise FitError(
            "The Castillo-Hadi method has no solution: the sample is skewed further towards low values "
            "than any Weibull law.",
            code="no_maximum",
        )
    for _ in range(45):
        k = (low + high) / 2
        short = np.expm1(k * logs[inner]) / np.expm1(k * logs[0]) < wanted
        low, high = np.where(short, k, low), np.where(short, high, k)
    b = (x[0] - x[-1]) / (hazards[0] ** k - hazards[-1] ** k)
    location, scale, shape = np.median((x[0] - b * hazards[0] ** k, b, 1 / k), axis=1).tolist()
    return Weibull(location, scale, shape)


SHAPE_ON_BOUND = Notice(
    "bound",
    "The shape c sits on its lower bound of 1, with the location a at the earliest failure. The field "
    "then claims that no specimen can fail sooner, so its low quantiles are optimistic. Prefer "
    f"{option('method', 'bayes')}.",
)
LOCATION_ON_BOUND = Notice(
    "bound",
    "The location a sits on its lower bound of 0: the results show no damage below which nothing fails.",
)

ESTIMATORS: dict[str, Callable[[ArrayLike], Weibull]] = {
    "pwm": probability_weighted_moments,
    "profile-mle": profile_likelihood,
    "castillo-hadi": castillo_hadi,
}
