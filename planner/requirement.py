"""A plan's required strength in words, and its probability."""

from typing import TYPE_CHECKING

from planner.goals import strength_text, target_of
from planner.plan import Plan

if TYPE_CHECKING:
    from fatigue_core.posterior import Posterior

# A sample of the posterior cannot tell probabilities nearer to 0 or 1 than this.
LEAST_PROBABILITY = 0.001
# A verdict's position is its `verdict_code`.
VERDICTS = (None, "met", "not_met")


def probability_of_meeting(fit: "Posterior", plan: Plan) -> float:
    """That the plan's target strength is at least its required one."""
    assert plan.required_strength is not None
    required = fit.draws.origin.level(plan.required_strength)
    return float((fit.log_strengths(*target_of(plan)) >= required).mean())


def probability_text(probability: float) -> str:
    """Never shown as certain, or as impossible.

    >>> probability_text(1.0), probability_text(0.9731), probability_text(0.0)
    ('over 99.9 %', '97.3 %', 'under 0.1 %')
    """
    if probability > 1 - LEAST_PROBABILITY:
        return "over 99.9 %"
    return "under 0.1 %" if probability < LEAST_PROBABILITY else f"{100 * probability:.1f} %"


def verdict_fields(verdict: str | None, probability: float | None) -> dict[str, object]:
    """For a message: the verdict as a number too, and a probability that is never 0 or 1.

    >>> verdict_fields("met", 1.0), verdict_fields(None, None)
    ({'verdict_code': 1, 'verdict': 'met', 'probability_met': 0.999}, {'verdict_code': 0})
    """
    if probability is not None:
        probability = min(max(probability, LEAST_PROBABILITY), 1 - LEAST_PROBABILITY)
    fields = {"verdict_code": VERDICTS.index(verdict), "verdict": verdict, "probability_met": probability}
    return {name: value for name, value in fields.items() if value is not None}


def requirement_text(plan: Plan, unit: str | None = None) -> str:
    """In the plan's measure, and empty if it requires nothing. `unit` is that of the results.

    >>> requirement_text(Plan(400, required_strength=180, measure="amplitude"))
    'Required: the 5 % strength at 2 million cycles is at least a stress amplitude of 90 MPa.'
    """
    if plan.required_strength is None:
        return ""
    level = plan.level_measure(unit).phrase(plan.required_strength, ".5g")
    text = f"Required: {strength_text(target_of(plan))} is at least {level}."
    if plan.detail_category is None:
        return text
    return (
        f"{text} This stands for detail category {plan.detail_category:g}. It is not the standard's own "
        "evaluation, which fixes the slope and has a confidence of its own."
    )
