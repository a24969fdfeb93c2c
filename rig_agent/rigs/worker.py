"""One rig's worker: polls its machine, hands each reading to the supervisor, and publishes its state."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from rig_agent import supervisor
from rig_agent.attribution import acting_as
from rig_agent.campaigns.survival import Survival
from rig_agent.drivers import Link
from rig_agent.drivers.contract import LinkError, Reading
from rig_agent.lab import RigSetup
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.rigs.commissioning import Commissioning, warning
from rig_agent.rigs.counter_checks import CounterChecks
from rig_agent.rigs.run_writer import RunWriter
from rig_agent.rigs.safety import SafetyMonitor
from rig_agent.rigs.to_messages import rig_state, telemetry
from rig_agent.rigs.undeclared import UndeclaredTests
from rig_agent.store.async_store import Store
from rig_agent.supervisor import RunState, Step, TimedReading
from rig_agent.supervisor.counter import LAG_SECONDS

FAILED_READS_TO_LOSE_LINK = 3  # failed reads in a row that make a link lost
QUICK_READINGS = 3  # readings taken without a pause while a verdict depends on the next
ASLEEP_SECONDS = 5.0  # a poll this much overdue leaves a gap in the readings
ROWS_AT_ONCE = 200
HALTING_SECONDS = 0.1  # between readings, at most, until a halt has taken

log = logging.getLogger(__name__)


class RigWorker:
    """Whoever holds `lock` has the machine and the run to itself. A manual rig has no `link`.

    `on_ready` is called whenever the rig becomes able to take a run.
    """

    def __init__(
        self,
        rig: RigSetup,
        store: Store,
        cache: AgentStateCache,
        publish_seconds: float,
        on_ready: Callable[[], None] | None,
    ) -> None:
        self.rig, self.name = rig, rig.keys.name
        self.link: Link | None = None
        self.writer = RunWriter(store, self.name, self.publish_state)
        self.undeclared = UndeclaredTests(self.writer)
        self.safety = SafetyMonitor(rig, self.writer)
        self._counter_checks = CounterChecks(rig, self.writer)
        self.commissioning: Commissioning | None = None
        self.lock = asyncio.Lock()
        self.last: TimedReading | None = None
        self.count_rose_at: float | None = None  # when the count last rose with no run declared
        self.notice: str | None = None  # about the link, while the machine can be read
        self._read_error: str | None = None
        self.survival: Survival | None = None
        self._on_ready = on_ready
        self._cache, self._publish_seconds = cache, publish_seconds
        self._failed_reads, self._read_at = 0, self.writer.clock()
        self._asleep = self.writer.timer.asleep
        self._published: tuple[object, ...] = ()
        self._published_at = 0.0
        self._was_ready = False

    @property
    def active_run(self) -> ActiveRun | None:
        return self.writer.active_run

    @property
    def link_error(self) -> str | None:
        """Why the machine cannot be read."""
        return self._read_error

    @property
    def running(self) -> bool:
        """Whether the machine, when last read, said that it runs."""
        return self.last is not None and self.last.reading.state == "running"

    @property
    def ready(self) -> bool:
        busy = ("running", "paused", "emergency_stop", "alarm")
        at_rest = self.last is not None and self.last.reading.state not in busy
        return self.active_run is None and self._failed_reads == 0 and at_rest

    async def poll(self, phase: float) -> None:
        """Read the machine until cancelled. Nothing that it sends, or that goes wrong here, ends this."""
        quick_readings, period, beat = 0, self.rig.keys.poll_seconds, 0
        while True:
            async with self.lock:
                if not self._failed_reads and not await self.safety.read_set_points():
                    self._lose_sight(silent=True)
                with suppress(LinkError):
                    await self.read_machine()
                await self.safety.act(readable=not self._failed_reads)
            active = self.active_run
            undecided = active is not None and active.state.unconfirmed and not active.rules.reports_once
            quick_readings = (
                quick_readings + 1
                if (undecided or self.safety.needs_quick_reading) and not self._failed_reads
                else 0
            )
            if 0 < quick_readings <= QUICK_READINGS:
                await asyncio.sleep(0)
                continue
            if self.safety.order is not None and not self._failed_reads:
                await asyncio.sleep(min(period, HALTING_SECONDS))
                continue
            # A share `phase` into each period, so that rigs of one phase are always polled together.
            now = time.monotonic()
            beat = max(beat + 1, math.floor(now / period - phase) + 1)
            await asyncio.sleep((beat + phase) * period - now)

    async def read_machine(self) -> TimedReading | None:
        """Process new readings, and return the newest; None if a log has no row yet. Raises LinkError."""
        with acting_as(None):  # what a machine shows is not the doing of whoever had it read
            return await self._read_and_report()

    async def _read_and_report(self) -> TimedReading | None:
        try:
            await self._read()
        except LinkError as error:
            self._count_failed_read(str(error))
            raise
        except Exception as error:
            if self._failed_reads == 0:
                log.exception("Following rig %s failed, and is tried again.", self.name)
            self._count_failed_read(f"A fault in woehler itself: {error!r}.")
            raise LinkError(repr(error)) from error
        else:
            self._count_good_read()
        finally:
            self.publish_state()
        return self.last

    def change(self, run_state: RunState) -> None:
        self.writer.take(Step(run_state))

    def begin_reading(self) -> None:
        """Call it when the rig's clock has been set: no streamed line is older than now."""
        self._read_at = self.writer.clock()

    def expect_stop(self) -> None:
        """The machine's next stop has been asked for, so `stop_is_failure` does not apply to it."""
        assert self.active_run is not None
        step = Step(supervisor.expect_stop(self.active_run.state, self.writer.clock()))
        self.writer.take(step.emit("stop_expected", "A stop was asked for, so it will be no failure."))

    def change_limits(self, rig: RigSetup) -> None:
        """Go on as `rig`, which differs from the present one in its lowered limits alone."""
        self.rig, self.safety.lowered_force = rig, rig.lowered.get("max_force")

    def publish_state(self) -> None:
        """Post the rig's state if it has changed; for a count that has, only now and then."""
        active, attention = self.active_run, None
        if active is not None and active.state.decided:
            # A result is committed before it is published.
            stored = self.writer.stored
            active = stored if stored is not None and stored.state.phase != active.state.phase else active
        if self.link_error is not None:
            attention = f"No connection. {self.link_error}"
        elif active is None and self.running and not self.rig.keys.shared_counter:
            attention = "The machine is running, but no run is declared on it, so its cycles are not counted."
        else:
            attention = self.undeclared.attention
        notice = self.notice if self.link_error is None else None
        attention = " ".join(text for text in (self.safety.attention, notice, attention) if text) or None
        offer = self.undeclared.offer
        run_state = active and active.state
        summary = (
            attention,
            offer,
            active and active.run.id,
            run_state and (run_state.phase, run_state.attention),
            self.survival,
            self.commissioning,
            self.rig.lowered,
        )
        now = time.monotonic()
        if summary != self._published or (
            run_state and run_state.moving and now - self._published_at >= self._publish_seconds
        ):
            self._published, self._published_at = summary, now
            state = rig_state(self.rig, active, self.survival, self.link_error is None, attention, offer)
            control = {"commissioning": self.commissioning, "warning": warning(self.rig, self.commissioning)}
            self._cache.post(state.model_copy(update=control))
        self._was_ready, was_ready = self.ready, self._was_ready
        if self._was_ready and not was_ready and self._on_ready is not None:
            self._on_ready()

    async def _read(self) -> None:
        assert self.link is not None and self.rig.profile is not None
        clock = self.writer.clock
        asked = clock()
        self._slept()
        self._check_pause(asked, self.rig.keys.poll_seconds)
        readings = await self.link.driver.read()
        if (self._slept() or self._was_suspended(readings)) and not self.rig.profile.reports_once:
            asked = self._read_at = clock()
            readings = await self.link.driver.read()  # the first may be from before the sleep
        answered = clock()
        asked = self._close_read(asked, answered, self.rig.keys.poll_seconds)
        for number, reading in enumerate(readings, 1):
            self._take_reading(TimedReading(reading, asked, answered))
            if number % ROWS_AT_ONCE == 0:
                await asyncio.sleep(0)
        self._let_time_pass(answered)
        if readings:
            self._cache.post(telemetry(self.name, self.active_run, readings[-1]))

    def _check_pause(self, asked: float, poll_seconds: float) -> None:
        if asked - self._read_at > poll_seconds + ASLEEP_SECONDS:
            self._lose_sight(away=True)

    def _close_read(self, asked: float, answered: float, poll_seconds: float) -> float:
        """Returns the earliest moment at which the machine can have made the readings."""
        assert self.rig.profile is not None
        if self.rig.profile.streamed and not self._failed_reads:
            asked = min(asked, self._read_at)  # its lines have been coming in since the last read
        self._read_at = answered
        if answered - asked > poll_seconds + ASLEEP_SECONDS and not self.rig.profile.reports_once:
            self._lose_sight(away=not self.rig.profile.streamed)  # a stream may just be slow
        return asked

    def _take_reading(self, timed: TimedReading) -> None:
        earlier = self.active_run
        self._follow(timed)
        self.safety.follow(timed.reading, earlier)

    def _let_time_pass(self, answered: float) -> None:
        assert self.link is not None
        if (active := self.active_run) is not None:
            left_out, silence = self.link.row_left_out, self.link.proving_silence
            self._take(supervisor.wait(active.state, active.rules, answered, left_out, silence))
        if self._uncounted:
            self.undeclared.wait(answered)

    @property
    def _uncounted(self) -> bool:
        """Whether what the machine does belongs to no run, or to none yet."""
        active = self.active_run
        return active is None or active.state.phase == "finished" or active.state.count.upper == 0

    def _take(self, step: Step) -> None:
        assert self.active_run is not None
        if step.state is not self.active_run.state:
            self.writer.take(step)
            self.undeclared.follow_run(self.last)

    def _slept(self) -> bool:
        """Whether the computer has slept since this was last asked."""
        timer, before = self.writer.timer, self._asleep
        timer.now()
        self._asleep = timer.asleep
        if timer.asleep > before:
            self._lose_sight(away=True)
        return timer.asleep > before

    def _was_suspended(self, readings: Sequence[Reading]) -> bool:
        """If the time of day has jumped, and the counter with it, that time has really passed."""
        timer, last = self.writer.timer, self.last
        if (jump := timer.jump()) and last is not None:
            reach = self.rig.max_frequency * (timer.now() - last.asked + LAG_SECONDS)
            if not all(0 <= reading.count - last.reading.count <= reach for reading in readings):
                timer.set(timer.now() + jump)
                self._lose_sight(away=True)
                return True
        return False

    def _follow(self, timed: TimedReading) -> None:
        self._note_halt()
        active, before, self.last = self.active_run, self.last, timed
        reading = timed.reading
        self._counter_checks.see(reading, before.reading if before else None)
        if active is None:
            self._follow_idle(reading, before)
            self.undeclared.see(timed)
            return
        self._take(supervisor.observe(active.state, active.rules, timed))
        if self._uncounted:
            self.undeclared.see(timed)
        self.count_rose_at = None

    def _note_halt(self) -> None:
        active = self.active_run
        if self.safety.order is not None and active is not None and active.rules.criteria.stop_is_failure:
            run_state = active.state
            if run_state.moving and not run_state.stop_ordered and run_state.standstill.expected_at is None:
                self.expect_stop()

    def _follow_idle(self, reading: Reading, before: TimedReading | None) -> None:
        mark = self.writer.last_mark
        if mark is not None and (reading.test != mark.test or reading.count < mark.value):
            self.writer.last_mark = None
        if before is not None and (
            reading.count > before.reading.count or reading.test != before.reading.test
        ):
            self.count_rose_at = self.writer.clock()

    def _lose_sight(self, silent: bool = False, away: bool = False) -> None:
        self.undeclared.lose_sight()
        # A log misses nothing, however long it could not be read.
        if (active := self.active_run) is not None and not active.rules.logged:
            self.change(supervisor.lose_sight(active.state, silent, away))
        elif active is not None and active.rules.criteria.stop_is_failure:
            self.change(supervisor.lose_log(active.state))

    def _count_good_read(self) -> None:
        if self._read_error is not None:
            self.writer.add_event("link_restored", f"{self.name} answers again.")
        self._failed_reads, self._read_error = 0, None

    def _count_failed_read(self, why: str) -> None:
        self._failed_reads += 1
        if (active := self.active_run) is not None and (active.rules.streamed or active.rules.logged):
            self._take(supervisor.accept_last(active.state, active.rules, self.writer.clock()))
        self._lose_sight(silent=True)
        if self._failed_reads == FAILED_READS_TO_LOSE_LINK:
            self.writer.add_event(
                "link_lost", f"{self.name} cannot be read. {why}", self.active_run is not None
            )
        if self._failed_reads >= FAILED_READS_TO_LOSE_LINK:
            self._read_error = self._read_error or why
