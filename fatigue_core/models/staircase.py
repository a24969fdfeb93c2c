"""The evaluation of a staircase, by Dixon and Mood or by Hück: the law of strength at the runout count."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist, fmean, pvariance

import numpy as np

from fatigue_core.errors import FitError, InputError
from fatigue_core.fit_base import FitBase
from fatigue_core.fitted import Estimate, Notice, check_quantile
from fatigue_core.messages import option
from fatigue_core.models.options import Options, check_fixed
from fatigue_core.models.staircase_levels import STEP_TOLERANCE, Spacing
from fatigue_core.models.staircase_search import (
    SAME_LIFE,
    Staircase,
    find_staircase,
    outcomes_at,
    whole_staircase,
)
from fatigue_core.runs import Counts, Run, count, specimen_list

FEWEST_SPECIMENS = 15
# Hück's formula for the deviation grows without bound where few tests span many levels.
_MOST_STEPS = 10


@dataclass(frozen=True)
class StaircaseFit(FitBase):
    """Mean and standard deviation of the stress range that a specimen bears for `cycles`.

    Where the levels are a constant `factor` apart, the law is log-normal: `mean` is its median,
    `log_deviation` is that of log₁₀Δσ, and `deviation` and `step` are their worth in stress at the median.
    """

    runs: tuple[Run, ...]
    mean: float
    deviation: float
    step: float
    dispersion: float
    cycles: float
    warnings: tuple[Notice, ...]
    model: str = "staircase"
    method: str = "dixon-mood"
    factor: float | None = None
    log_deviation: float | None = None
    sums: tuple[int, int, int] | None = None  # Hück's F, A and B

    @property
    def counts(self) -> Counts:
        return count(self.runs)

    @property
    def parameters(self) -> dict[str, float]:
        values = {
            "mean": self.mean,
            "deviation": self.deviation,
            "step": self.step,
            "D": self.dispersion,
            "runout_cycles": self.cycles,
        }
        if self.factor and self.log_deviation:
            values |= {"factor": self.factor, "s": self.log_deviation}
        return values | dict(zip("FAB", self.sums or (), strict=False))

    def strength(self, cycles: float, probability: float) -> Estimate:
        """mean + z_p·deviation, or mean·10^(z_p·s). Refused at any life but the runout count."""
        check_quantile(cycles, probability)
        if not math.isclose(cycles, self.cycles, rel_tol=SAME_LIFE):
            raise InputError(
                f"A staircase gives the strength at its runout count alone, here {self.cycles:g} cycles, "
                f"not at {cycles:g}. Leave out {option('cycles')}, or fit a whole field with "
                f"{option('model', 'weibull')}.",
                code="wrong_model",
            )
        z = NormalDist().inv_cdf(probability)
        if self.log_deviation:
            return Estimate(self.mean * 10 ** (z * self.log_deviation))
        value = self.mean + z * self.deviation
        if value <= 0:
            raise InputError(
                f"The normal law has no positive strength at probability {probability:g}. Ask for a higher "
                "one."
            )
        return Estimate(value)


def _equal_steps(runs: Sequence[Run]) -> Spacing | None:
    """The spacing, if all levels are a constant difference apart."""
    levels = np.unique([run.stress_range for run in runs])
    gaps = np.diff(levels)
    if not len(gaps):
        raise FitError(
            f"All runs are at one level, so they are no staircase. Use {option('model', 'weibull')}.",
            code="no_staircase",
        )
    # Gaps far smaller than the widest are the same level, set or measured a little differently.
    step = float(np.ptp(levels) / np.sum(gaps > STEP_TOLERANCE * gaps.max()))
    numbers = (levels - levels[0]) / step
    even = np.abs(numbers - np.round(numbers)).max() <= STEP_TOLERANCE
    return Spacing(float(levels[0]), step) if even else None


def _result(
    runs: Sequence[Run], cycles: float, spacing: Spacing, middle: float, steps: float, dispersion: float
) -> StaircaseFit:
    """`middle` is the mean as a level's number, and `steps` the deviation in steps."""
    mean = spacing.level(middle)
    if not spacing.by_factor:
        return StaircaseFit(tuple(runs), mean, steps * spacing.step, spacing.step, dispersion, cycles, ())
    step = mean * math.log(10) * spacing.step
    found = StaircaseFit(tuple(runs), mean, steps * step, step, dispersion, cycles, ())
    return replace(found, factor=10**spacing.step, log_deviation=steps * spacing.step)


