"""The posterior, averaged over curve families, and what can be read from it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Self

import numpy as np

from fatigue_core.errors import FitError, InputError
from fatigue_core.families.contract import Draws, hazard_after
from fatigue_core.families.coordinates import LOG_HUGE, TINY, Array, Origin, even_hazards, survival
from fatigue_core.families.two_slopes import TwoSlopeDraws
from fatigue_core.family_names import FIELD, check_families
from fatigue_core.field import Block, WeibullField
from fatigue_core.fit_base import FitBase
from fatigue_core.fitted import Interval, Notice, check_confidence, check_quantile
from fatigue_core.messages import option
from fatigue_core.posterior import checks
from fatigue_core.posterior.averaging import FamilyPosterior, PosteriorDraws, draw_posterior
from fatigue_core.posterior.lending import own_results_warnings
from fatigue_core.posterior.mixture import Mixture
from fatigue_core.posterior.origin import origin_of
from fatigue_core.posterior.related import RelatedSeries
from fatigue_core.posterior.sampler import PARTICLES
from fatigue_core.runs import Counts, Run, Use, at_one_ratio, count, histories, is_finite_number, select

# Near the threshold life the strength grows without bound. Bounds stop at this multiple of the highest level.
CEILING = 20.0

_MEDIAN_AND_BOUNDS = (0.5, 0.05, 0.95)


@dataclass(frozen=True)
class FamilyWeight:
    """A curve family's share in the average."""

    name: str
    weight: float


@dataclass(frozen=True)
class Borrowed:
    """A related series. `weight` is the probability that the results share its slope, scatter and shape."""

    name: str
    specimens: int
    weight: float


