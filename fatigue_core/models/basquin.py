"""Basquin's line, log₁₀N = log₁₀C − m·log₁₀Δσ, with log-normal scatter of life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fatigue_core.errors import FitError, InputError
from fatigue_core.fit_base import FitBase
from fatigue_core.fitted import Estimate, Notice, check_confidence, check_quantile
from fatigue_core.messages import option
from fatigue_core.models.options import Options, check_fixed
from fatigue_core.runs import Counts, Run, count, select, specimen_list

CHARACTERISTIC_LIFE = 2e6
CHARACTERISTIC_PROBABILITY = 0.05
TOLERANCE_CONFIDENCE = 0.75
# A strength this many powers of ten from the tested levels is none.
MOST_DECADES = 6
# A change of the slope by this share is worth a warning.
SLOPE_SHIFT = 0.1


def tolerance_factor(
    specimens: int, survival: float = 0.95, confidence: float = TOLERANCE_CONFIDENCE
) -> float:
    """k such that, with this confidence, the share `survival` of a normal law lies above mean − k·s."""
    root = math.sqrt(specimens)
    return float(special.nctdtrit(specimens - 1, special.ndtri(survival) * root, confidence)) / root


@dataclass(frozen=True)
class BasquinFit(FitBase):
    """Least squares of log₁₀N on x = log₁₀Δσ. `spread` is Σ(x − x̄)², and infinite when the slope is fixed."""

    runs: tuple[Run, ...]
    slope: float
    intercept: float
    deviation: float
    centre: float
    spread: float
    warnings: tuple[Notice, ...] = ()
    model: str = "basquin"
    method: str = "least-squares"

    @property
    def counts(self) -> Counts:
        return count(self.runs)

    @property
    def slope_is_fixed(self) -> bool:
        return math.isinf(self.spread)

    @property
    def parameters(self) -> dict[str, float]:
        values = {"m": self.slope, "log10_C": self.intercept, "s": self.deviation}
        if self.slope_is_fixed:
            values["k"] = tolerance_factor(len(self.runs))
            values["characteristic_strength"] = self.strength(
                CHARACTERISTIC_LIFE, CHARACTERISTIC_PROBABILITY
            ).value
        return values

    def strength(self, cycles: float, probability: float) -> Estimate:
        """The prediction bound x₀ + t(p, n − 2)·s·√(1 + 1/n + (x₀ − x̄)²/Sxx)/m around the median x₀.

        With the slope fixed it is the tolerance bound x₀ ∓ k·s/m at 75 % confidence. Either way the
        interval is the 90 % confidence interval of the true quantile, from the non-central t law.
        """
        check_quantile(cycles, probability)
        n = len(self.runs)
        median = (self.intercept - math.log10(cycles)) / self.slope
        if not self.slope_is_fixed:
            factor = float(special.stdtrit(n - 2, probability)) * math.hypot(1.0, self._error(median))
        elif probability == 0.5:
            factor = 0.0
        else:
            factor = math.copysign(tolerance_factor(n, max(probability, 1 - probability)), probability - 0.5)
        level = median + factor * self.deviation / self.slope
        if not abs(level - self.centre) < MOST_DECADES:
            raise InputError(
                f"The line gives no usable strength at {cycles:g} cycles and probability {probability:g}: "
                f"it is too flat or too uncertain. Fix the slope, as in {option('fix', {'m': 3})}.",
                code="no_slope",
            )
        low, high = (self._bound(median, probability, confidence) for confidence in (0.05, 0.95))
        if low is None or high is None:
            return Estimate(10**level)
        return Estimate(10**level, 10 ** min(low, level), 10 ** max(high, level))

    def characteristic(self, cycles: float, probability: float, confidence: float = 0.95) -> float | None:
        """The one-sided lower confidence bound of the true quantile; None where the slope is too unsure."""
        check_quantile(cycles, probability)
        check_confidence(confidence)
        level = self._bound((self.intercept - math.log10(cycles)) / self.slope, probability, 1 - confidence)
        return None if level is None else 10**level

    def _error(self, level: float) -> float:
        """The standard error of the line at x = `level`, in units of s."""
        return math.sqrt(1 / len(self.runs) + (level - self.centre) ** 2 / self.spread)

    def _bound(self, median: float, probability: float, confidence: float) -> float | None:
        """The x at which a confidence bound of the quantile line meets the life; None if it never does."""
        freedom, level = len(self.runs) - (1 if self.slope_is_fixed else 2), median
        for _ in range(200):
            error, before = self._error(level), level
            factor = float(special.nctdtrit(freedom, special.ndtri(probability) / error, confidence))
            level = median + error * factor * self.deviation / self.slope
            if not abs(level - self.centre) < MOST_DECADES:
                break
            if abs(level - before) < 1e-7:
                return level
        return None

    @property
    def law(self) -> "BasquinFit":
        return self

    def refit(self, runs: Sequence[Run]) -> "BasquinFit":
        return least_squares_line(runs, self.slope if self.slope_is_fixed else None)

    def hazard(self, history: Sequence[Run]) -> float:
        run = history[-1]
        residual = math.log10(run.cycles) - self.intercept + self.slope * math.log10(run.stress_range)
        return -float(special.log_ndtr(-residual / self.deviation))

    def cycles_until(self, hazard: float, history: Sequence[Run]) -> float:
        median = self.intercept - self.slope * math.log10(history[-1].stress_range)
        return math.pow(10, median - self.deviation * float(special.ndtri_exp(-hazard)))


def least_squares_line(failures: Sequence[Run], fixed_slope: float | None) -> BasquinFit:
    n, unknowns = len(failures), 2 if fixed_slope is None else 1
    if n <= unknowns:
        raise FitError(
            f"Basquin's line needs {unknowns + 1} first-run failures, and the results hold {n}. The "
            f"default fit ({option('model', 'weibull')}) also learns from runouts.",
            code="too_few_results",
        )
    x, y = np.log10([(run.stress_range, run.cycles) for run in failures]).T
    slope, spread = fixed_slope, math.inf
    if slope is None:
        if np.ptp(x) < 1e-9:
            raise FitError(
                "All failures are at one stress level, so they give no slope. Fix it, as in "
                f"{option('fix', {'m': 3})}.",
                code="too_few_results",
            )
        spread = float(((x - x.mean()) ** 2).sum())
        slope = -float((x - x.mean()) @ y) / spread
        if slope <= 1e-9:
            raise FitError(
                "The lives do not fall as the stress range rises. Fix the slope, as in "
                f"{option('fix', {'m': 3})}.",
                code="no_slope",
            )
    intercepts = y + slope * x
    deviation = max(float(intercepts.std(ddof=unknowns)), 1e-12)
    warnings = []
    if deviation < 1e-9:
        warnings.append(
            Notice("no_scatter", "The failures lie exactly on the line, so its bounds show no scatter.")
        )
    if slope * math.sqrt(spread) < deviation * special.stdtrit(n - unknowns, 0.975):
        text = (
            "The slope cannot be distinguished from zero, so the line means little. Fix it, as in "
            f"{option('fix', {'m': 3})}."
        )
        warnings.append(Notice("no_slope", text))
    return BasquinFit(
        tuple(failures), slope, float(intercepts.mean()), deviation, float(x.mean()), spread, tuple(warnings)
    )


def fit_basquin(failures: Sequence[Run], options: Options) -> BasquinFit:
    """The line through first-run failures. `fix={"m": 3}` holds its slope."""
    check_fixed(options.fix, ("m",), positive=("m",))
    line = least_squares_line(failures, options.fix.get("m"))
    checks = slope_warnings(line) if line.slope_is_fixed else transition_warnings(line, options.all_runs)
    return replace(line, warnings=(*line.warnings, *checks))


def _free_slope(failures: Sequence[Run]) -> float | None:
    try:
        return least_squares_line(failures, None).slope
    except FitError:
        return None


def transition_warnings(line: BasquinFit, runs: Sequence[Run]) -> list[Notice]:
    """Whether failures at levels with runouts move the slope, one alone or all together."""
    first_runs = select(runs, "runouts")
    highest = max((run.stress_range for run in first_runs if run.outcome == "runout"), default=0.0)
    if not (low := [run for run in line.runs if run.stress_range <= highest]):
        return []
    x, y = np.log10([(run.stress_range, run.cycles) for run in low]).T
    # Leaving out one failure changes the slope in proportion to this.
    leverage = 1 / len(line.runs) + (x - line.centre) ** 2 / line.spread
    pull = (y - line.intercept + line.slope * x) * (x - line.centre) / np.maximum(1 - leverage, 1e-9)
    culprit = low[int(np.abs(pull).argmax())]
    without = _free_slope([run for run in line.runs if run is not culprit])
    finite = _free_slope([run for run in line.runs if run.stress_range > highest])
    if without and abs(line.slope / without - 1) > SLOPE_SHIFT:
        text = (
            f"Specimen {culprit.specimen} failed at a level where specimens also run out, and moves the "
            f"line: its slope is {line.slope:.3g} with that failure and {without:.3g} without."
        )
    elif finite and abs(line.slope / finite - 1) > SLOPE_SHIFT:
        text = (
            "Failures at levels where specimens also run out move the line, whose slope is "
            f"{line.slope:.3g}: {specimen_list(low)}."
        )
    else:
        return []
    if finite:
        text += f" The finite-life slope, from the failures above all runouts, is {finite:.3g}."
    return [Notice("transition", text)]


def slope_warnings(held: BasquinFit) -> list[Notice]:
    """Whether a t test at 5 % rejects the fixed slope."""
    try:
        free = least_squares_line(held.runs, None)
    except FitError:
        return []
    margin = special.stdtrit(len(held.runs) - 2, 0.975) * free.deviation / math.sqrt(free.spread)
    if abs(free.slope - held.slope) <= margin + 1e-9:
        return []
    text = (
        f"The results contradict the fixed slope of {held.slope:g}: their own is {free.slope:.3g} ± "
        f"{margin:.2g} (95 % level). Away from the middle of the tested lives, the line misses them."
    )
    return [Notice("slope", text)]
