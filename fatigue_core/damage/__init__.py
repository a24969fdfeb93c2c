"""The probability of failure under a block programme or a measured load history."""

from fatigue_core.damage.assessment import Assessment, Shuffled, assess, assess_shuffled, endurance_limit
from fatigue_core.damage.counting import RainflowCount, count_cycles
from fatigue_core.damage.loading import Loading

__all__ = [
    "Assessment",
    "Loading",
    "RainflowCount",
    "Shuffled",
    "assess",
    "assess_shuffled",
    "count_cycles",
    "endurance_limit",
]
