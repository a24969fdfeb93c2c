"""Follows one run: readings in, events out. Pure functions over frozen values, with no clock and no I/O."""

from rig_agent.supervisor.judging import (
    begin,
    believe_last,
    carry_on,
    close,
    lose_sight,
    observe,
    order_stop,
    rezeroed,
    stopped,
    wait,
)
from rig_agent.supervisor.rules import Criteria, Rules, TimedReading
from rig_agent.supervisor.run_state import RunEvent, RunState, Step

__all__ = [
    "Criteria",
    "Rules",
    "RunEvent",
    "RunState",
    "Step",
    "TimedReading",
    "begin",
    "believe_last",
    "carry_on",
    "close",
    "lose_sight",
    "observe",
    "order_stop",
    "rezeroed",
    "stopped",
    "wait",
]