@dataclass(frozen=True, eq=False)
class Posterior(FitBase):
    """The S-N field given the results. Every interval is a posterior median with 90 % bounds.

    Strengths, lives and probabilities are those of the average over `families`. `model`, `method`, `field`
    and `parameters` describe the Weibull field.
    """

    runs: tuple[Run, ...]
    seed: int
    sample: PosteriorDraws
    draws: Mixture
    length_ratio: float = 1.0
    reading_warnings: tuple[Notice, ...] = ()  # of a DataFrame that `fit` has read
    related: tuple[RelatedSeries, ...] = ()

    @property
    def model(self) -> str:
        return "weibull"

    @property
    def method(self) -> str:
        return "bayes"

    @cached_property
    def counts(self) -> Counts:
        return count(self.runs)

    @property
    def families(self) -> tuple[FamilyWeight, ...]:
        """The families that are averaged. Their weights add up to one."""
        return tuple(FamilyWeight(member.name, member.weight) for member in self.sample.members)

    @property
    def family_names(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.sample.members)

    @property
    def borrowed(self) -> tuple[Borrowed, ...]:
        """How much was learnt from each related series. The rest, up to one, is the ordinary prior."""
        pairs = zip(self.related, self.sample.borrowed, strict=False)
        return tuple(Borrowed(series.name, count(series.runs).specimens, weight) for series, weight in pairs)

    @cached_property
    def without_related(self) -> Self:
        """The fit to the same results alone."""
        if not self.related:
            return self
        specimens, origin = histories(self.runs).values(), self.draws.origin
        sample = draw_posterior(specimens, origin, self.seed, self.family_names, self.sample.size)
        sample = sample.longer(self.length_ratio)
        return replace(self, sample=sample, draws=sample.mixture(), related=())

    def only(self, family: str) -> Self:
        """The posterior under one of `families`, or under the Weibull field."""
        known = {FIELD: self.sample.field} | {member.name: member.draws for member in self.sample.members}
        if family not in known:
            raise InputError(f"This fit holds no family {family!r}. Choose one of {', '.join(known)}.")
        sample = PosteriorDraws(
            (FamilyPosterior(family, 1.0, known[family]),), self.sample.field, len(known[family])
        )
        return replace(self, sample=sample, draws=sample.mixture())

    def thinned(self, size: int) -> Self:
        """The same posterior in at most `size` draws, for work that needs speed more than precision."""
        return replace(self, draws=self.sample.mixture(size))

    @property
    def knee_cycles(self) -> Interval | None:
        """The life at the knee, given that there is one. None if no family with a knee has any weight."""
        lives = [part.knee_life for part in self.draws.parts if isinstance(part, TwoSlopeDraws)]
        if not lives:
            return None
        logs = _median_and_bounds(np.concatenate(lives))
        return Interval(*(self.draws.origin.cycles * math.exp(value) for value in logs))

    def central_index(self, draws: Draws) -> int:
        """The draw whose curves lie closest to the medians of all."""
        failures = [run.cycles for run in self.runs if run.failed] or [draws.origin.cycles]
        longest = max([*failures, *(run.cycles for run in self.runs)])
        lives = np.geomspace(min(failures), longest, 4)
        curves = np.array([draws.log_strength(life, p) for life in lives for p in _MEDIAN_AND_BOUNDS])
        curves = np.minimum(curves, self._ceiling)
        return int(np.square(curves - np.median(curves, axis=1, keepdims=True)).sum(axis=0).argmin())

    @cached_property
    def field(self) -> WeibullField:
        """One Weibull field that stands for all: the central draw of that family.

        The parameters lie on a ridge, so their separate medians would not make a field that fits.
        """
        return self.sample.field.field(self.central_index(self.sample.field))

    @property
    def parameters(self) -> Mapping[str, float]:
        """B, C, a, b and c of `field`, with its asymptotes: `endurance_limit` e^C, `threshold_life` e^B."""
        field = self.field
        return {**asdict(field), "endurance_limit": math.exp(field.C), "threshold_life": math.exp(field.B)}

    def fields(self, number: int) -> list[WeibullField]:
        """Draws from the posterior of the Weibull field, spread evenly over the sample."""
        draws = self.sample.field
        return [draws.field(int(index)) for index in np.linspace(0, len(draws) - 1, number)]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Where the prior does the work; outliers; a poor fit; retests that contradict the damage rule."""
        borrowing = (*checks.unrelated(self.sample), *own_results_warnings(self.runs, self.related))
        return (*self.reading_warnings, *self._findings.warnings, *borrowing)

    @property
    def outliers(self) -> tuple[str, ...]:
        """The specimens that a fit to the others finds too unlikely."""
        return self._findings.outliers

    @cached_property
    def _findings(self) -> checks.CheckResults:
        return checks.examine(self.runs, self.sample.longer(1 / self.length_ratio), self.seed)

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

    def characteristic(self, cycles: float, probability: float = 0.05, confidence: float = 0.95) -> float:
        """The value to design from: the true `strength` lies above it with this confidence."""
        check_quantile(cycles, probability)
        check_confidence(confidence)
        logs = np.sort(self.log_strengths(cycles, probability))
        bound = float(logs[int(round(1 - confidence, 9) * len(logs))])
        return self.draws.origin.stress_range * math.exp(bound)

    def curve(self, lives: Iterable[float], probability: float) -> list[Interval | None]:
        """`strength` at each life; None where it is refused."""
        limit = 0.999 * self.draws.origin.stress_range * math.exp(self._ceiling)
        found = (self.interval(cycles, probability) for cycles in lives)
        return [interval if interval.value < limit else None for interval in found]

    def life(self, stress_range: float, probability: float = 0.5) -> Interval:
        """The cycles by which a share `probability` has failed; infinite where it never does."""
        check_quantile(1.0, probability)
        logs = _median_and_bounds(self.draws.log_life(self._level(stress_range), probability))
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
        hazard = self.draws.added_hazard(survived, self._level(stress_range), self.draws.origin.life(cycles))
        return min(max(1.0 - float(survival(hazard).mean(dtype=float)), 0.0), 1.0)

    def expected_cycles(self, stress_range: float, cycles: float, survived: Sequence[Block] = ()) -> float:
        """The mean length of that test, which ends at failure or after `cycles`."""
        return float(np.minimum(self.further_lives(stress_range, survived), max(cycles, 0.0)).mean())

    def further_lives(self, stress_range: float, survived: Sequence[Block] = ()) -> Array:
        """A sample of the cycles left to a specimen that has survived the given blocks."""
        return self.draws.further_cycles(survived, self._level(stress_range), even_hazards(len(self.draws)))

    def equivalent_cycles(self, survived: Sequence[Block], stress_range: float) -> float:
        """The cycles at this level that bring a new specimen to the percentile that the blocks reached."""
        blocks = [block for block in survived if block[1] > 0]
        if not blocks:
            return 0.0
        draws = self.sample.mixture(PARTICLES)
        hazard = hazard_after(draws, blocks)
        cycles = draws.further_cycles((), self._level(stress_range), hazard)
        # Under a field that they have not begun to harm, the blocks are worth nothing.
        return float(np.median(np.where(hazard > TINY, cycles, 0.0)))

    def longer(self, times: float) -> Self:
        """The posterior for a piece `times` as long as the specimens."""
        if not (is_finite_number(times) and times > 0):
            raise InputError(f"The length ratio is {times!r}. Give a number above zero.")
        sample, draws = self.sample.longer(times), self.draws.longer(times)
        return replace(self, sample=sample, draws=draws, length_ratio=self.length_ratio * times)

    @cached_property
    def _ceiling(self) -> float:
        highest = max([self.draws.origin.stress_range, *(run.stress_range for run in self.runs)])
        return float(self.draws.origin.level(CEILING * highest))

    def _level(self, stress_range: float) -> Array:
        if not (is_finite_number(stress_range) and stress_range > 0):
            raise InputError(f"The stress range is {stress_range!r}. Give a number above zero.")
        return self.draws.origin.level(stress_range)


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
    families: Sequence[str] | None = (FIELD,),
    related: Sequence[RelatedSeries] = (),
) -> Posterior:
    """Fit the field to failures, runouts, suspended tests and retests at one stress ratio.

    `draws` fixes the size of the sample. `origin` centres the prior elsewhere than on the results, and lets
    there be none. `families` are those to average: by default the Weibull field alone, and None for all.
    """
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, zero or above.")
    chosen = tuple(select(at_one_ratio(list(runs)), use))
    if origin is None:
        if not any(run.cycles > 0 for run in chosen):
            wanted = "failure on a first run" if use == "failures" else "valid run with cycles"
            raise FitError(
                f"There is no {wanted} to fit. Add a result; {option('', function='advise')} advises "
                "without any.",
                code="too_few_results",
            )
        origin = origin_of(chosen)
    sample = draw_posterior(
        histories(chosen).values(), origin, seed, check_families(families), draws, related
    )
    return Posterior(chosen, seed, sample, sample.mixture(), related=tuple(related))
