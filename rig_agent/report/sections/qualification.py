"""The verdict on a required strength, for the first page."""

from fatigue_core.figures.style import percent
from planner.qualification import FEWEST_FAILURES, FEWEST_SPECIMENS, threshold_text
from planner.requirement import probability_of_meeting, probability_text, requirement_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import ContentBlock, Headline, Prose

_WORDS = {"met": "Requirement met", "not_met": "Requirement not met", None: "Undecided"}


def verdict_blocks(analysis: Analysis) -> list[ContentBlock]:
    plan, found = analysis.required, analysis.qualification
    if plan is None:
        return []
    if found.probability is None:
        detail = (
            f"There are too few results. A verdict needs {FEWEST_SPECIMENS} tested specimens and "
            f"{FEWEST_FAILURES} failures."
        )
    else:
        detail = (
            f"Probability that it is met: {probability_text(found.probability)}. "
            f"Confidence asked for: {percent(plan.confidence)}."
        )
    sentences = [requirement_text(plan, analysis.unit)]
    if found.verdict is None:
        sentences.append("The results show neither that it is met nor that it is not.")
    if found.probability is not None and analysis.fitted.related:
        alone = probability_text(probability_of_meeting(analysis.fitted.without_related, plan))
        sentences.append(f"Without the related series the probability is {alone}.")
    sentences.append(threshold_text(plan.confidence))
    sentences.append("The verdict includes no safety factor.")
    return [Headline("Verdict", _WORDS[found.verdict], detail), Prose(" ".join(sentences))]