def _conditions(staircase: Staircase, fitted: StaircaseFit, least_dispersion: float) -> list[str]:
    """The conditions that both methods share, where these runs break them."""
    texts, steps = [], fitted.deviation / fitted.step
    if len(fitted.runs) < FEWEST_SPECIMENS:
        texts.append(
            f"{len(fitted.runs)} specimens are too few: the mean needs about {FEWEST_SPECIMENS}, the "
            "deviation about 30."
        )
    if fitted.dispersion < least_dispersion:
        texts.append(
            f"D is {fitted.dispersion:.2g}, below {least_dispersion:g}: the step is too wide to measure the "
            f"scatter. The deviation is set to {steps:.2g} steps, so only the mean rests on the results."
        )
    if steps > 2:
        texts.append(
            f"The deviation is {steps:.2g} steps. The method holds from 0.5 to 2: the step is too narrow."
        )
    if late := sum(test.run.failed and not test.broke for test in staircase.tests):
        texts.append(f"{late} failure(s) after {staircase.cycles:,.0f} cycles count as runouts.")
    return texts


def _with_warnings(fitted: StaircaseFit, texts: Sequence[str]) -> StaircaseFit:
    return replace(fitted, warnings=(*fitted.warnings, *(Notice("staircase", text) for text in texts)))


def dixon_mood(staircase: Staircase, spacing: Spacing) -> StaircaseFit:
    """Count the rarer outcome by level i from its lowest level S₀: N = Σnᵢ, A = Σi·nᵢ, B = Σi²·nᵢ.

    The mean is S₀ + d(A/N ∓ ½), minus for failures. With D = (NB − A²)/N² the deviation is
    1.62·d·(D + 0.029), or 0.53·d for D below 0.3.
    """
    tests = staircase.tests
    count_failures = 2 * sum(test.broke for test in tests) <= len(tests)
    counted = np.array([test.number for test in tests if test.broke == count_failures])
    middle, dispersion = float(counted.mean()) + (-0.5 if count_failures else 0.5), float(counted.var())
    steps = 1.62 * (dispersion + 0.029) if dispersion >= 0.3 else 0.53
    fitted = _result([test.run for test in tests], staircase.cycles, spacing, middle, steps, dispersion)
    return _with_warnings(fitted, _conditions(staircase, fitted, 0.3))


def hueck(staircase: Staircase, spacing: Spacing) -> StaircaseFit:
    """Count every test after the opening, and the fictitious next one: F = Σfᵢ, A = Σi·fᵢ, B = Σi²·fᵢ.

    The mean is A/F steps above the lowest level. With D = (FB − A²)/F² the deviation is
    10^(4.579494·F^−0.889521)·D^(7.235548·F^−0.405229) steps, or half a step for D below 0.5.
    """
    tests, following = staircase.settled, staircase.following
    numbers = [test.number for test in tests]
    numbers.append(round(fmean(numbers)) if following is None else following)
    above = [number - min(numbers) for number in numbers]
    total, dispersion = len(above), float(pvariance(above))
    steps = 0.5
    if dispersion >= 0.5:
        steps = 10 ** (4.579494 * total**-0.889521) * dispersion ** (7.235548 * total**-0.405229)
    if diverges := steps > _MOST_STEPS:
        steps = 1.62 * (dispersion + 0.029)
    runs = [test.run for test in tests]
    fitted = _result(runs, staircase.cycles, spacing, fmean(numbers), steps, dispersion)
    fitted = replace(fitted, method="hueck", sums=(total, sum(above), sum(i * i for i in above)))
    texts = _conditions(staircase, fitted, 0.5)
    if diverges:
        texts.append(
            "The staircase spans too many levels for Hück's formula of the deviation, so Dixon and Mood's is "
            "used."
        )
    if following is None:
        texts.append(
            "The results do not show which test was the last, so the fictitious next test is put at the "
            "level nearest to the mean. List the results in test order."
        )
    return _with_warnings(fitted, texts)


