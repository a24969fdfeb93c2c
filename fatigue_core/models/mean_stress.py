"""The fit of the mean-stress field to results at several stress ratios, and its S-N curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist, median_low

import numpy as np

from fatigue_core.errors import FitError, InputError
from fatigue_core.fit_base import FitBase
from fatigue_core.fitted import Estimate, Notice, check_confidence
from fatigue_core.messages import option
from fatigue_core.models.bootstrap import refit_replicates, with_interval
from fatigue_core.models.loading_path import KINDS, Constant, only_curve
from fatigue_core.models.mean_stress_field import COEFFICIENTS, MeanStressField
from fatigue_core.models.mean_stress_search import FREE_VALUES, INVERSE_SHAPES, Search, slopes
from fatigue_core.models.options import Options, check_fixed
from fatigue_core.models.weibull_estimators import Floats
from fatigue_core.runs import Counts, Run, count, stress_ratios

STARTS = 24
MOST_CURVES = 6
FAILURES_PER_COEFFICIENT = 5
USUAL_RATIOS = (0.5, 0.0, -0.5, -1.0, -3.0)
# The share of a standard error by which the delta method steps.
NUDGE = 1e-4


@dataclass(frozen=True)
class _MeanStressRefit:
    """The quicker search for a simulated campaign, which starts at the field that made it."""

    frame: MeanStressField
    options: Options
    near: tuple[float, ...]

    def __call__(self, runs: Sequence[Run]) -> MeanStressField:
        if not self.near:
            return self.frame
        search = _search(runs, self.frame, self.options)
        starts = [np.array(self.near), search.start(np.random.default_rng(0))]
        return search.field(search.optimum(starts, self.options.method)[0])


@dataclass(frozen=True)
class MeanStressFit(FitBase):
    """`nudged` holds the field a small step away along each principal axis of the covariance."""

    model: str
    method: str
    runs: tuple[Run, ...]
    field: MeanStressField
    refit: _MeanStressRefit
    constants: tuple[Constant, ...]
    warnings: tuple[Notice, ...] = ()
    log_likelihood: float | None = None
    replicates: tuple[MeanStressField, ...] = ()
    nudged: tuple[MeanStressField, ...] = ()

    @property
    def counts(self) -> Counts:
        return count(self.runs)

    @property
    def law(self) -> MeanStressField:
        return self.field

    @property
    def parameters(self) -> dict[str, float]:
        values = _estimated(self.field) | {
            "sigma0": self.field.reference_stress,
            "N0": self.field.reference_cycles,
        }
        return values if self.log_likelihood is None else values | {"log_likelihood": self.log_likelihood}

    @property
    def covariance(self) -> dict[str, dict[str, float]]:
        """Of C0…C7 and A: from the bootstrap if there is one, else the inverse information; else empty."""
        centre = _estimated(self.field)
        others = np.array([list(_estimated(field).values()) for field in self.replicates or self.nudged])
        if not len(others):
            return {}
        steps = (others - list(centre.values())) / NUDGE
        matrix = np.cov(others.T) if self.replicates else steps.T @ steps
        return {
            name: dict(zip(centre, map(float, row), strict=True))
            for name, row in zip(centre, matrix, strict=True)
        }

    def along(self, constant: Constant) -> "MeanStressFit":
        return replace(self, constants=(constant,))

    def strength(self, cycles: float, probability: float) -> Estimate:
        return self._bounded(cycles, probability, 0.95)

    def characteristic(self, cycles: float, probability: float, confidence: float = 0.95) -> float | None:
        """The one-sided lower confidence bound of `strength`; None where there is no interval."""
        check_confidence(confidence)
        return self._bounded(cycles, probability, confidence).lower

    def _bounded(self, cycles: float, probability: float, confidence: float) -> Estimate:
        constant = only_curve(self.constants)

        def strength(field: MeanStressField, share: float) -> float:
            return field.strength(cycles, share, constant)

        if self.replicates or not self.nudged:
            return with_interval(strength, self.field, self.replicates, probability, confidence)
        value = strength(self.field, probability)
        error = math.hypot(*(math.log(strength(field, probability) / value) / NUDGE for field in self.nudged))
        factor = math.exp(min(NormalDist().inv_cdf(confidence) * error, 50.0))
        return Estimate(value, value / factor, value * factor)


def _estimated(field: MeanStressField) -> dict[str, float]:
    values = dict(zip(COEFFICIENTS, field.coefficients, strict=True))
    return values if field.shape is None else values | {"A": field.shape}


def _frame(runs: Sequence[Run], fix: Mapping[str, float], weibull: bool) -> MeanStressField:
    """What is known before the search: σ₀, N₀, the form and the fixed coefficients."""
    scales = ("sigma0", "N0", "A")[: 2 + weibull]
    check_fixed(fix, (*COEFFICIENTS, *scales), positive=scales)
    if not runs and not fix.keys() >= {*COEFFICIENTS, *scales}:
        raise InputError(
            f"There is no run to fit. Give failures, or fix all of C0 to C7, {', '.join(scales)}."
        )
    largest = max((abs(stress) for run in runs for stress in run.extremes), default=0.0)
    longest = max((run.cycles for run in runs), default=0.0)
    coefficients = tuple(float(fix.get(name, 0.0)) for name in COEFFICIENTS)
    shape = fix.get("A", math.nan) if weibull else None
    return MeanStressField(coefficients, fix.get("sigma0", largest), fix.get("N0", longest), shape)


def _search(runs: Sequence[Run], frame: MeanStressField, options: Options) -> Search:
    failures = [run for run in runs if run.failed]
    needed = len(FREE_VALUES[options.submodel][1]) + (frame.shape is not None) + 1
    if len(failures) < needed:
        raise FitError(
            f"This mean-stress field needs {needed} failures, and the results hold {len(failures)}. Choose "
            f"a smaller {option('submodel')}, or {option('model', 'weibull')}.",
            code="too_few_results",
        )
    if len(stress_ratios(failures)) < 2:
        raise FitError(
            "All failures are at one stress ratio, so they cannot show the effect of mean stress. Use "
            f"{option('model', 'weibull')}.",
            code="too_few_results",
        )
    search = Search(runs, frame, options.submodel, options.fix)
    if search.rank_deficit():
        raise FitError(
            "The best fits form a ridge: the tested pairs of minimum and maximum stress do not determine "
            f"all coefficients. Use {option('submodel', 'four-parameter')}, or test at other mean stresses.",
            code="no_maximum",
        )
    return search


def _perturbed_fields(search: Search, best: Floats, shape_is_free: bool) -> tuple[MeanStressField, ...]:
    """From the observed information. It ignores the constraints, which can only narrow the intervals."""

    def gradient(points: Floats) -> Floats:
        return np.array([slopes(search.minus_log_likelihood, point, 1e-4) for point in points])

    free = np.eye(len(best))[: len(search.places) + shape_is_free]
    sizes, axes = np.linalg.eigh(free @ slopes(gradient, best, 1e-4) @ free.T)
    if sizes.min() <= 0:
        return ()
    return tuple(search.field(best + NUDGE * step) for step in (axes / np.sqrt(sizes)).T @ free)


def _constants(runs: Sequence[Run], ratio: float | None) -> tuple[Constant, ...]:
    """The ratio asked for; else the few curves along which the tests were run; else the usual ratios."""
    if ratio is not None or not runs:
        return (Constant("ratio", -1.0 if ratio is None else ratio),)
    for kind in KINDS:
        curves: list[Constant] = []
        for run in runs:
            if len(curves) <= MOST_CURVES and not any(curve.holds(run) for curve in curves):
                curves.append(Constant.through(kind, run))
        if len(curves) <= MOST_CURVES:
            return tuple(sorted(curves, key=lambda curve: -curve.value))
    ratios = stress_ratios(runs)
    usual = [value for value in USUAL_RATIOS if ratios[0] <= value <= ratios[-1]] or [median_low(ratios)]
    return tuple(Constant("ratio", value) for value in usual)


def fit_mean_stress(runs: Sequence[Run], options: Options) -> MeanStressFit:
    """The best of many constrained searches, by maximum likelihood or least squares."""
    frame = _frame(runs, options.fix, weibull=options.model != "gumbel")
    quiet = replace(options, progress=None)
    given = MeanStressFit(
        options.model,
        options.method,
        tuple(runs),
        frame,
        _MeanStressRefit(frame, quiet, ()),
        _constants(runs, options.ratio),
    )
    if options.fix.keys() >= _estimated(frame).keys():
        return replace(given, method="given")
    held = {name: options.fix[name] for name in COEFFICIENTS if name in options.fix}
    if len(held) == len(COEFFICIENTS):
        raise InputError("With all of C0 to C7 fixed, fix A too.")
    scaled = np.array([run.extremes for run in runs]) / frame.reference_stress
    if not 0.1 < np.abs(scaled).max() < 10:
        raise InputError("sigma0 is far from the largest absolute stress of the results. Leave it out.")
    if held and (
        options.submodel != "full" or (options.method != "mle" and ("C0" in held or any(held.values())))
    ):
        raise InputError(
            "Coefficients can be fixed in the full model only, and with least squares only C1 to C7, at "
            f"zero. Leave out {option('submodel')}, and use {option('method', 'mle')}.",
            code="conflicting_options",
        )
    if options.fix.get("A", 2.0) <= 1:
        raise FitError("With A at or below 1 the likelihood has no maximum. Fix A above 1.")
    search = _search(runs, frame, options)
    random = np.random.default_rng(options.seed)
    best, agreeing = search.optimum([search.start(random) for _ in range(STARTS)], options.method)
    field, warnings = search.field(best), []
    if agreeing < 2:
        text = (
            f"Only one of {STARTS} searches reached this optimum, so a better one may exist. Try another "
            f"{option('seed')}."
        )
        warnings.append(Notice("unsettled", text))
    if active := search.active_constraints(best):
        text = (
            f"The optimum lies on {active} of the physical constraints: they shape the field, besides the "
            "results."
        )
        warnings.append(Notice("bound", text))
    shape_is_free = search.weibull and "A" not in options.fix
    if shape_is_free and not INVERSE_SHAPES[0] + 1e-4 < best[-1] < INVERSE_SHAPES[1] - 1e-4:
        shape_is_free = False
        why = (
            "the results follow Gumbel's form"
            if best[-1] < 0.5
            else "the low quantiles lie close to the earliest failures"
        )
        text = (
            f"The shape A sits on its bound of {1 / best[-1]:.3g}: {why}. Prefer {option('model', 'gumbel')}."
        )
        warnings.append(Notice("bound", text))
    if np.abs(scaled).max() > 1 + 1e-9 or scaled[:, 1].min() < 0:
        text = (
            "Some stresses lie outside −σ₀ ≤ σmin and 0 ≤ σmax ≤ σ₀, the region that the constraints keep "
            "physical."
        )
        warnings.append(Notice("extrapolation", text))
    refit = _MeanStressRefit(frame, quiet, tuple(best))
    replicates, lost = refit_replicates(field, runs, refit, options)
    nudged = _perturbed_fields(search, best, shape_is_free) if options.method == "mle" else ()
    if options.method == "mle" and not nudged and not replicates:
        warnings.append(
            Notice(
                "no_interval",
                f"The information matrix gives no covariance here. Use {option('bootstrap')} for intervals.",
            )
        )
    if nudged and not replicates and given.counts.failures < FAILURES_PER_COEFFICIENT * len(search.places):
        text = (
            f"{given.counts.failures} failures are few for {len(search.places)} coefficients: the scatter "
            "comes out too small, so low quantiles and their intervals are optimistic. A smaller "
            f"{option('submodel')} helps, and {option('bootstrap')} allows for it in the intervals."
        )
        warnings.append(Notice("few_failures", text))
    likelihood = -float(search.minus_log_likelihood(best[None])[0])
    return replace(
        given,
        field=field,
        refit=refit,
        warnings=(*warnings, *lost),
        log_likelihood=likelihood,
        replicates=replicates,
        nudged=nudged,
    )
