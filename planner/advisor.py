"""From runs and a plan to advice."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from fatigue_core.files import Results
from fatigue_core.files.frames import DataFrame, runs_and_warnings
from fatigue_core.fit_base import FitInputs, as_results
from fatigue_core.fitted import Notice
from fatigue_core.measures import level_phrase, use_measure
from fatigue_core.posterior.checks import far_tail
from fatigue_core.runs import Run
from planner.advice import Advice, Declined
from planner.forecast import forecast, half_width, precise_enough
from planner.goals import goal_points, target_of
from planner.levels import limits
from planner.plan import Pending, Plan
from planner.qualification import qualification
from planner.situation import Situation
from planner.strategies import STRATEGIES, Choice
from planner.summary import AdviceInputs


def advise(
    runs: Iterable[Run] | DataFrame,
    plan: Plan,
    *,
    pending: Iterable[Pending] = (),
    unavailable: Collection[str] = (),
    related: Iterable[Iterable[Run]] | None = None,
) -> Advice:
    """The next test and the retests, given the finished runs and the tests under way.

    It works with no runs at all, and the same inputs give the same advice. Specimens named in
    `unavailable` are not offered for retests. `runs` may be a pandas DataFrame: see `read_frame`.
    `related` lists earlier series whose slope, scatter and curve shape to learn from.
    """
    runs, reading_warnings = runs_and_warnings(runs, plan.stress_ratio)
    results = as_results(runs)
    needs_unit = plan.detail_category or any(map(plan.load_limit, plan.rigs))
    if plan.unit is None and results.unit != "MPa" and needs_unit:
        plan = replace(plan, unit=results.unit)
    with use_measure(plan.level_measure(results.unit)):
        advice = _advise(results, plan, pending, unavailable, related)
    return replace(advice, warnings=(*reading_warnings, *advice.warnings))


def _advise(
    results: Results,
    plan: Plan,
    pending: Iterable[Pending],
    unavailable: Collection[str],
    related: Iterable[Iterable[Run]] | None,
) -> Advice:
    situation = Situation.of(results, plan, pending, unavailable, related=related)
    qualified = qualification(situation)
    if reached := goal_reached(situation):
        choice = Choice(declined=tuple(Declined(name, reached) for name in situation.unbroken), end=reached)
    else:
        choice = STRATEGIES[plan.strategy](situation)
        if plan.goal == "qualify":
            choice = replace(choice, end=f"{choice.end} {qualified.text}")
    idle = choice.next is None and not choice.retests and not situation.pending
    return Advice(
        next=choice.next,
        retests=choice.retests,
        estimate=situation.fit.interval(*target_of(plan)),
        warnings=_warnings(situation),
        declined=choice.declined,
        assignments=choice.assignments,
        finished=choice.end if idle else None,
        forecast=forecast(situation, choice),
        fit=situation.fit.with_inputs(FitInputs(results, plan.seed, plan.stress_ratio)),
        characteristic=situation.fit.characteristic(*target_of(plan), plan.confidence),
        inputs=AdviceInputs(results, plan),
        verdict=qualified.verdict,
        probability_met=qualified.probability,
        verdict_text=qualified.text,
    )


def goal_reached(situation: Situation) -> str | None:
    """Why no more tests are needed, if none are."""
    if situation.plan.goal == "qualify":
        qualified = qualification(situation)
        return qualified.text if qualified.verdict else None
    if precise_enough(situation):
        return f"The interval is within ± {100 * half_width(situation):.1f} %, as narrow as the plan asks."
    return None


def _warnings(situation: Situation) -> tuple[Notice, ...]:
    plan, fit = situation.plan, situation.fit
    notices = list(fit.warnings)
    if situation.failures:
        points = goal_points(plan)
        for cycles in sorted({points[0][0], points[-1][0], target_of(plan)[0]}):
            notices += fit.warnings_at(cycles)
        notices += far_tail(fit.runs, target_of(plan)[1])
    if not situation.histories:
        return tuple(notices)
    (lowest, highest), measure = limits(plan), plan.level_measure()
    median = fit.interval(plan.target_cycles, 0.5)
    if situation.working_fit.failure_probability(highest, plan.runout_cycles) < 0.3:
        text = (
            f"Most specimens will survive the highest {measure.name} allowed "
            f"({measure.from_range(highest):g}). Raise it if that is safe."
        )
        notices.append(Notice("limits", text))
    elif lowest > 1.1 * median.upper:
        text = (
            f"The lowest {measure.name} allowed ({measure.from_range(lowest):g}) is well above the strength "
            "sought. Lower it."
        )
        notices.append(Notice("limits", text))
    guess = plan.strength_guess
    if guess is not None and situation.failures >= 3 and not median.lower / 1.4 < guess < median.upper * 1.4:
        text = (
            f"strength_guess ({measure.from_range(guess):g}) is far from the results, which put the median "
            f"near {level_phrase(median.value, '.3g')}. The results prevail. Check that both are in that "
            "measure and unit."
        )
        notices.append(Notice("guess", text))
    return tuple(notices)
