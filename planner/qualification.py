"""Whether the strength meets a required value."""

from dataclasses import dataclass

from planner.advice import Verdict
from planner.goals import strength_text, target_of
from planner.requirement import probability_of_meeting, probability_text
from planner.situation import Situation

# With less than this, the prior would settle the scatter, and so the verdict.
FEWEST_SPECIMENS, FEWEST_FAILURES = 5, 3
# The results are judged after every test, and each look is another chance of a wrong verdict. One look may
# therefore take only this share of the risk that the confidence allows.
RISK_SHARE = 2 / 3


@dataclass(frozen=True)
class Qualification:
    """`probability` is that of the strength meeting the requirement; None while the prior would decide it."""

    verdict: Verdict | None = None
    probability: float | None = None
    text: str = ""


def deciding_probability(confidence: float) -> float:
    """The probability that a verdict needs.

    >>> round(deciding_probability(0.95), 3)
    0.967
    """
    return 1 - RISK_SHARE * (1 - confidence)


def threshold_text(confidence: float) -> str:
    needed = f"{100 * deciding_probability(confidence):.{1 if confidence <= 0.99 else 2}f} %"
    return f"Because the results are judged after every test, a verdict needs {needed} for or against."


def qualification(situation: Situation) -> Qualification:
    """Decided once the probability passes `deciding_probability`, or falls below its complement."""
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
    needed = deciding_probability(plan.confidence)
    if chance >= needed:
        verdict = "met"
    elif chance <= 1 - needed:
        verdict = "not_met"
    word = {"met": "Met", "not_met": "Not met", None: "Undecided"}[verdict]
    text = f"{word}: the probability that {question} is {share}."
    if verdict is None and max(chance, 1 - chance) >= plan.confidence:
        text += f" {threshold_text(plan.confidence)}"
    return Qualification(verdict, chance, text)
