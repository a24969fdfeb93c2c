"""The strengths that a plan wants to know."""

from planner.plan import Plan

GoalPoint = tuple[float, float]
"""A life and a probability of failure."""

_CURVE_POINTS = 5


def target_of(plan: Plan) -> GoalPoint:
    """The life and the probability of the strength that `Advice.estimate` gives."""
    if plan.goal == "median":
        return plan.runout_cycles, 0.5
    return plan.target_cycles, plan.target_probability


def goal_points(plan: Plan) -> list[GoalPoint]:
    """The points of the field whose uncertainty the plan sets out to cut."""
    if plan.goal != "curve":
        return [target_of(plan)]
    shortest, longest = plan.life_range or (plan.target_cycles / 20, plan.target_cycles)
    shares = (step / (_CURVE_POINTS - 1) for step in range(_CURVE_POINTS))
    return [(shortest ** (1 - share) * longest**share, plan.target_probability) for share in shares]


def goal_text(plan: Plan) -> str:
    """The goal as it reads within a sentence."""
    points = goal_points(plan)
    if len(points) == 1:
        return strength_text(points[0])
    (shortest, probability), (longest, _) = points[0], points[-1]
    return f"the {100 * probability:g} % curve from {cycles_text(shortest)} to {cycles_text(longest)} cycles"


def strength_text(point: GoalPoint) -> str:
    cycles, probability = point
    share = "median" if probability == 0.5 else f"{100 * probability:g} %"
    return f"the {share} strength at {cycles_text(cycles)} cycles"


def cycles_text(cycles: float, digits: int = 3) -> str:
    rounded = float(f"{cycles:.{digits}g}")
    return f"{rounded / 1e6:g} million" if rounded >= 1e6 else f"{rounded:,.0f}"
