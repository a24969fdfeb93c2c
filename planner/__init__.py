"""What to test next: pure functions of runs and a plan."""

from typing import TYPE_CHECKING

from planner.advice import Advice, Declined, Forecast, Proposal, RunnerUp
from planner.goals import target_of
from planner.plan import Pending, Plan, Rig

if TYPE_CHECKING:
    from planner.advisor import advise
else:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that reading a plan, as `woehler --help` does, needs no numpy.
        if name != "advise":
            raise AttributeError(f"module 'planner' has no attribute {name!r}")
        from planner.advisor import advise

        return advise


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
