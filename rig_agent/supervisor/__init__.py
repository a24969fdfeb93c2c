"""Follows one run: readings in, events out. Pure functions over frozen values, with no clock and no I/O."""

from rig_agent.supervisor.observing import accept_last, observe, wait
from rig_agent.supervisor.rules import Criteria, Rules, TimedReading
from rig_agent.supervisor.run_state import RunEvent, RunState, Step
from rig_agent.supervisor.stations import begin_station
from rig_agent.supervisor.transitions import (
    begin,
    carry_on,
    close,
    expect_stop,
    lose_log,
    lose_sight,
    order_stop,
    rezeroed,
    stopped,
    with_missed_cycles,
)

__all__ = [
    "Criteria",
    "Rules",
    "RunEvent",
    "RunState",
    "Step",
    "TimedReading",
    "accept_last",
    "begin",
    "begin_station",
    "carry_on",
    "close",
    "expect_stop",
    "lose_log",
    "lose_sight",
    "observe",
    "order_stop",
    "rezeroed",
    "stopped",
    "wait",
    "with_missed_cycles",
]
