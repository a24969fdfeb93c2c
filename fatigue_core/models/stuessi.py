"""Stüssi's S-N curve, Δσ = (T + α·N^β·Δσ∞)/(1 + α·N^β), for each stress ratio of the results.

It falls from T, the range at which the first cycle reaches the tensile strength, to the fatigue limit Δσ∞.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from fatigue_core.errors import FitError, InputError
from fatigue_core.fit_base import FitBase
from fatigue_core.fitted import Estimate, Notice, check_quantile
from fatigue_core.messages import option
from fatigue_core.models.loading_path import Constant, only_curve
from fatigue_core.models.options import LARGEST, Options, check_size
from fatigue_core.models.weibull_estimators import Weibull, probability_weighted_moments
from fatigue_core.runs import Counts, Run, at_one_ratio, count, same_ratio, stress_ratios

LISTED_PROBABILITIES = (0.05, 0.95)


def static_range(tensile_strength: float, ratio: float) -> float:
    """T = Rm(1 − R) for |R| ≤ 1, else Rm(1 − 1/R)."""
    return tensile_strength * (1 - (ratio if abs(ratio) <= 1 else 1 / ratio))


@dataclass(frozen=True)
class StuessiCurve:
    """One curve, between the ranges `static` and `limit`."""

    static: float
    limit: float
    log_alpha: float
    beta: float

    def strength(self, cycles: float) -> float:
        share = float(expit(-self.log_alpha - self.beta * math.log(cycles)))
        return self.limit + (self.static - self.limit) * share


@dataclass(frozen=True)
class RatioFit:
    """The failures at one stress ratio and, in the probabilistic form, the law of life at each level."""

    ratio: float
    static: float
    limit: float
    runs: tuple[Run, ...]
    levels: Mapping[float, Weibull]

    def curve(self, probability: float) -> StuessiCurve:
        """Regress ln N on ln((T − Δσ)/(Δσ − Δσ∞)): β = 1/slope, α = exp(−intercept/slope)."""
        where = Constant("ratio", self.ratio)
        if self.levels:
            points = [(level, law.at_hazard(-math.log1p(-probability))) for level, law in self.levels.items()]
        elif probability == 0.5:
            points = [(run.stress_range, run.cycles) for run in self.runs]
        else:
            raise InputError(
                f"The least-squares Stüssi curve is one median curve, with no quantile at {probability:g}. "
                f"Use {option('method', 'pwm')}, or leave out {option('probability')}.",
                code="wrong_model",
            )
        ranges, lives = np.array(points).T
        if lives.min() <= 0:
            raise FitError(
                f"At {where} the Weibull law of level {ranges[lives.argmin()]:g} has no positive life at "
                f"probability {probability:g}. Ask for a higher probability."
            )
        slope, intercept = np.polyfit(
            np.log((self.static - ranges) / (ranges - self.limit)), np.log(lives), 1
        )
        if slope <= 1e-3 * abs(intercept):
            raise FitError(
                f"At {where} and probability {probability:g} the lives do not fall as the stress range "
                f"rises, so no Stüssi curve fits. Use {option('model', 'weibull')}.",
                code="no_slope",
            )
        return StuessiCurve(self.static, self.limit, float(-intercept / slope), float(1 / slope))


@dataclass(frozen=True)
class StuessiFit(FitBase):
    """The curves of one or several stress ratios, each fitted by itself."""

    method: str
    ratios: tuple[RatioFit, ...]
    tensile_strength: float
    fatigue_limit: float
    warnings: tuple[Notice, ...] = ()
    model: str = "stuessi"

    @property
    def runs(self) -> tuple[Run, ...]:
        return tuple(run for part in self.ratios for run in part.runs)

    @property
    def counts(self) -> Counts:
        return count(self.runs)

    @property
    def constants(self) -> tuple[Constant, ...]:
        return tuple(Constant("ratio", part.ratio) for part in self.ratios)

    def along(self, constant: Constant) -> "StuessiFit":
        parts = [
            part
            for part in self.ratios
            if constant.kind == "ratio" and same_ratio(part.ratio, constant.value)
        ]
        if not parts:
            raise InputError(
                f"Stüssi curves exist for the tested ratios only ({'; '.join(map(str, self.constants))}). "
                f"For {constant}, use {option('model', 'gumbel')}.",
                code="wrong_model",
            )
        return replace(self, ratios=tuple(parts[:1]))

    @property
    def parameters(self) -> dict[str, float]:
        """`alpha` and `beta` are the median curve's. Brackets name another ratio, probability or level."""
        values = {"tensile_strength": self.tensile_strength, "fatigue_limit": self.fatigue_limit}
        for part in self.ratios:
            groups: list[tuple[list[str], dict[str, float]]] = [([], {"T": part.static})]
            for probability in (0.5, *LISTED_PROBABILITIES):
                try:
                    curve = part.curve(probability)
                except InputError:
                    continue
                labels = [] if probability == 0.5 else [f"p={probability:g}"]
                groups.append((labels, {"alpha": math.exp(curve.log_alpha), "beta": curve.beta}))
            for level, law in part.levels.items():
                groups.append(([f"range={level:g}"], {"a": law.a, "b": law.b, "c": law.c}))
            for labels, group in groups:
                label = ",".join([f"R={part.ratio:.4g}"] * (len(self.ratios) > 1) + labels)
                values |= {f"{name}[{label}]" if label else name: value for name, value in group.items()}
        return values

    def strength(self, cycles: float, probability: float) -> Estimate:
        check_quantile(cycles, probability)
        only_curve(self.constants)
        return Estimate(self.ratios[0].curve(probability).strength(cycles))

    @property
    def law(self) -> "StuessiFit":
        if self.method != "pwm":
            raise InputError(
                f"The least-squares Stüssi curve has no scatter to test. Use {option('method', 'pwm')}.",
                code="wrong_model",
            )
        return self

    def refit(self, runs: Sequence[Run]) -> "StuessiFit":
        return replace(
            self,
            ratios=tuple(_ratio_fit(at_one_ratio(runs, part.ratio), part, "pwm")[0] for part in self.ratios),
        )

    def _level(self, run: Run) -> Weibull:
        return next(
            part.levels[run.stress_range]
            for part in self.ratios
            if any(own.specimen == run.specimen for own in part.runs)
        )

    def hazard(self, history: Sequence[Run]) -> float:
        return self._level(history[-1]).hazard(history[-1].cycles)

    def cycles_until(self, hazard: float, history: Sequence[Run]) -> float:
        return self._level(history[-1]).at_hazard(hazard)


