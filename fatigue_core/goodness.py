"""Goodness of fit. Under a correct model the percentiles are uniform; a survivor's is a lower bound."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from statistics import NormalDist
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from fatigue_core.errors import FitError, InputError
from fatigue_core.family_names import FIELD
from fatigue_core.fitted import FittedModel, Notice
from fatigue_core.fitting import DEFAULT_REPLICATES, check_replicates
from fatigue_core.messages import option
from fatigue_core.models.bayes import PosteriorLaw
from fatigue_core.models.bootstrap import LifeLaw, replicate
from fatigue_core.models.options import Progress
from fatigue_core.models.weibull_estimators import Floats
from fatigue_core.posterior import Posterior, fit_posterior
from fatigue_core.runs import Run, histories

FEWEST_FAILURES = 5
LEVEL = 0.05
# The chance of flagging any specimen of a data set that follows the model, were the model known exactly.
OUTLIER_RISK = 0.1
TEST_NAMES = ("Kolmogorov-Smirnov", "chi-square")


@runtime_checkable
class Probabilistic(Protocol):
    """A fit that gives a distribution of life, and can be repeated on other results."""

    @property
    def law(self) -> LifeLaw: ...

    @property
    def refit(self) -> Callable[[Sequence[Run]], LifeLaw]: ...


@dataclass(frozen=True)
class Point:
    """A specimen by its last run. `position` is a failure's Kaplan-Meier plotting position."""

    specimen: str
    stress_range: float
    cycles: float
    failed: bool
    percentile: float
    outlier: bool
    position: float | None


@dataclass(frozen=True)
class Test:
    """A statistic, with its 5 % critical value and its p-value from the bootstrap."""

    name: str
    statistic: float
    critical_value: float
    p_value: float

    @property
    def rejected(self) -> bool:
        return self.p_value <= LEVEL


@dataclass(frozen=True)
class Goodness:
    """`reduced` maps a probability to the model's own variable, named `variable`, for the QQ plot."""

    points: tuple[Point, ...]
    tests: tuple[Test, ...]
    replicates: int
    warnings: tuple[Notice, ...]
    variable: str
    reduced: Callable[[float], float]

    @property
    def verdict(self) -> str:
        if not self.tests:
            return "The fit was not tested."
        if rejecting := [test.name for test in self.tests if test.rejected]:
            return f"The model is rejected at the 5 % level by {' and by '.join(rejecting)}."
        return "Neither test rejects the model at the 5 % level."


