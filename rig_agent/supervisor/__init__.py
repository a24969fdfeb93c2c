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
from rig_agent.supervisor.rules import Criteria, Look, Rules
from rig_agent.supervisor.watch import Happening, Step, Watch

__all__ = [
    "Criteria",
    "Happening",
    "Look",
    "Rules",
    "Step",
    "Watch",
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
