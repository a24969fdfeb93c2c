"""The evaluations and design curves of standards, one standard to a file."""

from fatigue_core.standards.catalogue import evaluate_standard
from fatigue_core.standards.design_curves import DesignCurve, eurocode_3_curve, iiw_curve
from fatigue_core.standards.evaluation import StandardEvaluation

__all__ = ["DesignCurve", "StandardEvaluation", "eurocode_3_curve", "evaluate_standard", "iiw_curve"]
