"""The evaluations of standards, one standard to a file. Their design curves are in `design_curves`."""

from fatigue_core.standards.catalogue import evaluate_standard
from fatigue_core.standards.evaluation import StandardEvaluation

__all__ = ["StandardEvaluation", "evaluate_standard"]
