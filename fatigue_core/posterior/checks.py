"""Checks of a posterior, and their warnings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.legendre import legvander

from fatigue_core.families.batches import batches
from fatigue_core.families.contract import Draws, FamilyDraws
from fatigue_core.families.coordinates import Array, survival
from fatigue_core.families.two_slopes import TwoSlopeDraws
from fatigue_core.families.weibull import SLOPE_SPREAD
from fatigue_core.family_names import FIELD
from fatigue_core.fitted import Notice
from fatigue_core.measures import level_phrase
from fatigue_core.messages import option
from fatigue_core.posterior.averaging import QUICK_DRAWS, PosteriorDraws, draw_posterior
from fatigue_core.posterior.origin import origin_of
from fatigue_core.posterior.sampler import PARTICLES
from fatigue_core.runs import Run, histories

SpecimenRuns = Sequence[Run]

# With fewer failures than the field has parameters, the prior decides what they cannot.
ENOUGH_FAILURES = 6

_LEAST_BORROWED = 0.3
_SAME_LEVEL = 1.01
_USUAL_TAIL = 0.02  # design quantiles go down to two deviations, 2.3 %
_FAILURES_FOR_CHECKS = 8
_OUTLIER_RISK = 0.02  # of naming one in a data set that follows the model
_RETEST_RISK = 0.02
_MISFIT_LIMIT = 18.48  # chi-square with seven degrees of freedom, at 1 %
_MISFIT_DRAWS = 60
_SCREEN_DRAWS = 200


@dataclass(frozen=True)
class CheckResults:
    warnings: tuple[Notice, ...]
    outliers: tuple[str, ...]  # the specimens that the warnings name


def examine(runs: Sequence[Run], sample: PosteriorDraws, seed: int) -> CheckResults:
    """Every warning about these runs, whose posterior `sample` is."""
    specimens = list(histories(run for run in runs if run.cycles > 0).values())
    specimens.sort(key=lambda history: [(run.stress_range, run.cycles, run.outcome) for run in history])
    notices = list(_thin_data(runs, sample))
    outliers: dict[str, Notice] = {}
    if sum(run.failed for run in runs) >= _FAILURES_FOR_CHECKS:
        outliers = dict(_outliers(specimens, sample, seed))
        notices += [*outliers.values(), *_poor_fit(specimens, sample, seed)]
    if sum(history[0].failed for history in specimens) >= ENOUGH_FAILURES:
        notices += _retests(specimens, sample, seed)
    return CheckResults(tuple(notices), tuple(outliers))


def unrelated(sample: PosteriorDraws) -> tuple[Notice, ...]:
    if not sample.borrowed or sum(sample.borrowed) >= _LEAST_BORROWED:
        return ()
    text = (
        "The results differ from the related series in slope, scatter or curve shape, so little is borrowed "
        "from it. Check that it is the series that you meant."
    )
    return (Notice("unrelated", text),)


def single_level(runs: Sequence[Run]) -> bool:
    levels = [run.stress_range for run in runs]
    return bool(levels) and max(levels) < _SAME_LEVEL * min(levels)


def extrapolation(runs: Sequence[Run], cycles: float) -> tuple[Notice, ...]:
    failures = [run.cycles for run in runs if run.failed]
    if not failures:
        return ()
    # A survival says something about the curve only if it was at a level near those that break specimens.
    near = 0.7 * min(run.stress_range for run in runs if run.failed)
    longest = max(run.cycles for run in runs if run.stress_range >= near)
    if cycles > 1.5 * longest:
        where = f"the longest test near the curve ran {longest:,.0f}"
    elif cycles < min(failures) / 1.5:
        where = f"the earliest failure came at {min(failures):,.0f}"
    else:
        return ()
    text = (
        f"The strength at {cycles:,.0f} cycles is an extrapolation: {where}. It rests on the model's shape."
    )
    return (Notice("extrapolation", text),)


def far_tail(runs: Sequence[Run], probability: float) -> tuple[Notice, ...]:
    """A quantile so far out that hardly one campaign of this size in ten holds a specimen beyond it."""
    specimens, tail = len(histories(runs)), min(probability, 1 - probability)
    if tail >= _USUAL_TAIL or tail * specimens >= 0.1:
        return ()
    text = (
        f"The {100 * probability:g} % strength is an extrapolation: {specimens} specimens cannot show so "
        "rare a life. It rests on the model's tail, and its interval does not allow for another."
    )
    return (Notice("far_tail", text),)


def _thin_data(runs: Sequence[Run], sample: PosteriorDraws) -> Iterator[Notice]:
    failures = [run for run in runs if run.failed]
    if not failures:
        start = "Nothing has failed yet, so the results bound the strength only from below"
        if not runs:
            start = "There are no results yet"
        yield Notice("no_failures", f"{start}. The estimate comes from the prior: do not design with it.")
        return
    if len(failures) < ENOUGH_FAILURES:
        number = "1 failure" if len(failures) == 1 else f"{len(failures)} failures"
        yield Notice(
            "prior",
            f"With only {number}, the prior does much of the work. Do not design with the estimate yet.",
        )
    if single_level(failures):
        yield Notice(
            "no_slope",
            f"All failures are at one level ({level_phrase(failures[0].stress_range)}), so the data give no "
            "slope: away from that level the curve rests on the prior. Test at another level.",
        )
    elif len(failures) >= ENOUGH_FAILURES and _slope_spread(sample) > 0.6 * SLOPE_SPREAD:
        yield Notice(
            "weak_slope",
            "The results hardly fix the slope: away from the tested levels the prior does much of the work.",
        )


def _slope_spread(sample: PosteriorDraws) -> float:
    """The deviation of the logarithm of the slope within a family, as a mean over the families."""
    spreads = (float(np.log(member.draws.slope[:QUICK_DRAWS]).std()) for member in sample.members)
    return sum(member.weight * spread for member, spread in zip(sample.members, spreads, strict=True))


def _hazards(specimens: Sequence[SpecimenRuns], draws: Draws) -> Array:
    """Each specimen's cumulative hazard at the end of its history, under each draw."""
    found: dict[str, Array] = {}
    for batch in batches(specimens, draws.origin):
        found.update(zip(batch.specimens, draws.total_hazard(batch), strict=True))
    return np.array([found[history[0].specimen] for history in specimens])


