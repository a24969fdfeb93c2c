"""The constrained optimum of the mean-stress field.

Both forms are searched in the coefficients D of Z, the damage less its mean:

    Gumbel:  H = Z − γ            Weibull:  H = Γ(1 + k) + k·Z,  k = 1/A

So they share their constraints, which keep the mean curves physical, and Gumbel's is the limit k = 0.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import gamma

from fatigue_core.errors import FitError
from fatigue_core.messages import option
from fatigue_core.models.mean_stress_field import COEFFICIENTS, MeanStressField
from fatigue_core.models.run_table import RunTable
from fatigue_core.models.weibull_estimators import Floats
from fatigue_core.runs import Run

BatchFunction = Callable[[Floats], Floats]
"""A function of many points at once, one a row."""

# Each submodel's D0…D7 from its free values, and the places of those values in D.
FREE_VALUES: dict[str, tuple[Callable[[Floats], Sequence[Floats]], tuple[int, ...]]] = {
    "full": (lambda x: list(x), tuple(range(8))),
    "linear": (lambda x: [*x, *(0 * x[:3])], (0, 1, 2, 3, 4)),
    "fixed-asymptote": (lambda x: [x[0], *(x[1] / x[4] * x[3:]), *x[2:]], (0, 2, 4, 5, 6, 7)),
    "four-parameter": (lambda x: [*x[:3], 0 * x[0], 0 * x[0], -x[3], x[3], 0 * x[0]], (0, 1, 2, 6)),
}
INVERSE_SHAPES = (0.002, 1 / 1.1)
# A constraint, on coefficients of unit size, counts as kept within this.
FEASIBLE = 1e-7
_FIRST = np.eye(len(COEFFICIENTS))[0]


def constraints(d: Floats) -> Floats:
    """For each row of D, the values that must not be negative. They hold for m in [−1, 1] and M in [0, 1]."""
    d0, d1, d2, d3, d4, d5, d6, d7 = np.hstack(
        [half / np.maximum(np.linalg.norm(half, axis=1, keepdims=True), 1e-100) for half in np.hsplit(d, 2)]
    ).T
    k = d5 * d6 - d4 * d7
    kept = [d4, d4 + d5, d4 - d5, d4 - d5 + d6 - d7, d4 + d5 + d6 + d7, -(d5**2) - k]
    for x in (-1, 1):
        q = d6 + d7 * x
        kept += [q**2 + k, q * ((d2 + d3 * x) * (d4 + d5 * x) - (d0 + d1 * x) * q)]
    for x in (0, 1):
        q = d5 + d7 * x
        kept.append(q * ((d1 + d3 * x) * (d4 + d6 * x) - (d0 + d2 * x) * q))
    return np.transpose(kept)


def slopes(function: BatchFunction, point: Floats, step: float = 1e-6) -> Floats:
    """Central differences: a row for each coordinate."""
    steps = step * np.eye(len(point))
    values = function(np.vstack((point + steps, point - steps)))
    return (values[: len(point)] - values[len(point) :]) / (2 * step)


def _log(values: Floats) -> Floats:
    """ln, continued by its tangent near zero so that a search can find its way back."""
    return np.log(np.maximum(values, 1e-6)) + np.minimum(values - 1e-6, 0.0) * 1e6


class Search:
    """A point is the submodel's free values without those that are fixed, and then k in the Weibull form."""

    def __init__(
        self, runs: Sequence[Run], frame: MeanStressField, submodel: str, fixed: Mapping[str, float]
    ) -> None:
        """`frame` gives the reference stress and life, and the form."""
        # With C4 = 0 the constraints leave C5 no room, and SLSQP cannot move along such an edge.
        fixed = {"C5": 0.0, **fixed} if fixed.get("C4") == 0 else fixed
        self.frame, self.fixed = frame, fixed
        self.expand, places = FREE_VALUES[submodel]
        self.places = [place for place in places if COEFFICIENTS[place] not in fixed]
        self.weibull = frame.shape is not None
        table = RunTable.of(runs)
        m = table.column(lambda run: run.extremes[0]) / frame.reference_stress
        big = table.column(lambda run: run.extremes[1]) / frame.reference_stress
        self.terms = np.stack((np.ones_like(m), m, big, m * big), axis=1)
        self.log_cycles = table.log_cycles - math.log(frame.reference_cycles)
        self.failed = table.failed
        # A submodel keeps some constraints by its form, and SLSQP cannot work with those.
        random, shape = np.random.default_rng(0), (200, len(self.places))
        probes = self.centred(self._with_k(random.normal(size=shape) * 10 ** random.uniform(-1, 2, shape)))
        self._binding = constraints(probes).min(axis=0) < -1e-9
        # C4 + C5 is G at σmin = σ₀, σmax = 0, which is no cycle. With G = C6·(M − m) it would force C6 = 0.
        self._binding[1] &= submodel != "four-parameter"

    def _with_k(self, values: Floats, k: float = 0.3) -> Floats:
        return np.column_stack((values, np.full(len(values), k))) if self.weibull else values

    def _form(self, points: Floats) -> tuple[Floats | float, Floats]:
        """The factor and the shift of C = factor·D + shift."""
        k = points[:, -1:]
        return (k, gamma(1 + k) * _FIRST) if self.weibull else (1.0, -np.euler_gamma * _FIRST)

    def centred(self, points: Floats) -> Floats:
        """D0…D7 of each point."""
        free = points[:, : len(self.places)]
        if not self.fixed.keys() & set(COEFFICIENTS):
            return np.transpose(self.expand(free.T))
        factor, shift = self._form(points)
        values: Floats = (np.tile(self.frame.coefficients, (len(points), 1)) - shift) / factor
        values[:, self.places] = free
        return values

    def field(self, point: Floats) -> MeanStressField:
        factor, shift = self._form(point[None])
        (values,) = factor * self.centred(point[None]) + shift
        values[np.abs(values) < 1e-8 * np.abs(values[4:]).max()] = 0.0
        exact = tuple(
            self.fixed.get(name, float(value)) for name, value in zip(COEFFICIENTS, values, strict=True)
        )
        shape = self.fixed.get("A", float(1 / point[-1])) if self.weibull else None
        return MeanStressField(exact, self.frame.reference_stress, self.frame.reference_cycles, shape)

    def _damage(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Z of each specimen, and the growth and ln N* (with equivalent cycles) of its last run."""
        d = self.centred(points)
        damage = np.full((len(points), len(self.failed)), -np.inf)
        for terms, cycles in zip(self.terms, self.log_cycles, strict=True):
            base, growth = d[:, :4] @ terms, d[:, 4:] @ terms
            rate = np.maximum(growth, 1e-9)
            total = np.logaddexp((damage - base) / rate, cycles)
            damage = base + rate * total
        return damage, growth, total

    @np.errstate(all="ignore")
    def minus_log_likelihood(self, points: Floats) -> Floats:
        """Failures count by their density in N*, survivors by their chance of surviving."""
        damage, growth, total = self._damage(points)
        log_hazard, density = damage - np.euler_gamma, _log(growth) - total
        if self.weibull:
            k = points[:, -1:]
            log_hazard = _log(gamma(1 + k) + k * damage) / k
            density = density - k * log_hazard
        hazard = np.exp(np.minimum(log_hazard, 20.0)) * (1 + np.maximum(log_hazard - 20.0, 0.0))
        costs = hazard.sum(axis=1) - (log_hazard + density)[:, self.failed].sum(axis=1)
        return np.asarray(np.nan_to_num(costs, nan=1e30, posinf=1e30))

    def squares(self, points: Floats) -> Floats:
        """Σ(ln N* − its mean)² = Σ(Z/G)²."""
        damage, growth, _ = self._damage(points)
        return np.asarray(((damage / np.maximum(growth, 1e-6)) ** 2).sum(axis=1))

    def rank_deficit(self) -> int:
        """How many combinations of the free values the failures' stresses leave open."""
        point = np.random.default_rng(0).uniform(1, 2, len(self.places))
        terms = self.terms[-1][:, self.failed]

        def lines(points: Floats) -> Floats:
            return np.hstack([half @ terms for half in np.hsplit(self.centred(self._with_k(points)), 2)])

        sizes = np.linalg.svd(slopes(lines, point), compute_uv=False)
        return len(point) - int((sizes > 1e-5 * sizes[0]).sum())

    def start(self, random: np.random.Generator) -> Floats:
        """A random G that is positive at the results, with the mean curves and scatter that suit it."""
        growth = np.array([random.uniform(0.05, 1), -random.uniform(), random.uniform(0.1, 2), 0.0])
        growth[1] *= min(growth[0], growth[2])
        terms, lives = self.terms[-1][:, self.failed].T, self.log_cycles[-1, self.failed]
        point = np.concatenate((np.ones(4), growth))[self.places]
        free = [index for index, place in enumerate(self.places) if place < 4]
        k = 1 / self.fixed["A"] if "A" in self.fixed else random.uniform(*INVERSE_SHAPES)

        def damage(points: Floats) -> Floats:
            d = self.centred(self._with_k(points, k))
            return np.asarray(d[:, :4] @ terms.T + d[:, 4:] @ terms.T * lives)

        def centre() -> None:
            design = slopes(damage, point)[free].T
            point[free] -= np.linalg.lstsq(design, damage(point[None])[0], rcond=1e-6)[0]

        centre()
        point *= random.uniform(0.3, 1) / max(float(damage(point[None]).std()), 1e-3)
        if self.weibull:
            point /= max(1.0, -1.5 * k * float(damage(point[None]).min()) / math.gamma(1 + k))
        # Fixed coefficients were not scaled with the others.
        centre()
        return np.asarray(self._with_k(point[None], k)[0])

    def limits(self, points: Floats) -> Floats:
        return constraints(self.centred(points))[:, self._binding]

    def active_constraints(self, point: Floats) -> int:
        return int((self.limits(point[None]) < 10 * FEASIBLE).sum())

    def is_feasible(self, point: Floats) -> bool:
        growth = self._damage(point[None])[1][0, self.failed]
        kept = np.all(self.limits(point[None]) > -FEASIBLE)
        return bool(kept and growth.min() > 1e-5 * growth.max() > 0)

    @np.errstate(all="ignore")
    def descend(self, start: Floats, method: str) -> Floats:
        """The nearest optimum. It may be infeasible, so check it."""
        cost = self.minus_log_likelihood if method == "mle" else self.squares
        # Coordinates in which each direction changes the damage alike: SLSQP stalls in the raw ones.
        design = slopes(
            lambda points: np.hstack([part[:, self.failed] for part in self._damage(points)[:2]]), start
        )
        sizes, axes = np.linalg.eigh((design @ design.T)[: len(self.places), : len(self.places)])
        scale = np.diag(np.full(len(start), 0.1))
        scale[: len(sizes), : len(sizes)] = (axes / np.sqrt(np.maximum(sizes, 1e-9 * sizes[-1]))).T

        def scaled(function: BatchFunction) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
            def batch(points: Floats) -> Floats:
                return function(start + points @ scale)

            return lambda y: batch(y[None])[0], lambda y: slopes(batch, y).T

        def size(points: Floats) -> Floats:
            return np.asarray(self._damage(points)[1].mean(axis=1, keepdims=True))

        rules: list[tuple[str, BatchFunction]] = [("ineq", self.limits)]
        if method != "mle":
            # The squares are the same for every multiple of D.
            rules.append(("eq", lambda points: size(points) / size(start[None]) - 1))
        bounds = [(-np.inf, np.inf)] * len(self.places)
        if self.weibull:
            low, high = (start[-1],) * 2 if "A" in self.fixed else INVERSE_SHAPES
            bounds.append(((low - start[-1]) / 0.1, (high - start[-1]) / 0.1))
        value, slope = scaled(cost)
        conditions: list[Any] = [
            {"type": kind, "fun": scaled(rule)[0], "jac": scaled(rule)[1]} for kind, rule in rules
        ]

        def cost_and_slope(y: Floats) -> tuple[float, Floats]:
            return float(value(y)), slope(y)

        found = minimize(
            cost_and_slope,
            np.zeros(len(start)),
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=conditions,
            options={"ftol": 1e-10, "maxiter": 150},
        )
        return np.asarray(start + found.x @ scale)

    def with_scatter(self, point: Floats) -> Floats:
        """Least squares fix the mean curves alone. Give them the scatter of greatest likelihood."""
        d = point[: len(self.places)] / self._damage(point[None])[0].std()

        def best_for(shape: list[float]) -> tuple[float, Floats]:
            def at(log_size: float) -> Floats:
                return np.append(d * math.exp(log_size), shape)

            found = minimize_scalar(
                lambda x: self.minus_log_likelihood(at(x)[None])[0], bounds=(-3, 3), method="bounded"
            )
            return float(found.fun), at(found.x)

        if not self.weibull or "A" in self.fixed:
            return best_for(list(point[len(self.places) :]))[1]
        k = minimize_scalar(lambda k: best_for([k])[0], bounds=INVERSE_SHAPES, method="bounded").x
        return best_for([float(k)])[1]

    def optimum(self, starts: Sequence[Floats], method: str) -> tuple[Floats, int]:
        """The best feasible end point, and how many of the searches reached it."""
        cost = self.minus_log_likelihood if method == "mle" else self.squares
        # A second descent starts with a fresh scale, and finishes what the first left short.
        ends = [self.descend(start, method) for start in starts]
        ends = [
            max(self.descend(end, method), end, key=self.is_feasible)
            for end in ends
            if np.abs(end).max() < 1e6
        ]
        ends = [end for end in ends if self.is_feasible(end)]
        if not ends:
            raise FitError(
                "No search found a field that keeps the physical constraints. Try "
                f"{option('submodel', 'linear', 'four-parameter')}, or fix fewer coefficients.",
                code="no_maximum",
            )
        costs = cost(np.array(ends))
        best = ends[int(costs.argmin())]
        if self.squares(best[None])[0] < 1e-8:
            raise FitError(
                "The field passes through every failure, so its scatter is unknown. Choose a smaller "
                f"{option('submodel')}.",
                code="no_maximum",
            )
        return best if method == "mle" else self.with_scatter(best), int((costs < costs.min() + 0.01).sum())
