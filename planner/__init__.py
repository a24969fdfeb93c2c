"""What to test next: pure functions of runs and a plan."""

from planner.advice import Advice, Declined, Forecast, Proposal, RunnerUp
from planner.advising import advise
from planner.goals import target_of
from planner.plan import Pending, Plan, Rig

__all__ = [
    "Advice",
    "Declined",
    "Forecast",
    "Pending",
    "Plan",
    "Proposal",
    "Rig",
    "RunnerUp",
    "advise",
    "target_of",
]
