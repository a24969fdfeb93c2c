"""Ways to choose the next tests, one to a file. A strategy is a function from a Situation to a Choice."""

from collections.abc import Mapping

from planner.plan import StrategyName
from planner.strategies import adaptive, fixed, staircase
from planner.strategies.choice import Choice, Strategy

STRATEGIES: Mapping[StrategyName, Strategy] = {
    "adaptive": adaptive.choose,
    "fixed": fixed.choose,
    "staircase": staircase.choose,
}

__all__ = ["STRATEGIES", "Choice", "Strategy"]