def _ratio_fit(failures: Sequence[Run], frame: RatioFit, method: str) -> tuple[RatioFit, list[Notice]]:
    """`frame` with these failures in it."""
    where = Constant("ratio", frame.ratio)
    for run in failures:
        if not frame.limit < run.stress_range < frame.static:
            raise FitError(
                f"Specimen {run.specimen!r} failed at a range of {run.stress_range:g}, but at {where} the "
                f"curve runs from {frame.static:g} down to {frame.limit:g}. Check "
                f"{option('tensile_strength')}, and {option('fatigue_limit')}, which is a range.",
                code="outside_model",
            )
    ranges = sorted({run.stress_range for run in failures}, reverse=True)
    if len(ranges) < 2:
        raise FitError(
            f"At {where} a Stüssi curve needs failures on two stress levels. Choose another "
            f"{option('ratio')}, or {option('model', 'gumbel')}.",
            code="too_few_results",
        )
    levels, unfit = {}, []
    for level in ranges if method == "pwm" else ():
        lives = [run.cycles for run in failures if run.stress_range == level]
        try:
            levels[level] = probability_weighted_moments(lives)
        except FitError:
            unfit.append(f"{level:g} ({'fewer than three failures' if len(lives) < 3 else 'too skewed'})")
    listed = ", ".join(unfit[:6]) + (", …" if len(unfit) > 6 else "")
    if method == "pwm" and len(levels) < 2:
        raise FitError(
            f"At {where} the probabilistic Stüssi curve needs a Weibull law of life on two levels, and "
            f"there is none at {listed}. Use {option('method', 'least-squares')}.",
            code="too_few_results",
        )
    used = tuple(run for run in failures if not levels or run.stress_range in levels)
    part = replace(frame, runs=used, levels=levels)
    part.curve(0.5)
    return part, [
        Notice("left_out", f"At {where} levels with no Weibull law of life are left out: {listed}.")
    ] * bool(unfit)


def fit_stuessi(failures: Sequence[Run], options: Options) -> StuessiFit:
    """`least-squares` regresses on the failures; `pwm` on the quantiles of a Weibull law at each level."""
    strength, limit = options.tensile_strength, options.fatigue_limit
    if strength is None or limit is None:
        raise InputError(
            f"Stüssi's curve needs its two asymptotes. Give {option('tensile_strength')} (Rm) and "
            f"{option('fatigue_limit')} (a range).",
            code="missing_option",
        )
    check_size("The tensile strength", strength, 1 / LARGEST)
    check_size("The fatigue limit", limit, 0.0)
    if not failures:
        raise FitError(
            f"Stüssi's curve is fitted to failures, and there is none. Use {option('model', 'weibull')}.",
            code="too_few_results",
        )
    parts, warnings = [], []
    for ratio in stress_ratios(failures) if options.ratio is None else [options.ratio]:
        frame = RatioFit(ratio, static_range(strength, ratio), limit, (), {})
        part, notices = _ratio_fit(at_one_ratio(failures, ratio), frame, options.method)
        parts.append(part)
        warnings += notices
    return StuessiFit(options.method, tuple(parts), strength, limit, tuple(warnings))