def search_warnings(staircase: Staircase) -> list[Notice]:
    """Where a staircase that was found among the results falls short of a true one."""
    texts = []
    if not staircase.ordered:
        texts.append(
            "The results are not in the order of a staircase. It was recognised from the numbers of failures "
            "and runouts at each level."
        )
    if staircase.strays:
        texts.append(
            f"{staircase.strays} of the staircase's {len(staircase.tests)} tests do not follow its rule: one "
            "level down after a failure, one up after a runout. They are counted all the same."
        )
    if staircase.others and not staircase.certain:
        texts.append(
            f"{staircase.others} other result(s) lie at or below the staircase's levels, so the tests may "
            "only seem a staircase. Check that they were run as one."
        )
    if (miss := staircase.spacing.miss) > STEP_TOLERANCE:
        texts.append(f"The levels miss even spacing by up to {miss:.2g} steps. They count as evenly spaced.")
    return [Notice("staircase", text) for text in texts]


def _rule_warnings(whole: Staircase, first_runs: Sequence[Run]) -> list[Notice]:
    """For equally spaced results that are all counted, although they break the rule."""
    if not whole.strays:
        return []
    text = (
        f"{whole.strays} of {len(whole.tests) - 1} steps do not go one level down after a failure or one up "
        "after a runout. Unless the rows are merely out of test order, the method does not apply: use "
        f"{option('model', 'weibull')}."
    )
    inner = find_staircase(first_runs, whole.cycles)
    if inner and inner.certain and len(inner.tests) < len(whole.tests):
        text += (
            f" {len(inner.tests)} of the results do form a staircase: {option('method', 'hueck')} evaluates "
            "those alone."
        )
    return [Notice("staircase", text)]


def _no_staircase(runs: Sequence[Run]) -> FitError:
    levels = sorted({run.stress_range for run in runs})
    listed = ", ".join(f"{level:g}" for level in levels[:10]) + (", …" if len(levels) > 10 else "")
    spaced = "are equally spaced" if _equal_steps(runs) else "are not equally spaced"
    return FitError(
        f"The levels ({listed}) {spaced}, and no part of the results goes up and down by a constant "
        f"difference or factor, so they are no staircase. Use {option('model', 'weibull')}; "
        f"{option('standard', 'din-50100')} adds the probit evaluation, which needs no staircase.",
        code="no_staircase",
    )


def fit_staircase(first_runs: Sequence[Run], options: Options) -> StaircaseFit:
    """`auto` is Dixon and Mood's method for a constant difference, and Hück's for a constant factor.

    Dixon and Mood's takes equally spaced results whole, to the shortest runout count. Otherwise the
    staircase is sought among the results.
    """
    if options.fix:
        check_fixed(options.fix, ("runout_cycles",), positive=("runout_cycles",))
    fixed = options.fix.get("runout_cycles")
    life = fixed or min((run.cycles for run in first_runs if run.outcome == "runout"), default=math.inf)
    results = outcomes_at(first_runs, life)
    runs, broke = [run for run, _ in results], [failed for _, failed in results]
    if all(broke) or not any(broke):
        missing = "runout" if any(broke) else "failure"
        raise FitError(
            f"A staircase needs failures and runouts, and there is no {missing}. Use "
            f"{option('model', 'weibull')}.",
            code="too_few_results",
        )
    if (spacing := _equal_steps(runs)) and options.method != "hueck":
        staircase = whole_staircase(results, spacing, life)
        fitted, warnings = dixon_mood(staircase, spacing), _rule_warnings(staircase, first_runs)
    elif found := find_staircase(first_runs, fixed):
        staircase, spacing = found, found.spacing
        by_hueck = options.method == "hueck" or (options.method == "auto" and spacing.by_factor)
        fitted, warnings = (hueck if by_hueck else dixon_mood)(found, spacing), search_warnings(found)
    else:
        raise _no_staircase(runs)
    return replace(fitted, warnings=(*warnings, *fitted.warnings, *_left_out(first_runs, staircase, fitted)))


def _left_out(first_runs: Sequence[Run], staircase: Staircase, fitted: StaircaseFit) -> list[Notice]:
    reached = [run for run, _ in outcomes_at(first_runs, staircase.cycles)]
    members, texts = [test.run for test in staircase.tests], []
    if early := len(first_runs) - len(reached):
        texts.append(f"{early} run(s) stopped unbroken before {staircase.cycles:g} cycles are left out.")
    if others := [run for run in reached if run not in members]:
        names = specimen_list(others)
        texts.append(f"{len(others)} result(s) are no part of the staircase, and are left out: {names}.")
    if opening := [run for run in members if run not in fitted.runs]:
        texts.append(f"Opening tests at levels never visited again are left out: {specimen_list(opening)}.")
    return [Notice("left_out", text) for text in texts]
