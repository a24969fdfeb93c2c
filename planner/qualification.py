"""Whether the strength meets a required value."""

from dataclasses import dataclass

from planner.advice import Verdict
from planner.goals import strength_text, target_of
from planner.requirement import probability_of_meeting, probability_text
from planner.situation import Situation

# With less than this, the prior would settle the scatter, and so the verdict.
FEWEST_SPECIMENS, FEWEST_FAILURES = 5, 3


@dataclass(frozen=True)
class Qualification:
    """`probability` is that of the strength meeting the requirement; None while the prior would decide it."""

    verdict: Verdict | None = None
    probability: float | None = None
    text: str = ""


def qualification(situation: Situation) -> Qualification:
    """Decided once the probability passes the plan's confidence, or falls below its complement."""
    plan = situation.plan
    if plan.required_strength is None:
        return Qualification()
    question = f"{strength_text(target_of(plan))} meets the required value"
    finished = [history for history in situation.histories.values() if history[0].outcome != "suspended"]
    if len(finished) < FEWEST_SPECIMENS or situation.failures < FEWEST_FAILURES:
        needs = f"{FEWEST_SPECIMENS} tested specimens and {FEWEST_FAILURES} failures"
        return Qualification(text=f"No verdict yet on whether {question}: that needs {needs}.")
    chance = probability_of_meeting(situation.fit, plan)
    share = probability_text(chance)
    verdict: Verdict | None = None
    if chance >= plan.confidence:
        verdict = "met"
    elif chance <= 1 - plan.confidence:
        verdict = "not_met"
    word = {"met": "Met", "not_met": "Not met", None: "Undecided"}[verdict]
    return Qualification(verdict, chance, f"{word}: the probability that {question} is {share}.")
