"""What is known of a machine's cycle counter. `Mark` and `Counter` are stored in checkpoints."""

from dataclasses import dataclass
from typing import Literal

from rig_agent.count import Count
from rig_agent.supervisor.rules import TimedReading

# What a step was, where it was not plain counting. "unseen": it may have wrapped or been reset in a gap.
Anomaly = Literal["outlier", "reset", "jumped", "unseen", "restored", "new_test", "not_zeroed"]

# Controllers refresh their registers at their own pace, some only every so many cycles.
LAG_SECONDS = 2.0
PACE_TOLERANCE = 0.1
SHORTFALL = 0.03
# In less time than this nobody changes a specimen, and no computer is back from a power cut.
SWAP_SECONDS = 120.0


@dataclass(frozen=True)
class Mark:
    """The counter at one accepted reading, and the run's count there."""

    value: float
    test: str | None
    asked: float
    answered: float
    changed: float  # when the counter last showed a new value, or stood at rest
    count: Count
    repeated: bool = False
    power_ups: int | None = None
    frequency: float | None = None
    taken_as_break: bool = False  # the run ended here as a failure, only because the count stood still


@dataclass(frozen=True)
class Counter:
    mark: Mark
    before: Mark | None = None  # the last other value: where a false reading is taken back to
    anchor: Mark | None = None  # from before a reset or a jump, in case the counter returns there
    anchor_steps: int = 0
    origin: Mark | None = None  # where the present stretch of running was first seen
    pace: tuple[float, float] | None = None  # the least and the most cycles a second on such a stretch
    held: TimedReading | None = None
    blind: bool = False  # the machine could not be read since the mark
    silent: bool = False  # and it was asked, so it may have been without power
    row_left_out: bool = False  # a log's last row could not be read
    stride: float = 0.0  # the longest step so far, which for a log is the most cycles between two rows
    carried: float = 0.0  # cycles on the counter that are the run's, if it goes on without being zeroed
    away: bool = False  # the agent was not running, or its computer slept
    gap_after_held: bool = False
    gap_before_mark: bool = False

    @property
    def count(self) -> Count:
        return self.mark.count

    def may_hide_cut(self, timed: TimedReading) -> bool:
        """Whether the machine may have lost power, and been restarted by hand, in the gap before `timed`."""
        return self.silent or (self.blind and timed.answered - self.mark.asked > SWAP_SECONDS)


@dataclass(frozen=True)
class AcceptedReading:
    timed: TimedReading
    count: Count
    anomaly: Anomaly | None = None


def mark_at(timed: TimedReading, count: Count) -> Mark:
    seen = timed.reading
    return Mark(
        seen.count,
        seen.test,
        timed.asked,
        timed.answered,
        timed.asked,
        count,
        False,
        seen.power_ups,
        seen.frequency,
    )


def longest_step(counter: Counter) -> float:
    return max(counter.stride, counter.mark.value - counter.before.value if counter.before else 0.0)
