"""The Weibull field at the maximum of the exact likelihood of failures, runouts and retests.

The search runs in coordinates in which every point is a field that allows every failure:

    x = ln(ln N_min − B)      r = ln(ln Δσ_min − C) − x      q = the place of a between V_min and 0
    k = 1/c                   (b follows from the others)

The ridge of B and C then lies along x alone.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from fatigue_core.errors import FitError
from fatigue_core.families.field_damage import Asymptotes, wear_after
from fatigue_core.field import WeibullField
from fatigue_core.fitted import Notice
from fatigue_core.messages import option
from fatigue_core.models.hyperbola import NO_SLOPE, STRAIGHT_LINE
from fatigue_core.models.options import Options
from fatigue_core.models.run_table import RunTable
from fatigue_core.models.weibull_estimators import LOCATION_ON_BOUND, SHAPE_ON_BOUND, Floats
from fatigue_core.models.weibull_fit import (
    PARAMETERS,
    FieldFit,
    check_asymptotes,
    field_fit,
    fixed_parameters,
    given_field,
)
from fatigue_core.runs import Run

BOUNDS = {"B": (-5.0, 7.0), "C": (-14.0, 8.0), "a": (-14.0, 0.0), "c": (0.002, 0.999)}
STARTS = {"B": (-1.0, 5.0), "C": (-6.0, 0.0), "a": (-4.0, 0.0), "c": (0.03, 0.9)}
IMPOSSIBLE = 1e12
# Half the 90 % point of χ² with one degree of freedom.
INDISTINGUISHABLE = 1.353
FAILURES_PER_PARAMETER = 10


class _Likelihood:
    """Minus the log-likelihood at many points at once, each a row of the free coordinates."""

    def __init__(self, runs: Sequence[Run], fixed: Mapping[str, float]) -> None:
        self.table = RunTable.of(runs)
        self.fixed = fixed
        self.free = [name for name in BOUNDS if name not in fixed]
        self.levels = np.log(self.table.column(lambda run: run.stress_range))
        self.lowest = float(self.levels[-1, self.table.failed].min())
        self.shortest = float(np.logaddexp.reduce(self.table.log_cycles)[self.table.failed].min())

    def _damage(self, thresholds: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
        """V, and ln Δσ − C and ln N_total of the last run."""
        curves = Asymptotes(thresholds, limits)
        wear = wear_after(curves, zip(self.levels, np.maximum(self.table.log_cycles, -1e3), strict=True))
        return (
            np.maximum(wear.damage, 0.0),
            np.maximum(curves.excess(self.levels[-1]), 1e-300),
            np.asarray(wear.life, float),
        )

    @np.errstate(all="ignore")
    def evaluate(self, points: Floats) -> tuple[Floats, list[Floats]]:
        """The cost of each point, and its B, C, a, b and c."""
        failed = self.table.failed
        at = {name: np.full((len(points), 1), value) for name, value in self.fixed.items()}
        given = {name: points[:, [index]] for index, name in enumerate(self.free)}
        thresholds = at["B"] if "B" in at else self.shortest - np.exp(given["B"])
        limits = at["C"] if "C" in at else self.lowest - (self.shortest - thresholds) * np.exp(given["C"])
        c = at["c"] if "c" in at else 1 / given["c"]
        damage, excess, total = self._damage(thresholds, limits)
        if "a" in at:
            a = at["a"]
        else:
            least, q = damage[:, failed].min(axis=1, keepdims=True), np.exp(given["a"])
            spread = 3 * damage[:, failed].std(axis=1, keepdims=True)
            a = least * (1 - q * spread / (q * spread + (1 - q) * least))
        logs = np.log(np.where(damage > 0, np.maximum(damage - a, 0.0), 0.0))
        top = logs.max(axis=1, keepdims=True)
        hazard = np.exp(c * (logs - top)).sum(axis=1, keepdims=True)
        log_b = np.log(at["b"]) if "b" in at else top + np.log(hazard / failed.sum()) / c
        density = np.log(c * excess) - c * log_b + (c - 1) * logs + self.table.log_cycles[-1] - total
        cost = (hazard * np.exp(c * (top - log_b)))[:, 0] - density[:, failed].sum(axis=1)
        cost = np.where(np.isfinite(cost), np.minimum(cost, IMPOSSIBLE), IMPOSSIBLE)
        return cost, [thresholds, limits, a, np.exp(log_b), c]

    def cost(self, point: Floats) -> float:
        return float(self.evaluate(point[None])[0][0])

    def field(self, point: Floats) -> WeibullField:
        return WeibullField(*(float(values[0, 0]) for values in self.evaluate(point[None])[1]))

    def descend(
        self, start: Floats, held: Mapping[str, float] | None = None, precision: float = 1e-10
    ) -> Floats:
        """The nearest minimum, with the `held` coordinates kept at their values."""
        bounds = [(held[name],) * 2 if held and name in held else BOUNDS[name] for name in self.free]
        low, high = np.transpose(bounds)
        steps = 1e-6 * np.eye(len(start))

        def cost_and_slope(point: Floats) -> tuple[float, Floats]:
            above, below = np.minimum(point + steps, high), np.maximum(point - steps, low)
            costs = self.evaluate(np.vstack((point, above, below)))[0]
            rise = costs[1 : len(point) + 1] - costs[len(point) + 1 :]
            return float(costs[0]), rise / np.maximum(np.diag(above - below), 1e-12)

        start = np.clip(start, low, high)
        if np.all(low == high):
            return start
        found = minimize(
            cost_and_slope,
            start,
            jac=True,
            method="SLSQP",
            bounds=bounds,
            options={"ftol": precision, "maxiter": 200},
        )
        return min((np.clip(found.x, low, high), start), key=self.cost)

    def starts(self, count: int, among: int) -> Floats:
        """The most likely of points scattered over the usual ranges."""
        low, high = np.reshape([STARTS[name] for name in self.free], (-1, 2)).T
        points = np.random.default_rng(0).uniform(low, high, (among, len(self.free)))
        costs = np.concatenate([self.evaluate(part)[0] for part in np.array_split(points, 1 + among // 200)])
        return points[np.argsort(costs)[:count]]


def _check(runs: Sequence[Run], fixed: Mapping[str, float]) -> None:
    failures = [run for run in runs if run.failed]
    needed = len(PARAMETERS) + 1 - len(fixed)
    cure = (
        f"Fix some parameters, or use the default fit ({option('method', 'bayes')}), which always has an "
        "answer."
    )
    if len(failures) < needed:
        raise FitError(
            f"Maximum likelihood needs {needed} failures, and the results hold {len(failures)}. {cure}"
        )
    if len({run.stress_range for run in failures}) < 2 and not {"B", "C"} <= fixed.keys():
        raise FitError(
            f"All failures are at one stress level, so they give no slope. {cure}", code="too_few_results"
        )
    if len({(run.stress_range, run.cycles) for run in failures}) < needed - 2:
        raise FitError(f"The failures repeat one another and show no scatter. {cure}")


def _maximise(likelihood: _Likelihood) -> tuple[Floats, bool]:
    """The best point, and whether the search converged there."""
    starts = list(likelihood.starts(8, among=2000))
    found = sorted((likelihood.descend(start) for start in starts), key=likelihood.cost)
    # Two faces of the box hold maxima that a search from inside can miss: c = 1, and the straight line.
    for held in ({"c": BOUNDS["c"][1], "a": -8.0}, {"B": BOUNDS["B"][1]}):
        if held.keys() <= set(likelihood.free):
            found += [likelihood.descend(likelihood.descend(start, held)) for start in found[:2]]
    best = min(found, key=likelihood.cost)
    if likelihood.cost(best) >= IMPOSSIBLE:
        raise FitError("No field with the fixed values allows all the failures. Fix fewer, or a lower a.")
    # The cost has kinks where the earliest failure changes, so a method without slopes has the last word.
    bounds = [BOUNDS[name] for name in likelihood.free]
    for _ in range(5):
        polished = minimize(
            likelihood.cost, best, method="Nelder-Mead", bounds=bounds, options={"fatol": 1e-7, "xatol": 1e-4}
        )
        gain, best = likelihood.cost(best) - polished.fun, polished.x
        if gain < 1e-4:
            return best, True
    return best, False


def _warnings(likelihood: _Likelihood, best: Floats) -> list[Notice]:
    at = dict(zip(likelihood.free, best, strict=True))
    notices = []

    def loss_at_far_end(name: str) -> float:
        if name not in at:
            return math.inf
        return likelihood.cost(likelihood.descend(best, {name: BOUNDS[name][1]})) - likelihood.cost(best)

    # At the far end of C, life no longer depends on the stress range.
    without_slope = loss_at_far_end("C")
    if without_slope < 1e-3 or ("C" not in at and at.get("B", 0.0) > BOUNDS["B"][1] - 0.01):
        raise FitError(
            "The likelihood has no maximum: the lives do not fall as the stress range rises. The default "
            f"fit ({option('method', 'bayes')}) always has an answer.",
            code="no_slope",
        )
    if without_slope < INDISTINGUISHABLE:
        notices.append(NO_SLOPE)
    elif "C" in at:
        loss = loss_at_far_end("B")
        if loss < 1e-3:
            notices.append(STRAIGHT_LINE)
        elif loss < INDISTINGUISHABLE:
            text = (
                "B and C lie on a ridge: a straight line with no endurance limit fits about as well (90 % "
                "level). The curves hold among the results; do not quote the limit."
            )
            notices.append(Notice("ridge", text))
    for name, words in (("B", "threshold life"), ("C", "asymptote")):
        if at.get(name, 0.0) < BOUNDS[name][0] + 0.01:
            notices.append(
                Notice("bound", f"The {words} sits on its upper bound, at a failure. Fix {name} lower.")
            )
    if at.get("c", 0.5) > 0.998:
        notices.append(SHAPE_ON_BOUND)
    if at.get("c", 0.5) < BOUNDS["c"][0] * 1.01:
        notices.append(
            Notice("bound", "The shape c sits on its upper bound: V follows Gumbel's law. The curves hold.")
        )
    if at.get("a", -1.0) > -1e-5:
        notices.append(LOCATION_ON_BOUND)
    return notices


@dataclass(frozen=True)
class _LikelihoodRefit:
    """The quicker search for a simulated campaign, which starts near the field that made it."""

    fixed: Mapping[str, float]
    near: tuple[float, ...]

    def __call__(self, runs: Sequence[Run]) -> WeibullField:
        _check(runs, self.fixed)
        likelihood = _Likelihood(runs, self.fixed)
        inside = [
            np.clip(value, *STARTS[name]) for name, value in zip(likelihood.free, self.near, strict=True)
        ]
        best = likelihood.descend(np.array(inside), precision=1e-5)
        if likelihood.cost(best) >= IMPOSSIBLE:
            raise FitError("No field with the fixed values allows all the failures.")
        return likelihood.field(best)


def fit_maximum_likelihood(runs: Sequence[Run], options: Options) -> FieldFit:
    """Keeps c above 1, below which the likelihood is unbounded, and a ≥ 0. Any parameter can be fixed."""
    fixed = fixed_parameters(options.fix)
    if len(fixed) == len(PARAMETERS):
        return given_field(runs, fixed, options)
    check_asymptotes(runs, fixed)
    _check(runs, fixed)
    if fixed.get("c", 1.0) < 1:
        raise FitError("With c below 1 the likelihood has no maximum. Fix c at 1 or more.")
    likelihood = _Likelihood(runs, fixed)
    best, confirmed = _maximise(likelihood)
    field = likelihood.field(best)
    if not math.isclose(field.log_likelihood(runs), -likelihood.cost(best), abs_tol=1e-3):
        raise FitError(
            f"The likelihood has no proper maximum on these results. Use {option('method', 'bayes')}.",
            code="no_maximum",
        )
    warnings = _warnings(likelihood, best)
    if not confirmed:
        text = (
            "The search for the maximum did not converge, and this is the best field found. Prefer "
            f"{option('method', 'bayes')}."
        )
        warnings.append(Notice("unsettled", text))
    failures, free = sum(run.failed for run in runs), len(PARAMETERS) - len(fixed)
    if failures < FAILURES_PER_PARAMETER * free:
        text = (
            f"{failures} failures are few for the maximum of the likelihood: low quantiles and their "
            f"intervals are optimistic. For a characteristic value use {option('method', 'bayes')}."
        )
        warnings.append(Notice("few_failures", text))
    return field_fit(field, runs, warnings, _LikelihoodRefit(fixed, tuple(best)), options)