def kaplan_meier(percentiles: Floats, failed: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The share failed just before and just after each percentile, with survivors as censored."""
    order = np.lexsort((~failed, percentiles))
    surviving = np.cumprod(1 - failed[order] / np.arange(len(order), 0, -1))
    before, after = np.empty(len(order)), np.empty(len(order))
    before[order], after[order] = 1 - np.append(1.0, surviving[:-1]), 1 - surviving
    return before, after


def kolmogorov_smirnov(percentiles: Floats, failed: NDArray[np.bool_]) -> float:
    """The largest gap between the Kaplan-Meier estimate and the model, over the range observed."""
    return float(np.abs(np.array(kaplan_meier(percentiles, failed)) - percentiles).max())


def chi_square(percentiles: Floats, failed: NDArray[np.bool_]) -> float:
    """Pearson's sum over classes of equal probability. A survivor is shared among those above it."""
    size = len(percentiles)
    edges = np.linspace(0, 1, min(max(size // 5, 3), math.ceil(2 * size**0.4)) + 1)
    bounds = np.minimum(percentiles[~failed, None], 1 - 1e-12)
    shared = np.diff(np.maximum(edges, bounds), axis=1) / (1 - bounds)
    observed = np.histogram(percentiles[failed], edges)[0] + shared.sum(axis=0)
    return float(((observed - observed.mean()) ** 2).sum() / observed.mean())


def _percentiles(law: LifeLaw, runs: Sequence[Run]) -> tuple[Floats, NDArray[np.bool_]]:
    specimens = histories(runs).values()
    hazards = np.array([law.hazard(history) for history in specimens])
    return -np.expm1(-hazards), np.array([history[-1].failed for history in specimens])


def _statistics(law: LifeLaw, runs: Sequence[Run]) -> tuple[float, float]:
    sample = _percentiles(law, runs)
    return kolmogorov_smirnov(*sample), chi_square(*sample)


def _outliers(fitted: FittedModel, law: LifeLaw, seed: int) -> Collection[str]:
    """The specimens in the far tails of the law.

    A fitted Weibull field bends to take in a wild result, which hides it. So there the default fit judges
    each suspect by the other specimens alone.
    """
    if fitted.model == "weibull" and fitted.method != "given":
        return (fitted if isinstance(fitted, Posterior) else fit_posterior(fitted.runs, seed)).outliers
    percentiles, failed = _percentiles(law, fitted.runs)
    tail = OUTLIER_RISK / (2 * len(failed))
    return list(compress(histories(fitted.runs), (percentiles > 1 - tail) | (failed & (percentiles < tail))))


def _points(law: LifeLaw, runs: Sequence[Run], outliers: Collection[str]) -> tuple[Point, ...]:
    percentiles, failed = _percentiles(law, runs)
    positions = np.mean(kaplan_meier(percentiles, failed), axis=0)
    points = []
    for history, share, position in zip(
        histories(runs).values(), percentiles.tolist(), positions.tolist(), strict=True
    ):
        run = history[-1]
        points.append(
            Point(
                run.specimen,
                run.stress_range,
                run.cycles,
                run.failed,
                share,
                run.specimen in outliers,
                position if run.failed else None,
            )
        )
    return tuple(points)


def _variable(fitted: FittedModel) -> tuple[str, Callable[[float], float]]:
    """The quantity whose distribution the model states, and its quantile function."""
    if isinstance(fitted, Posterior) and fitted.family_names != (FIELD,):
        return "normal score", NormalDist().inv_cdf
    if field := getattr(fitted, "field", None):
        times = getattr(fitted, "length_ratio", 1.0)
        return (
            ("V", field.longer(1 / times).damage_at) if fitted.model == "weibull" else ("H", field.damage_at)
        )
    if fitted.model == "basquin":
        return "residual in log₁₀N", NormalDist(0.0, fitted.parameters["s"]).inv_cdf
    return "cumulative hazard", lambda share: -math.log1p(-share)


def bootstrap_tests(
    law: LifeLaw,
    refit: Callable[[Sequence[Run]], LifeLaw],
    runs: Sequence[Run],
    replicates: int,
    seed: int,
    progress: Progress | None = None,
) -> tuple[tuple[Test, ...], int, tuple[Notice, ...]]:
    """The two tests, the number of replicates behind them, and a warning if many had no solution."""
    simulated, lost = replicate(
        law, runs, lambda again: _statistics(refit(again), again), replicates, seed, progress
    )
    tests = [
        Test(
            name,
            observed,
            float(np.quantile(null, 1 - LEVEL, method="weibull")),
            float(1 + (null >= observed - 1e-12).sum()) / (len(null) + 1),
        )
        for name, observed, null in zip(
            TEST_NAMES, _statistics(law, runs), np.transpose(simulated), strict=False
        )
    ]
    return tuple(tests), len(simulated), lost


def goodness_of_fit(
    fitted: FittedModel, replicates: int = DEFAULT_REPLICATES, seed: int = 0, progress: Progress | None = None
) -> Goodness:
    """Each specimen's percentile and, unless `replicates` is 0, the two tests.

    The parameters were estimated from these same results, so tabled critical values would be too lenient.
    They come from simulated campaigns instead, each refitted by the same method.
    """
    check_replicates(replicates)
    law: LifeLaw
    refit: Callable[[Sequence[Run]], LifeLaw]
    if isinstance(fitted, Posterior):
        law, refit = PosteriorLaw(fitted), PosteriorLaw(fitted).refit
    elif isinstance(fitted, Probabilistic):
        law, refit = fitted.law, fitted.refit
    else:
        raise InputError(
            f"The {fitted.model} model gives no distribution of life to test. Use "
            f"{option('model', 'weibull')}.",
            code="wrong_model",
        )
    if fitted.counts.failures < FEWEST_FAILURES:
        raise FitError(
            f"Goodness of fit needs {FEWEST_FAILURES} failures, and the fit has {fitted.counts.failures}."
        )
    tests, refitted, lost = bootstrap_tests(law, refit, fitted.runs, replicates, seed, progress)
    outliers = _outliers(fitted, law, seed)
    points = _points(law, fitted.runs, outliers)
    warnings = list(lost)
    if rejecting := [f"{test.name} (p = {test.p_value:.2g})" for test in tests if test.rejected]:
        warnings.append(Notice("poor_fit", f"The model is a poor fit, by {' and '.join(rejecting)}."))
    if outliers and not any(warning.code == "outlier" for warning in fitted.warnings):
        text = f"Outliers: {', '.join(outliers)}. They stay in the fit; check their records."
        warnings.append(Notice("outlier", text))
    return Goodness(points, tests, refitted, tuple(warnings), *_variable(fitted))