def _refit(specimens: Sequence[SpecimenRuns], like: PosteriorDraws, seed: int, size: int) -> PosteriorDraws:
    origin = origin_of(run for history in specimens for run in history)
    return draw_posterior(specimens, origin, seed, [member.name for member in like.members], size)


def _usual_survival(history: SpecimenRuns, draws: FamilyDraws) -> Array:
    """The chance of outlasting this history. The knee families' tails are wide enough to excuse a mistyped
    life, so there it is taken from a normal law of the same centre and width."""
    hazards = _hazards([history], draws)[0]
    if not isinstance(draws, TwoSlopeDraws):
        return survival(hazards)
    return np.array([0.5 * math.erfc(score / math.sqrt(2)) for score in draws.damage_at(hazards).tolist()])


def _outliers(
    specimens: Sequence[SpecimenRuns], sample: PosteriorDraws, seed: int
) -> Iterator[tuple[str, Notice]]:
    """Screen by distance from the rest; then fit without the suspects and ask how likely each was."""
    few = max(sample.members, key=lambda member: member.weight).draws.take(slice(_SCREEN_DRAWS))
    reduced = np.median(few.damage_at(_hazards(specimens, few)), axis=1)
    failed = np.array([history[-1].failed for history in specimens])
    centre = np.median(reduced[failed])
    distance = (reduced - centre) / max(1.48 * float(np.median(np.abs(reduced[failed] - centre))), 1e-6)
    distance = np.where(failed, np.abs(distance), distance)
    ranked = np.argsort(-distance, kind="stable")[: min(1 + int(failed.sum()) // 10, 5)]
    suspects = [int(index) for index in ranked if distance[index] > 3.0]
    if not suspects:
        return
    rest = [history for index, history in enumerate(specimens) if index not in suspects]
    others = _refit(rest, sample, seed, QUICK_DRAWS).mixture()
    for index in suspects:
        outlasts = float(others.joined(partial(_usual_survival, specimens[index])).mean(dtype=float))
        tail = min(outlasts, 1 - outlasts) if failed[index] else outlasts
        if tail < _OUTLIER_RISK / (2 * len(specimens)):
            history = specimens[index]
            record = ", then ".join(
                f"{run.cycles:,.0f} cycles at {level_phrase(run.stress_range)}" for run in history
            )
            how = "lasted far longer" if outlasts < 0.5 else "failed far sooner"
            name = history[0].specimen
            text = (
                f"Specimen {name} ({record}) is an outlier: it {how} than the others predict. "
                "It stays in the fit. Check its record and the specimen."
            )
            yield name, Notice("outlier", text)


def _poor_fit(specimens: Sequence[SpecimenRuns], sample: PosteriorDraws, seed: int) -> Iterator[Notice]:
    """Neyman's smooth test on the specimens' percentiles, which are uniform under any draw of a correct fit.

    Its seven terms look for a wrong shape of the scatter, and for a centre or a width that varies with the
    level. A survivor's percentile is drawn from those above its own.
    """
    outlasts = survival(_hazards(specimens, sample.mixture(_MISFIT_DRAWS))).astype(float)
    survived = np.array([not history[-1].failed for history in specimens])
    outlasts[survived] *= np.random.default_rng(seed).random(outlasts[survived].shape)
    _, level, repeats = np.unique(
        [h[0].stress_range for h in specimens], return_inverse=True, return_counts=True
    )
    rank = (np.cumsum(repeats) - repeats / 2)[level] / len(specimens)
    patterns = np.zeros((len(specimens), 4))
    degree = min(3, len(repeats) - 1)
    patterns[:, : degree + 1] = np.linalg.qr(legvander(2 * rank - 1, degree))[0]
    terms = legvander(1 - 2 * outlasts, 4) * np.sqrt(2 * np.arange(5) + 1)
    pairs = ((0, 3), (0, 4), (1, 1), (2, 1), (3, 1), (1, 2), (2, 2))
    misfit = sum(np.square(patterns[:, pattern] @ terms[:, :, order]) for pattern, order in pairs)
    if np.median(misfit) > _MISFIT_LIMIT:
        yield Notice(
            "poor_fit",
            "The field is a poor fit: the lives do not scatter about it as the model says, so its intervals "
            "may be too narrow. Look at the plot for mixed batches or a change in the kind of failure.",
        )


def _retests(specimens: Sequence[SpecimenRuns], sample: PosteriorDraws, seed: int) -> Iterator[Notice]:
    """Hold the retests against what the first runs alone predict for them.

    Retests that break early are judged by the Weibull field's rule wherever that field is in the average: an
    engineer should hear of them even though the other families allow for them.
    """
    retested = [history for history in specimens if len(history) > 1][:200]
    if len(retested) < 2:
        return
    first_runs = _refit([history[:1] for history in specimens], sample, seed, PARTICLES)
    names = [member.name for member in sample.members]
    observed, expected = _retest_percentiles(retested, first_runs.mixture(), seed)
    later, sooner = (1 - observed, 1 - expected), (observed, expected)
    rule, allowance = "the damage rule", ""
    if FIELD in names and len(names) > 1:
        sooner = _retest_percentiles(retested, first_runs.field, seed)
        rule, allowance = "the damage rule of the Weibull field", " The other curve families allow for that."
    for word, (found, null), risk in (("sooner", sooner, _RETEST_RISK), ("later", later, _RETEST_RISK / 2)):
        chance = float(np.mean(np.log(null + 1e-9).sum(axis=0) <= np.log(found).sum()))
        if chance < risk:
            yield Notice(
                "retests",
                f"The retests contradict {rule}: they broke {word} than the first runs predict "
                f"({int((found < 0.05).sum())} of {len(found)} beyond the 5 % bound; p < "
                f"{math.floor(1000 * chance + 1) / 1000:g}).{allowance} Compare with a fit without retests "
                f"({option('use', 'runouts', function='fit')}). A plan leaves them out with "
                f"{option('use_retests', False, group='lab')}.",
            )
        rule, allowance = "the damage rule", ""


def _retest_percentiles(retested: Sequence[SpecimenRuns], draws: Draws, seed: int) -> tuple[Array, Array]:
    """For each retest, the probability of failing no later than it did, given its survival so far.

    The second array holds the same for lives simulated from each draw. Fisher's sum of the first is ranked
    among its sums, so that the uncertainty that the retests have in common counts.
    """
    rng = np.random.default_rng(seed)
    seen, simulated = [], []
    for *earlier, last in retested:
        blocks = [(run.stress_range, run.cycles) for run in earlier]
        level = draws.origin.level(last.stress_range)
        sooner = 1 - float(survival(draws.added_hazard(blocks, level, draws.origin.life(last.cycles))).mean())
        lives = draws.further_cycles(blocks, level, rng.standard_exponential(len(draws)))
        shares = (np.argsort(np.argsort(lives, kind="stable")) + 0.5) / len(draws)
        if not last.failed:
            # All that is known of a survivor is that it lies above `sooner`.
            sooner, shares = (1 + sooner) / 2, np.where(shares > sooner, (1 + sooner) / 2, shares)
        seen.append(min(max(sooner, 0.5 / len(draws)), 1 - 0.5 / len(draws)))
        simulated.append(shares)
    return np.array(seen), np.array(simulated)
