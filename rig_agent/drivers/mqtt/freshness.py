"""Which messages are new readings, judged by their own times and numbers. It does no I/O.

A device's clock may be wrong by any amount. So a message's delay is measured against that of the quickest
message so far. One that goes backwards, or is late, is set aside. If such messages keep coming at their own
pace, and no good one between them, the device has restarted or its clock was set: they count after all.
A backlog comes in a burst, so it never does.

With neither a time nor a number, the count gives the order: one that falls, and not so far that the counter
could have run there from zero, is set aside.
"""

from collections import deque
from dataclasses import dataclass

from rig_agent.drivers.mqtt.payload import Stamp
from rig_agent.drivers.source import RawSample

CLOCK_DRIFT = 0.005  # by which a device's clock may be slower than ours
MESSAGES_FOR_RESTART = 3
FASTEST_PACE = 1.25  # of a device's time against ours, in messages that are no backlog
KEPT_MESSAGES = 1000
KEPT_STEPS = 20
STEP_MARGIN = 2.0  # by which a machine may run faster after a reset than before


@dataclass(frozen=True)
class Arrival:
    """A message that came `at` a time of a clock that never jumps, which was the Unix time `date`."""

    sample: RawSample
    stamp: Stamp
    digest: int
    at: float
    date: float

    @property
    def position(self) -> tuple[float, float]:
        if not self.stamp.keys:
            return 0.0, self.count
        return self.stamp.time or 0.0, self.stamp.sequence or 0.0

    @property
    def count(self) -> float:
        return float(self.sample.values["count"])

    @property
    def power_ups(self) -> float | str | None:
        return self.sample.values.get("power_ups")


@dataclass(frozen=True)
class Freshness:
    """The samples that count from now on, or why none does. `missed`: news was left out for its age."""

    samples: tuple[RawSample, ...] = ()
    problem: str | None = None
    missed: bool = False


class FreshnessFilter:
    def __init__(self, late_seconds: float) -> None:
        self._late_seconds = late_seconds
        self._last: Arrival | None = None
        self._offset: float | None = None  # our clock less the device's, for a message with no delay
        self._digests: deque[int] = deque(maxlen=KEPT_MESSAGES)  # of the messages at the last one's position
        self._former_power_ups: float | str | None = None
        self._aside: deque[Arrival] = deque(maxlen=KEPT_MESSAGES)
        self._aside_since: Arrival | None = None
        self._unstamped: Arrival | None = None  # the last reading with no time or number
        self._steps: deque[tuple[float, float]] = deque(maxlen=KEPT_STEPS)  # its rises: cycles and seconds

    @property
    def is_undecided(self) -> bool:
        """Whether messages that were set aside may yet count."""
        return bool(self._aside)

    def take(self, new: Arrival) -> Freshness:
        last, keys = self._last, " and ".join(new.stamp.keys)
        if not keys:
            return self._take_by_count(new)
        if last is not None and new.power_ups != last.power_ups:
            if new.power_ups == self._former_power_ups:
                return self._set_aside(new, "is from before the device's last power-up")
            self._former_power_ups, self._offset = last.power_ups, None
            last = self._last = None
        if last is not None and new.position < last.position:
            return self._set_aside(new, f"is older than an earlier one, by its {keys}")
        if last is not None and new.position == last.position and new.digest in self._digests:
            return Freshness(problem=f"repeats an earlier one, with the same {keys}")
        if (delay := self._delay(new)) > self._late_seconds:
            return self._set_aside(new, f"is {delay:,.0f} s late, by its {new.stamp.keys[0]}", missed=True)
        self._accept(new)
        return Freshness((new.sample,))

    def _take_by_count(self, new: Arrival) -> Freshness:
        last, fresh = self._unstamped, Freshness((new.sample,))
        if last is not None and new.count < last.count and not self._may_be_reset(last, new):
            fresh = self._set_aside(new, f"has a lower count than the {last.count:,.12g} of an earlier one")
        elif last is not None and new.count > last.count:
            self._steps.append((new.count - last.count, new.at - last.at))
        if fresh.samples:
            self._unstamped, self._last, self._aside_since = new, None, None
            self._aside.clear()
        return fresh

    def _may_be_reset(self, last: Arrival, new: Arrival) -> bool:
        if any(new.sample.values.get(name) != last.sample.values.get(name) for name in ("test", "power_ups")):
            return True
        if not (seconds := sum(seconds for _, seconds in self._steps)):
            return True
        steps = max((new.at - last.at) * len(self._steps) / seconds, 1.0)
        return new.count <= STEP_MARGIN * steps * max(cycles for cycles, _ in self._steps)

    def _least_offset(self, new: Arrival) -> float | None:
        if self._offset is None or self._last is None:
            # Until a message has counted, a date is all that can show its age.
            return new.at - new.date if new.stamp.is_date else None
        return self._offset + CLOCK_DRIFT * min(new.at - self._last.at, self._late_seconds / CLOCK_DRIFT)

    def _delay(self, new: Arrival) -> float:
        least = self._least_offset(new)
        return 0.0 if least is None or new.stamp.time is None else new.at - new.stamp.time - least

    def _accept(self, new: Arrival, anew: bool = False) -> None:
        if new.stamp.time is not None:
            least = None if anew or self._offset is None else self._least_offset(new)
            offset = new.at - new.stamp.time
            self._offset = offset if least is None else min(least, offset)
        if self._last is None or new.position != self._last.position:
            self._digests.clear()
        self._digests.append(new.digest)
        self._last, self._aside_since = new, None
        self._aside.clear()

    def _set_aside(self, new: Arrival, problem: str, missed: bool = False) -> Freshness:
        aside = self._aside
        if aside and new.digest == aside[-1].digest:
            return Freshness(problem=problem)
        if self._aside_since is None or not self._continues(self._aside_since, aside[-1], new):
            aside.clear()
            self._aside_since = new
        aside.append(new)
        if len(aside) < MESSAGES_FOR_RESTART or new.at - self._aside_since.at < self._late_seconds:
            return Freshness(problem=problem, missed=missed)
        samples = tuple(one.sample for one in aside)
        self._former_power_ups = None
        self._accept(new, anew=True)
        return Freshness(samples)

    def _continues(self, first: Arrival, before: Arrival, new: Arrival) -> bool:
        if new.position < before.position or new.power_ups != before.power_ups:
            return False
        if new.stamp.time is None or first.stamp.time is None:
            return True
        # A second more, for a clock that shows whole seconds.
        return new.stamp.time - first.stamp.time <= FASTEST_PACE * (new.at - first.at) + 1.0
