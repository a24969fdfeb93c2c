"""Dixon and Mood's evaluation of a staircase: the normal law of strength at the runout count."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from fatigue_core.errors import FitError, InputError
from fatigue_core.fit_base import FitBase
from fatigue_core.fitted import Estimate, Notice, check_quantile
from fatigue_core.messages import option
from fatigue_core.models.options import Options, check_fixed
from fatigue_core.runs import Counts, Run, count

FEWEST_SPECIMENS = 15
# Levels may miss the ladder by this share of a step, because set-points are rounded.
STEP_TOLERANCE = 0.1
# Machines overrun their stopping count a little.
SAME_LIFE = 0.05


@dataclass(frozen=True)
class StaircaseFit(FitBase):
    """Mean and standard deviation of the stress range that a specimen bears for `cycles`."""

    runs: tuple[Run, ...]
    mean: float
    deviation: float
    step: float
    dispersion: float
    cycles: float
    warnings: tuple[Notice, ...]
    model: str = "staircase"
    method: str = "dixon-mood"

    @property
    def counts(self) -> Counts:
        return count(self.runs)

    @property
    def parameters(self) -> dict[str, float]:
        return {
            "mean": self.mean,
            "deviation": self.deviation,
            "step": self.step,
            "D": self.dispersion,
            "runout_cycles": self.cycles,
        }

    def strength(self, cycles: float, probability: float) -> Estimate:
        """mean + z_p·deviation. Refused at any life but the runout count."""
        check_quantile(cycles, probability)
        if not math.isclose(cycles, self.cycles, rel_tol=SAME_LIFE):
            raise InputError(
                f"A staircase gives the strength at its runout count alone, here {self.cycles:g} cycles, "
                f"not at {cycles:g}. Leave out {option('cycles')}, or fit a whole field with "
                f"{option('model', 'weibull')}.",
                code="wrong_model",
            )
        value = self.mean + NormalDist().inv_cdf(probability) * self.deviation
        if value <= 0:
            raise InputError(
                f"The normal law has no positive strength at probability {probability:g}. Ask for a higher "
                "one."
            )
        return Estimate(value)


def _ladder(runs: Sequence[Run]) -> tuple[float, float]:
    """The lowest level and the step."""
    levels = np.unique([run.stress_range for run in runs])
    gaps = np.diff(levels)
    if not len(gaps):
        raise FitError(
            f"All runs are at one level, so they are no staircase. Use {option('model', 'weibull')}.",
            code="no_staircase",
        )
    # Gaps far smaller than the widest are the same rung, set or measured a little differently.
    step = float(np.ptp(levels) / np.sum(gaps > STEP_TOLERANCE * gaps.max()))
    rungs = (levels - levels[0]) / step
    if np.abs(rungs - np.round(rungs)).max() > STEP_TOLERANCE:
        listed = ", ".join(f"{level:g}" for level in levels[:10]) + (", …" if len(levels) > 10 else "")
        raise FitError(
            f"The levels ({listed}) are not equally spaced, so they are no staircase. Keep only the "
            f"staircase's runs in the file, or use {option('model', 'weibull')}.",
            code="no_staircase",
        )
    return float(levels[0]), step


def _conditions(broke: Sequence[bool], rungs: Sequence[int], dispersion: float, steps: float) -> list[Notice]:
    """The conditions of the method that these runs break. `steps` is the deviation in steps."""
    texts = []
    if len(rungs) < FEWEST_SPECIMENS:
        texts.append(
            f"{len(rungs)} specimens are too few: the mean needs about {FEWEST_SPECIMENS}, the deviation "
            "about 30."
        )
    moves = zip(broke, pairwise(rungs), strict=False)
    if strays := sum(after - before != (-1 if failed else 1) for failed, (before, after) in moves):
        texts.append(
            f"{strays} of {len(rungs) - 1} steps do not go one level down after a failure or one up after "
            "a runout. Unless the rows are merely out of test order, the method does not apply: use "
            f"{option('model', 'weibull')}."
        )
    if dispersion < 0.3:
        texts.append(
            f"D is {dispersion:.2g}, below 0.3: the step is too wide to measure the scatter. The deviation "
            "is set to 0.53 steps, so only the mean rests on the results."
        )
    if steps > 2:
        texts.append(
            f"The deviation is {steps:.2g} steps. The method holds from 0.5 to 2: the step is too narrow."
        )
    return [Notice("staircase", text) for text in texts]


def fit_staircase(first_runs: Sequence[Run], options: Options) -> StaircaseFit:
    """Count the rarer outcome by level i from its lowest level S₀: N = Σnᵢ, A = Σi·nᵢ, B = Σi²·nᵢ.

    The mean is S₀ + d(A/N ∓ ½), minus for failures. With D = (NB − A²)/N² the deviation is
    1.62·d·(D + 0.029), or 0.53·d for D below 0.3. The life is the shortest runout count.
    """
    if options.fix:
        check_fixed(options.fix, ("runout_cycles",), positive=("runout_cycles",))
    runouts = [run.cycles for run in first_runs if run.outcome == "runout"]
    life = options.fix.get("runout_cycles", min(runouts, default=math.inf))
    runs = [run for run in first_runs if run.failed or run.cycles >= life * (1 - SAME_LIFE)]
    broke = [run.failed and run.cycles <= life for run in runs]
    if all(broke) or not any(broke):
        missing = "runout" if any(broke) else "failure"
        raise FitError(
            f"A staircase needs failures and runouts, and there is no {missing}. Use "
            f"{option('model', 'weibull')}.",
            code="too_few_results",
        )
    lowest, step = _ladder(runs)
    rungs = [round((run.stress_range - lowest) / step) for run in runs]
    count_failures = 2 * sum(broke) <= len(broke)
    counted = np.array([rung for rung, failed in zip(rungs, broke, strict=True) if failed == count_failures])
    mean = lowest + step * (float(counted.mean()) + (-0.5 if count_failures else 0.5))
    dispersion = float(counted.var())
    steps = 1.62 * (dispersion + 0.029) if dispersion >= 0.3 else 0.53
    warnings = _conditions(broke, rungs, dispersion, steps)
    if len(runs) < len(first_runs):
        text = f"{len(first_runs) - len(runs)} run(s) stopped unbroken before {life:g} cycles are left out."
        warnings.append(Notice("left_out", text))
    if late := sum(run.failed for run in runs) - sum(broke):
        warnings.append(Notice("staircase", f"{late} failure(s) after {life:g} cycles count as runouts."))
    return StaircaseFit(tuple(runs), mean, steps * step, step, dispersion, life, tuple(warnings))
