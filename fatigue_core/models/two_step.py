"""The published two-step fit of the Weibull field: a hyperbola for B and C, then a Weibull law for V.

Runouts enter with imputed lives and failed retests with their equivalent cycles, by iteration.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fatigue_core.errors import FitError, InputError
from fatigue_core.field import WeibullField
from fatigue_core.fitted import Notice
from fatigue_core.messages import option
from fatigue_core.models.hyperbola import Regression
from fatigue_core.models.options import Options
from fatigue_core.models.weibull_estimators import ESTIMATORS, Floats
from fatigue_core.models.weibull_fit import (
    PARAMETERS,
    FieldFit,
    FieldLaw,
    carried_cycles,
    check_asymptotes,
    field_fit,
    fixed_parameters,
    given_field,
    imputed_hazards,
)
from fatigue_core.runs import Run, histories

LogPoint = tuple[float, float]
"""ln Δσ and ln N."""

MOST_ROUNDS = 300
# The iteration has converged when no curve moves by this share of its stress range in a round.
TOLERANCE = 1e-6


def _runout_points(field: WeibullField, runouts: Sequence[Run]) -> list[LogPoint]:
    """Each runout at its imputed life. One at or below the endurance limit never fails, so it gives none."""
    levels = [math.log(run.stress_range) for run in runouts]
    hazards = imputed_hazards(field, [(run,) for run in runouts])
    return [
        (level, field.B + FieldLaw(field).damage_at(hazard) / (level - field.C))
        for level, hazard in zip(levels, hazards, strict=True)
        if level > field.C
    ]


def _retest_point(field: WeibullField, history: Sequence[Run]) -> LogPoint:
    carried, last = carried_cycles(field, history), history[-1]
    return math.log(last.stress_range), math.log(last.cycles + (carried if math.isfinite(carried) else 0.0))


def _aitken_step(trail: Sequence[Floats]) -> Floats | None:
    """Aitken's extrapolation of the last three rounds' points, where they move along one line."""
    if len(trail) < 3 or not all(np.array_equal(points[:, 0], trail[-1][:, 0]) for points in trail[-3:]):
        return None
    first, second = np.diff(trail[-3:], axis=0)
    overlap = float((first * second).sum())
    if overlap <= 0.999 * np.linalg.norm(first) * np.linalg.norm(second):
        return None
    rate = min(overlap / float((first**2).sum()), 0.95)
    # A longer leap could land beside another solution than the one the rounds are heading for.
    reach = min(rate / (1 - rate), 0.3 / float(np.abs(second).max()))
    return np.asarray(trail[-1] + reach * second)


@dataclass(frozen=True)
class _Solution:
    field: WeibullField
    regression: Regression
    warnings: tuple[Notice, ...]
    movement: float = 0.0


@dataclass(frozen=True)
class _Solver:
    method: str
    fixed: Mapping[str, float]
    lowest_b: float

    def __call__(self, runs: Sequence[Run]) -> WeibullField:
        return self.solve(runs, tolerance=100 * TOLERANCE).field

    def solve(self, runs: Sequence[Run], tolerance: float = TOLERANCE) -> _Solution:
        specimens = histories(runs).values()
        failures = [history[0] for history in specimens if history[0].failed]
        self._check(failures)
        points = [(math.log(run.stress_range), math.log(run.cycles)) for run in failures]
        runouts = [history[0] for history in specimens if not history[0].failed]
        retests = [history for history in specimens if len(history) > 1 and history[-1].failed]
        solution = self._fit(np.array(points))
        if runouts:
            solution = self._include(solution, points, runouts, [], tolerance)
        if retests:
            solution = self._include(solution, points, runouts, retests, tolerance)
        return solution

    def _check(self, failures: Sequence[Run]) -> None:
        needed = 3 - len(self.fixed)
        levels = len({run.stress_range for run in failures})
        if len(failures) < needed + 2 or levels < needed:
            raise FitError(
                f"The two-step fit needs {needed + 2} first-run failures on {needed} stress level(s); the "
                f"results hold {len(failures)} on {levels}. Each of B and C that is fixed saves one of both."
            )
        ranges, cycles = np.log([(run.stress_range, run.cycles) for run in failures]).T
        if len(self.fixed) < 2 and (ranges - ranges.mean()) @ cycles >= 0:
            raise FitError(
                "The lives of the failures do not fall as the stress range rises.", code="no_slope"
            )

    def _fit(self, points: Floats) -> _Solution:
        log_ranges, log_cycles = points.T
        regression = Regression(log_ranges, log_cycles, self.fixed, self.lowest_b)
        found = regression.solve()
        law = ESTIMATORS[self.method]((log_cycles - found.B) * (log_ranges - found.C))
        return _Solution(WeibullField(found.B, found.C, law.a, law.b, law.c), regression, law.warnings)

    def _include(
        self,
        start: _Solution,
        failures: list[LogPoint],
        runouts: Sequence[Run],
        retests: Sequence[Sequence[Run]],
        tolerance: float,
    ) -> _Solution:
        """Imputed lives follow the field that they shape, so B and C can drift. Then they are held."""
        stage = "retests" if retests else "runouts"
        notices = []
        if len(self.fixed) < 2:
            with suppress(FitError):
                solution = self._iterate(start, failures, runouts, retests, tolerance)
                if not solution.movement:
                    return solution
            text = (
                f"The iteration over the {stage} does not converge while B and C can move along their ridge, "
                f"so they are held at their values without the {stage}. {option('method', 'mle')} needs no "
                "iteration."
            )
            notices.append(Notice("unsettled", text))
        held = replace(self, fixed={"B": start.field.B, "C": start.field.C})
        try:
            solution = held._iterate(start, failures, runouts, retests, tolerance)
        except FitError as error:
            raise FitError(f"The iteration over the {stage} broke down. {error.message}") from None
        if solution.movement:
            text = (
                f"The iteration over the {stage} does not converge: after {MOST_ROUNDS} rounds the curves "
                f"still move by {100 * solution.movement:.2g} % a round, and this is the last round's "
                f"field. {option('method', 'mle')} needs no iteration."
            )
            notices.append(Notice("unsettled", text))
        return replace(solution, warnings=(*solution.warnings, *notices))

    def _iterate(
        self,
        solution: _Solution,
        failures: list[LogPoint],
        runouts: Sequence[Run],
        retests: Sequence[Sequence[Run]],
        tolerance: float,
    ) -> _Solution:
        span = np.quantile([life for _, life in failures], (0.75, 1.0)).tolist()

        def curves(field: WeibullField) -> list[float]:
            if span[0] <= field.B:
                raise FitError("The threshold life comes out above the lives of most failures.")
            return [
                field.C + field.damage_at(p) / (life - field.B) for life in span for p in (0.05, 0.5, 0.95)
            ]

        trail: list[Floats] = []
        for _ in range(MOST_ROUNDS):
            if (ahead := _aitken_step(trail)) is not None:
                trail = []
                with suppress(FitError):
                    solution = self._fit(ahead)
            field = solution.field
            retested = [_retest_point(field, history) for history in retests]
            trail.append(np.array(failures + _runout_points(field, runouts) + retested))
            solution = self._fit(trail[-1])
            movement = max(
                abs(new - old) for new, old in zip(curves(solution.field), curves(field), strict=True)
            )
            if movement < tolerance:
                return solution
        return replace(solution, movement=movement)


def fit_two_step(runs: Sequence[Run], options: Options) -> FieldFit:
    """Refused where a step has no solution. Warns of a bound, a ridge and a failure to converge."""
    fixed = fixed_parameters(options.fix)
    if len(fixed) == len(PARAMETERS):
        return given_field(runs, fixed, options)
    if not fixed.keys() <= {"B", "C"}:
        raise InputError(
            f"The two-step fit can hold B and C only. To fix a, b or c, use {option('method', 'mle')}.",
            code="conflicting_options",
        )
    check_asymptotes(runs, fixed)
    solver = _Solver(options.method, fixed, -math.inf if options.allow_negative_b else 0.0)
    try:
        solution = solver.solve(runs)
    except FitError as error:
        raise FitError(
            f"{error.message} The default fit ({option('method', 'bayes')}) always has an answer.",
            code=error.code,
        ) from None
    field, regression = solution.field, solution.regression
    hyperbola = regression.solve()
    warnings = [*regression.warnings(hyperbola), *solution.warnings]
    harmless = [run for run in runs if not run.failed and math.log(run.stress_range) <= field.C]
    if harmless:
        text = (
            f"{len(harmless)} unbroken run(s) lie at or below the field's asymptote of "
            f"{math.exp(field.C):.4g}. The field gives them no finite life, so they add nothing to this fit."
        )
        warnings.append(Notice("left_out", text))
    return replace(field_fit(field, runs, warnings, solver, options), squares=hyperbola.squares)
