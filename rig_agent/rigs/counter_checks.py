"""Alerts for a counter that moves when, by the rig's settings, it should not."""

from rig_agent.count import spell
from rig_agent.drivers.contract import Reading
from rig_agent.lab import RigSetup
from rig_agent.rigs.run_writer import RunWriter

COASTING_SECONDS = 5.0  # at full speed: more cycles than a machine runs down in, or a hand turns it by
FEWEST_CYCLES = 20.0


class CounterChecks:
    """Each alert needs two readings, so that one false count raises none."""

    def __init__(self, rig: RigSetup, writer: RunWriter) -> None:
        self._keys, self._writer = rig.keys, writer
        self._margin = max(COASTING_SECONDS * rig.keys.frequency, FEWEST_CYCLES)
        self._tripped_at: float | None = None
        self._ran_undeclared = self._holds_finished = False
        self._reported: set[str] = set()

    def see(self, reading: Reading, before: Reading | None) -> None:
        if before is None:
            return
        if self._keys.shared_counter:
            self._check_undeclared_break(reading, before)
        else:
            self._check_trip(reading, before)
            self._check_stop(reading, before)

    def _check_trip(self, reading: Reading, before: Reading) -> None:
        if reading.state != "tripped" or reading.test != before.test or reading.count < before.count:
            self._tripped_at = None
        elif self._tripped_at is None:
            self._tripped_at = reading.count
        elif reading.count > before.count > self._tripped_at + self._margin:
            self._alert_once(
                f"The counter of {self._keys.name} runs on although it has tripped. If it also counts for "
                "other specimens, give the rig shared_counter = true, and check the counts of its failures: "
                "they may be too high."
            )

    def _check_stop(self, reading: Reading, before: Reading) -> None:
        mark = self._writer.last_mark
        if mark is None or not mark.taken_as_break or self._writer.active_run is not None:
            return
        if reading.count > before.count > mark.value + self._margin:
            self._alert_once(
                f"The last run on {self._keys.name} was taken as a failure because its count stopped at "
                f"{spell(mark.count.cycles)}, but the counter has gone on from there. If that specimen is "
                "still running, it had not failed: withdraw that run, and declare it again with its cycles."
            )

    def _check_undeclared_break(self, reading: Reading, before: Reading) -> None:
        """Not for a specimen whose run has ended, and which is now taken out."""
        if self._writer.active_run is not None:
            self._ran_undeclared, self._holds_finished = False, True
        elif reading.state != "tripped" != before.state and reading.count > before.count:
            self._ran_undeclared = not self._holds_finished
        elif reading.state == "tripped" == before.state and not self._ran_undeclared:
            self._holds_finished = False
        elif reading.state == "tripped" == before.state:
            self._ran_undeclared = False
            text = (
                f"The break signal of {self._keys.name} came on with no run declared, and its shared counter "
                f"showed {spell(before.count)}. If a specimen broke, enter its result."
            )
            self._writer.add_event("undeclared_break", text, True)

    def _alert_once(self, text: str) -> None:
        if text not in self._reported:
            self._reported.add(text)
            self._writer.add_event("counter_runs_on", text, True)
