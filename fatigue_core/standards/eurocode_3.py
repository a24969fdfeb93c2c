"""Eurocode 3: the characteristic strength by annex D of EN 1990, and the detail category."""

import math

from scipy import special

from fatigue_core.standards.design_curves import eurocode_3_curve
from fatigue_core.standards.evaluation import StandardEvaluation, StandardInput
from fatigue_core.standards.welds import WeldRule, evaluate_weld


def fractile_factor(failures: int) -> float:
    """k = t(0.95, n − 1)·√(1 + 1/n): the 5 % prediction bound, with the scatter not known beforehand."""
    return float(special.stdtrit(failures - 1, 0.95)) * math.sqrt(1 + 1 / failures)


def evaluate(given: StandardInput) -> StandardEvaluation:
    text = "For n failures, k = t(0.95, n − 1)·√(1 + 1/n), after annex D of EN 1990."
    return evaluate_weld(
        given,
        WeldRule("eurocode-3", "Eurocode 3", "Detail category", fractile_factor, text, eurocode_3_curve),
    )
