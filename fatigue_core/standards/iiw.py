"""The IIW recommendations: the characteristic strength by the simplified factor, and the FAT class."""

import math

from fatigue_core.standards.design_curves import iiw_curve
from fatigue_core.standards.evaluation import StandardEvaluation, StandardInput
from fatigue_core.standards.welds import WeldRule, evaluate_weld


def fractile_factor(failures: int) -> float:
    """k = 1.645·(1 + 1/√n)."""
    return 1.645 * (1 + 1 / math.sqrt(failures))


def evaluate(given: StandardInput) -> StandardEvaluation:
    text = "For n failures, k = 1.645·(1 + 1/√n), the simplified factor of the IIW."
    return evaluate_weld(given, WeldRule("iiw", "IIW", "FAT class", fractile_factor, text, iiw_curve))
