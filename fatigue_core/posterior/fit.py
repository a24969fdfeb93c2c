"""The posterior of the Weibull field, and what can be read from it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Self

import numpy as np

from fatigue_core.errors import FitError, InputError
from fatigue_core.field import Block, WeibullField
from fatigue_core.fitted import Interval, Notice, check_quantile
from fatigue_core.posterior import checks
from fatigue_core.posterior.draws import LOG_HUGE, Array, Draws, Origin, even_hazards, survival
from fatigue_core.posterior.prior import origin_of
from fatigue_core.posterior.sampling import QUICK_DRAWS, draw_posterior
from fatigue_core.runs import Counts, Run, Use, at_one_ratio, count, histories, is_finite_number, select

# Near the threshold life the strength grows without bound. Bounds stop at this multiple of the highest level.
CEILING = 20.0

_MEDIAN_AND_BOUNDS = (0.5, 0.05, 0.95)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Weibull field given the results. Every interval is a posterior median with 90 % bounds."""

    runs: tuple[Run, ...]
    seed: int
    draws: Draws
    length_ratio: float = 1.0

    @property
    def model(self) -> str:
        return "weibull"

    @property
    def method(self) -> str:
        return "bayes"

    @cached_property
    def counts(self) -> Counts:
        return count(self.runs)

    @cached_property
    def field(self) -> WeibullField:
        """One field that stands for all: the draw whose curves lie closest to the posterior medians.

        The parameters lie on a ridge, so their separate medians would not make a field that fits.
        """
        failures = [run.cycles for run in self.runs if run.failed] or [self.draws.origin.cycles]
        longest = max([*failures, *(run.cycles for run in self.runs)])
        lives = np.geomspace(min(failures), longest, 4)
        curves = np.array([self.log_strengths(life, p) for life in lives for p in _MEDIAN_AND_BOUNDS])
        distance = np.square(curves - np.median(curves, axis=1, keepdims=True)).sum(axis=0)
        return self.draws.field(int(distance.argmin()))

    @property
    def parameters(self) -> Mapping[str, float]:
        """B, C, a, b and c of `field`, with its endurance limit e^C and threshold life e^B."""
        field = self.field
        return {**asdict(field), "endurance_limit": math.exp(field.C), "threshold_life": math.exp(field.B)}

    def fields(self, number: int) -> list[WeibullField]:
        """Draws from the posterior, spread evenly over the sample."""
        return [self.draws.field(int(index)) for index in np.linspace(0, len(self.draws) - 1, number)]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Where the prior does the work; outliers; a poor fit; retests that contradict the damage rule."""
        return self._findings.warnings

    @property
    def outliers(self) -> tuple[str, ...]:
        """The specimens that a fit to the others finds too unlikely."""
        return self._findings.outliers

    @cached_property
    def _findings(self) -> checks.Findings:
        draws = self.draws.take(slice(QUICK_DRAWS))
        return checks.examine(self.runs, _lengthened(draws, 1 / self.length_ratio), self.seed)

    def warnings_at(self, cycles: float) -> tuple[Notice, ...]:
        """What to know about strengths at this life: that it lies outside the results."""
        notices = checks.extrapolation(self.runs, cycles)
        if np.mean(self.log_strengths(cycles, 0.95) >= self._ceiling) > 0.05:
            text = (
                f"The results set no upper bound on the strength at {cycles:,.0f} cycles: a bound shown as "
                f"{CEILING:g} times the highest level is open. Test at shorter lives."
            )
            notices += (Notice("unbounded", text),)
        return notices

    def log_strengths(self, cycles: float, probability: float) -> Array:
        """ln(Δσ/origin) of each draw, held under the ceiling."""
        return np.minimum(self.draws.log_strength(cycles, probability), self._ceiling)

    def interval(self, cycles: float, probability: float) -> Interval:
        """As `strength`, but at the ceiling where that refuses."""
        check_quantile(cycles, probability)
        logs = _median_and_bounds(self.log_strengths(cycles, probability))
        return Interval(*(self.draws.origin.stress_range * math.exp(value) for value in logs))

    def strength(self, cycles: float, probability: float = 0.5) -> Interval:
        """The stress range at which a share `probability` has failed by `cycles`.

        Refused for a life so short that the field lets nothing fail in it.
        """
        (found,) = self.curve([cycles], probability)
        if found is None:
            raise FitError(
                f"The field gives no strength at {cycles:,.0f} cycles, too near its threshold life of about "
                f"{math.exp(self.field.B):,.0f} cycles. Ask for a longer life, or test at shorter lives."
            )
        return found

    def curve(self, lives: Iterable[float], probability: float) -> list[Interval | None]:
        """`strength` at each life; None where it is refused."""
        limit = 0.999 * self.draws.origin.stress_range * math.exp(self._ceiling)
        found = (self.interval(cycles, probability) for cycles in lives)
        return [interval if interval.value < limit else None for interval in found]

    def life(self, stress_range: float, probability: float = 0.5) -> Interval:
        """The cycles by which a share `probability` has failed; infinite below the endurance limit."""
        check_quantile(1.0, probability)
        damage = self.draws.damage_at(-math.log1p(-probability))
        logs = _median_and_bounds(self.draws.life_to(damage, self._level(stress_range)))
        scale = self.draws.origin.cycles
        return Interval(*(scale * math.exp(value) if value < LOG_HUGE else math.inf for value in logs))

    def failure_probability(
        self, stress_range: float, cycles: float, survived: Sequence[Block] = ()
    ) -> float:
        """The chance of failing within `cycles` more, for a specimen that has survived the given blocks.

        Uncertainty about the field is included. The survival is taken to be among the fitted runs.
        """
        if cycles <= 0:
            return 0.0
        draws = self.draws
        hazard = draws.added_hazard(
            draws.wear(survived), self._level(stress_range), draws.origin.life(cycles)
        )
        return min(max(1.0 - float(survival(hazard).mean(dtype=float)), 0.0), 1.0)

    def expected_cycles(self, stress_range: float, cycles: float, survived: Sequence[Block] = ()) -> float:
        """The mean length of that test, which ends at failure or after `cycles`."""
        draws = self.draws
        lives = draws.further_cycles(
            draws.wear(survived), self._level(stress_range), even_hazards(len(draws))
        )
        return float(np.minimum(lives, max(cycles, 0.0)).mean())

    def longer(self, times: float) -> Self:
        """The posterior for a piece `times` as long as the specimens."""
        if not (is_finite_number(times) and times > 0):
            raise InputError(f"The length ratio is {times!r}. Give a number above zero.")
        return replace(self, draws=_lengthened(self.draws, times), length_ratio=self.length_ratio * times)

    @cached_property
    def _ceiling(self) -> float:
        highest = max([self.draws.origin.stress_range, *(run.stress_range for run in self.runs)])
        return float(self.draws.origin.level(CEILING * highest))

    def _level(self, stress_range: float) -> Array:
        if not (is_finite_number(stress_range) and stress_range > 0):
            raise InputError(f"The stress range is {stress_range!r}. Give a number above zero.")
        return self.draws.origin.level(stress_range)


def _lengthened(draws: Draws, times: float) -> Draws:
    return replace(draws, scale=draws.scale * np.exp(-math.log(times) / draws.shape))


def _median_and_bounds(values: Array) -> list[float]:
    ordered = np.sort(values)
    return [float(ordered[int(share * len(ordered))]) for share in _MEDIAN_AND_BOUNDS]


def fit_posterior(
    runs: Iterable[Run],
    seed: int = 0,
    use: Use = "all",
    *,
    draws: int | None = None,
    origin: Origin | None = None,
) -> Posterior:
    """Fit the field to failures, runouts, suspended tests and retests at one stress ratio.

    `draws` fixes the size of the sample. `origin` centres the prior elsewhere than on the results, and lets
    there be none.
    """
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, zero or above.")
    chosen = tuple(select(at_one_ratio(list(runs)), use))
    if origin is None:
        if not any(run.cycles > 0 for run in chosen):
            wanted = "failure on a first run" if use == "failures" else "valid run with cycles"
            raise FitError(f"There is no {wanted} to fit. Add a result; `woehler next` advises without any.")
        origin = origin_of(chosen)
    return Posterior(chosen, seed, draw_posterior(histories(chosen).values(), origin, seed, draws))
