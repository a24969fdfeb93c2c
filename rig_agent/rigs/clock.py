"""A rig's clock: seconds that never jump, and go on through the computer's sleep and across a restart."""

import sys
import time

NOTICED_SECONDS = 1.0  # a smaller difference between two clocks is drift
JUMP_MEMORY_SECONDS = 60.0  # for so long, a jump in the time of day may still turn out to have been sleep


def seconds_asleep() -> float:
    """What `time.monotonic` has left out since the computer started. On Windows it leaves out nothing."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - time.clock_gettime(time.CLOCK_UPTIME_RAW)
    return 0.0


class RigClock:
    """`asleep` rises whenever the computer has slept."""

    def __init__(self) -> None:
        self.asleep = seconds_asleep()
        self._offset = self._jump = self._jumped_at = 0.0
        self.set(0.0)

    def now(self) -> float:
        if (asleep := seconds_asleep()) > self.asleep + NOTICED_SECONDS:
            self.asleep = asleep
        return time.monotonic() + self.asleep + self._offset

    def set(self, seconds: float) -> None:
        self._offset += seconds - self.now()
        self._lead, self._jump = time.time() - seconds, 0.0

    def jump(self) -> float:
        """How far the time of day has lately jumped ahead: it was set, or a virtual machine was suspended."""
        now = self.now()
        lead = time.time() - now
        if now - self._jumped_at > JUMP_MEMORY_SECONDS:
            self._jump = 0.0
        if lead - self._lead > NOTICED_SECONDS:
            self._jump, self._jumped_at = self._jump + lead - self._lead, now
        self._lead = lead
        return self._jump
