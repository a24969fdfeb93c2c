"""A block programme or a measured load history: its probability of failure, or Miner's sum on a curve."""

from fatigue_core.damage.assessment import Assessment, Shuffled, assess, assess_shuffled, endurance_limit
from fatigue_core.damage.counting import RainflowCount, count_cycles
from fatigue_core.damage.export import save_matrix, save_reversals
from fatigue_core.damage.from_files import to_load
from fatigue_core.damage.loading import Loading
from fatigue_core.damage.mean_stress_rules import MeanStressRule
from fatigue_core.damage.on_curve import CurveDamage, assess_on_curve

__all__ = [
    "Assessment",
    "CurveDamage",
    "Loading",
    "MeanStressRule",
    "RainflowCount",
    "Shuffled",
    "assess",
    "assess_on_curve",
    "assess_shuffled",
    "count_cycles",
    "endurance_limit",
    "save_matrix",
    "save_reversals",
    "to_load",
]
