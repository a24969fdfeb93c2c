"""One rig at work: polls its machine, hands each reading to the supervisor, and shows where it stands."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from rig_agent import supervisor
from rig_agent.campaigns.survival import Survival
from rig_agent.drivers import Link
from rig_agent.drivers.contract import LinkError, Reading
from rig_agent.lab import RigSetup
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.rigs.commissioning import Commissioning, warning
from rig_agent.rigs.run_writer import RunWriter
from rig_agent.rigs.safety import SafetyMonitor
from rig_agent.rigs.to_messages import rig_state, telemetry
from rig_agent.rigs.undeclared import UndeclaredTests
from rig_agent.store.async_store import Store
from rig_agent.supervisor import RunState, Step, TimedReading
from rig_agent.supervisor.counter import LAG_SECONDS

MISSES = 3  # failed reads in a row that make a link lost
QUICK_LOOKS = 3  # readings taken without a pause while a verdict hangs on the next
ASLEEP_SECONDS = 5.0  # a poll this much overdue leaves a gap in which nobody watched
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
        show_seconds: float,
        on_ready: Callable[[], None] | None,
    ) -> None:
        self.rig, self.name = rig, rig.keys.name
        self.link: Link | None = None
        self.journal = RunWriter(store, self.name, self.show)
        self.undeclared = UndeclaredTests(self.journal)
        self.safety = SafetyMonitor(rig, self.journal)
        self.commissioning: Commissioning | None = None
        self.turn = asyncio.Lock()
        self.last: TimedReading | None = None
        self.rose: float | None = None  # when the count last rose with no run declared
        self.trouble: str | None = None  # why the machine cannot be read
        self.survival: Survival | None = None
        self._on_ready = on_ready
        self._cache, self._show_seconds = cache, show_seconds
        self._misses, self._read_at = 0, self.journal.clock()
        self._asleep = self.journal.timer.asleep
        self._shown: tuple[object, ...] = ()
        self._shown_at = 0.0
        self._was_ready = False

    @property
    def course(self) -> ActiveRun | None:
        return self.journal.course

    @property
    def running(self) -> bool:
        """Whether the machine, when last read, said that it runs."""
        return self.last is not None and self.last.reading.state == "running"

    @property
    def ready(self) -> bool:
        busy = ("running", "paused", "emergency_stop", "alarm")
        at_rest = self.last is not None and self.last.reading.state not in busy
        return self.course is None and self._misses == 0 and at_rest

    async def poll(self, phase: float) -> None:
        """Read the machine until cancelled. Nothing that it sends, or that goes wrong here, ends this."""
        hurried, period, beat = 0, self.rig.keys.poll_seconds, 0
        while True:
            async with self.turn:
                if not self._misses and not await self.safety.read_set_points():
                    self._lose_sight(silent=True)
                with suppress(LinkError):
                    await self.look()
                await self.safety.act(readable=not self._misses)
            course = self.course
            hangs = course is not None and course.watch.unconfirmed and not course.rules.reports_once
            hurried = hurried + 1 if (hangs or self.safety.in_a_hurry) and not self._misses else 0
            if 0 < hurried <= QUICK_LOOKS:
                await asyncio.sleep(0)
                continue
            if self.safety.order is not None and not self._misses:
                await asyncio.sleep(min(period, HALTING_SECONDS))
                continue
            # On the beat, a share `phase` into each period: rigs of one phase stay together for good.
            now = time.monotonic()
            beat = max(beat + 1, math.floor(now / period - phase) + 1)
            await asyncio.sleep((beat + phase) * period - now)

    async def look(self) -> TimedReading | None:
        """Follow what is new, and return the newest look; None if a log has no row yet. Raises LinkError."""
        try:
            await self._read()
        except LinkError as error:
            self._miss(str(error))
            raise
        except Exception as error:
            if self._misses == 0:
                log.exception("Following rig %s failed, and is tried again.", self.name)
            self._miss(f"A fault in woehler itself: {error!r}.")
            raise LinkError(repr(error)) from error
        else:
            if self.trouble is not None:
                self.journal.note("link_restored", f"{self.name} answers again.")
            self._misses, self.trouble = 0, None
        finally:
            self.show()
        return self.last

    def change(self, watch: RunState) -> None:
        self.journal.take(Step(watch))

    def show(self) -> None:
        """Post the rig's state if it has changed; for a count that has, only now and then."""
        course, attention = self.course, None
        if course is not None and course.watch.decided:
            # A result is committed before anything is told of it.
            stored = self.journal.stored
            course = stored if stored is not None and stored.watch.phase != course.watch.phase else course
        if self.trouble is not None:
            attention = f"No connection. {self.trouble}"
        elif course is None and self.running:
            attention = "The machine is running, but no run is declared on it, so its cycles are not counted."
        else:
            attention = self.undeclared.attention
        attention = " ".join(text for text in (self.safety.attention, attention) if text) or None
        offer = self.undeclared.offer
        watch = course and course.watch
        gist = (
            attention,
            offer,
            course and course.run.id,
            watch and (watch.phase, watch.attention),
            self.survival,
            self.commissioning,
        )
        now = time.monotonic()
        if gist != self._shown or (watch and watch.moving and now - self._shown_at >= self._show_seconds):
            self._shown, self._shown_at = gist, now
            state = rig_state(self.rig, course, self.survival, self.trouble is None, attention, offer)
            control = {"commissioning": self.commissioning, "warning": warning(self.rig, self.commissioning)}
            self._cache.post(state.model_copy(update=control))
        self._was_ready, was_ready = self.ready, self._was_ready
        if self._was_ready and not was_ready and self._on_ready is not None:
            self._on_ready()

    async def _read(self) -> None:
        assert self.link is not None and self.rig.profile is not None
        clock = self.journal.clock
        asked = clock()
        self._slept()
        if asked - self._read_at > self.rig.keys.poll_seconds + ASLEEP_SECONDS:
            self._lose_sight(away=True)
        readings = await self.link.driver.read()
        if (self._slept() or self._was_suspended(readings)) and not self.rig.profile.reports_once:
            asked = self._read_at = clock()
            readings = await self.link.driver.read()  # the first may be from before the sleep
        if self.rig.profile.protocol == "stream" and not self._misses:
            asked = min(asked, self._read_at)  # its lines have been coming in since the last read
        answered = self._read_at = clock()
        if (
            answered - asked > self.rig.keys.poll_seconds + ASLEEP_SECONDS
            and not self.rig.profile.reports_once
        ):
            self._lose_sight(away=self.rig.profile.protocol != "stream")  # a stream may just be slow
        for number, reading in enumerate(readings, 1):
            earlier = self.course
            self._follow(TimedReading(reading, asked, answered))
            self.safety.follow(reading, earlier)
            if number % ROWS_AT_ONCE == 0:
                await asyncio.sleep(0)
        if (course := self.course) is not None:
            self._take(supervisor.wait(course.watch, course.rules, answered, self.link.row_left_out))
        if self._uncounted:
            self.undeclared.wait(answered)
        if readings:
            self._cache.post(telemetry(self.name, self.course, readings[-1]))

    @property
    def _uncounted(self) -> bool:
        """Whether what the machine does belongs to no run, or to none yet."""
        course = self.course
        return course is None or course.watch.phase == "finished" or course.watch.count.upper == 0

    def _take(self, step: Step) -> None:
        assert self.course is not None
        if step.watch is not self.course.watch:
            self.journal.take(step)
            self.undeclared.follow_run(self.last)

    def _slept(self) -> bool:
        """Whether the computer has slept since this was last asked."""
        timer, before = self.journal.timer, self._asleep
        timer.now()
        self._asleep = timer.asleep
        if timer.asleep > before:
            self._lose_sight(away=True)
        return timer.asleep > before

    def _was_suspended(self, readings: Sequence[Reading]) -> bool:
        """If the time of day has jumped, and the counter with it, that time has really passed."""
        timer, last = self.journal.timer, self.last
        if (jump := timer.jump()) and last is not None:
            reach = self.rig.max_frequency * (timer.now() - last.asked + LAG_SECONDS)
            if not all(0 <= reading.count - last.reading.count <= reach for reading in readings):
                timer.set(timer.now() + jump)
                self._lose_sight(away=True)
                return True
        return False

    def _follow(self, look: TimedReading) -> None:
        course, before, self.last = self.course, self.last, look
        reading = look.reading
        if course is None:
            self._follow_idle(reading, before)
            self.undeclared.see(look)
            return
        self._take(supervisor.observe(course.watch, course.rules, look))
        if self._uncounted:
            self.undeclared.see(look)
        self.rose = None

    def _follow_idle(self, reading: Reading, before: TimedReading | None) -> None:
        mark = self.journal.last_mark
        if mark is not None and (reading.test != mark.test or reading.count < mark.value):
            self.journal.last_mark = None
        if before is not None and (
            reading.count > before.reading.count or reading.test != before.reading.test
        ):
            self.rose = self.journal.clock()

    def _lose_sight(self, silent: bool = False, away: bool = False) -> None:
        self.undeclared.lose_sight()
        # A log misses nothing, however long it could not be read.
        if (course := self.course) is not None and not course.rules.logged:
            self.change(supervisor.lose_sight(course.watch, silent, away))

    def _miss(self, why: str) -> None:
        self._misses += 1
        if (course := self.course) is not None and (course.rules.streamed or course.rules.logged):
            self._take(supervisor.believe_last(course.watch, course.rules, self.journal.clock()))
        self._lose_sight(silent=True)
        if self._misses == MISSES:
            self.journal.note("link_lost", f"{self.name} cannot be read. {why}", self.course is not None)
        if self._misses >= MISSES:
            self.trouble = self.trouble or why
