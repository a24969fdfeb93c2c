"""The stress ranges that a plan allows and a person would set."""

import math
from collections.abc import Iterable

from planner.plan import Plan

# In the plan's measure, a level is a multiple of 1, 2 or 5 times a power of ten: the largest such step
# within this share of it.
_STEP_SHARE = 0.0125


def round_step(largest: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that does not exceed `largest`."""
    power = math.floor(math.log10(largest) + 1e-9)
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{power}")) <= largest * (1 + 1e-8))


def without_float_error(value: float) -> float:
    """Without the rounding error of binary arithmetic."""
    return float(f"{value:.10g}")


def limits(plan: Plan) -> tuple[float, float]:
    """The lowest and the highest range that the plan allows and some rig can apply."""
    highest = max((plan.highest_range(rig) for rig in plan.rigs), default=plan.highest_range())
    return plan.min_stress_range or 0.0, highest


def settable(wanted: float, plan: Plan, highest: float = math.inf) -> float:
    """The allowed level nearest to `wanted`, and not above `highest` if the plan has such a level."""
    lowest, top = limits(plan)
    if plan.levels is not None:
        allowed = [level for level in plan.levels if lowest <= level <= top]
        within = [level for level in allowed if level <= highest] or allowed
        return min(within, key=lambda level: abs(math.log(level / wanted)))
    top = max(min(top, highest), lowest)
    wanted = min(max(wanted, lowest), top)
    measure = plan.level_measure()
    step = round_step(_STEP_SHARE * measure.from_range(wanted))
    nearest = round(measure.from_range(wanted) / step)
    options = (measure.to_range(without_float_error((nearest + shift) * step)) for shift in (0, -1, 1))
    return next((level for level in options if lowest <= level <= top), wanted)


def settable_levels(wanted: Iterable[float], plan: Plan) -> list[float]:
    """The distinct allowed levels near the wanted ones, rising. A short list of `levels` is kept whole."""
    lowest, top = limits(plan)
    if plan.levels is not None and len(plan.levels) <= 40:
        return [level for level in plan.levels if lowest <= level <= top]
    return sorted({settable(float(level), plan) for level in wanted})
