"""One rig at work: polls its machine, hands each reading to the supervisor, and shows where it stands."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from rig_agent import supervisor
from rig_agent.agent.course import Course
from rig_agent.agent.journal import Journal
from rig_agent.agent.showing import rig_state, telemetry
from rig_agent.agent.survival import Survival
from rig_agent.agent.undeclared import UndeclaredTests
from rig_agent.drivers import Link
from rig_agent.drivers.contract import ControlError, LinkError, Reading
from rig_agent.lab import RigSetup
from rig_agent.live.board import AgentBoard
from rig_agent.store.keeper import Store
from rig_agent.supervisor import Look, Step, Watch
from rig_agent.supervisor.counter import LAG_SECONDS
from rig_agent.supervisor.verdicts import reached

MISSES = 3  # failed reads in a row that make a link lost
QUICK_LOOKS = 3  # readings taken without a pause while a verdict hangs on the next
ASLEEP_SECONDS = 5.0  # a poll this much overdue leaves a gap in which nobody watched
ROWS_AT_ONCE = 200

log = logging.getLogger(__name__)


class Station:
    """Whoever holds `turn` has the machine and the run to itself. A manual rig has no `link`."""

    def __init__(self, rig: RigSetup, store: Store, board: AgentBoard, show_seconds: float) -> None:
        self.rig, self.name = rig, rig.keys.name
        self.link: Link | None = None
        self.journal = Journal(store, self.name, self.show)
        self.undeclared = UndeclaredTests(self.journal)
        self.turn = asyncio.Lock()
        self.last: Look | None = None
        self.rose: float | None = None  # when the count last rose with no run declared
        self.trouble: str | None = None  # why the machine cannot be read
        self.survival: Survival | None = None
        self.on_ready: Callable[[], None] = lambda: None  # called when it can take a run again
        self._board, self._show_seconds = board, show_seconds
        self._misses, self._read_at = 0, self.journal.clock()
        self._asleep = self.journal.timer.asleep
        self._halt_due = self._halt_failed = False
        self._shown: tuple[object, ...] = ()
        self._shown_at = 0.0
        self._was_ready = False

    @property
    def course(self) -> Course | None:
        return self.journal.course

    @property
    def running(self) -> bool:
        """Whether the machine, when last read, said that it runs."""
        return self.last is not None and self.last.reading.state == "running"

    @property
    def ready(self) -> bool:
        at_rest = self.last is not None and self.last.reading.state not in (
            "running",
            "emergency_stop",
            "alarm",
        )
        return self.course is None and self._misses == 0 and at_rest

    async def poll(self, phase: float) -> None:
        """Read the machine until cancelled. Nothing that it sends, or that goes wrong here, ends this."""
        hurried, period, beat = 0, self.rig.keys.poll_seconds, 0
        while True:
            async with self.turn:
                with suppress(LinkError):
                    await self.look()
                    await self._halt_if_due()
            course = self.course
            hangs = course is not None and course.watch.unconfirmed and not course.rules.reports_once
            hurried = hurried + 1 if hangs and not self._misses else 0
            if 0 < hurried <= QUICK_LOOKS:
                await asyncio.sleep(0)
                continue
            # On the beat, a share `phase` into each period: rigs of one phase stay together for good.
            now = time.monotonic()
            beat = max(beat + 1, math.floor(now / period - phase) + 1)
            await asyncio.sleep((beat + phase) * period - now)

    async def look(self) -> Look | None:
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

    def change(self, watch: Watch) -> None:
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
        offer = self.undeclared.offer
        watch = course and course.watch
        gist = (
            attention,
            offer,
            course and course.run.id,
            watch and (watch.phase, watch.attention),
            self.survival,
        )
        now = time.monotonic()
        if gist != self._shown or (watch and watch.moving and now - self._shown_at >= self._show_seconds):
            self._shown, self._shown_at = gist, now
            self._board.post(
                rig_state(self.rig, course, self.survival, self.trouble is None, attention, offer)
            )
        self._was_ready, was_ready = self.ready, self._was_ready
        if self._was_ready and not was_ready:
            self.on_ready()

    async def _read(self) -> None:
        assert self.link is not None and self.rig.profile is not None
        clock = self.journal.clock
        asked = clock()
        self._slept()
        if asked - self._read_at > self.rig.keys.poll_seconds + ASLEEP_SECONDS:
            self._lose_sight()
        readings = await self.link.driver.read()
        if (self._slept() or self._was_suspended(readings)) and not self.rig.profile.reports_once:
            asked = self._read_at = clock()
            readings = await self.link.driver.read()  # the first may be from before the sleep
        if self.rig.profile.protocol == "stream" and not self._misses:
            asked = min(asked, self._read_at)  # its lines have been coming in since the last read
        answered = self._read_at = clock()
        if answered - asked > self.rig.keys.poll_seconds + ASLEEP_SECONDS:
            self._lose_sight()
        if (
            readings
            and self.rig.profile.reports_once
            and self.last
            and asked - self.last.answered > ASLEEP_SECONDS
        ):
            self._lose_sight()  # its lines may have been lost
        for number, reading in enumerate(readings, 1):
            self._follow(Look(reading, asked, answered))
            if number % ROWS_AT_ONCE == 0:
                await asyncio.sleep(0)
        if (course := self.course) is not None:
            self._take(supervisor.wait(course.watch, course.rules, answered, self.link.row_left_out))
        if self._uncounted:
            self.undeclared.wait(answered)
        if readings:
            self._board.post(telemetry(self.name, self.course, readings[-1]))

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

    def _follow(self, look: Look) -> None:
        course, before, self.last = self.course, self.last, look
        reading = look.reading
        if reading.state != "running" or (before is not None and before.reading.test != reading.test):
            self._halt_due = False
        if course is None:
            self._follow_idle(reading, before)
            self.undeclared.see(look)
            return
        step = supervisor.observe(course.watch, course.rules, look)
        watch = step.watch
        if self.rig.keys.control and reading.state == "running":
            cracked = watch.signals.beyond >= course.rules.criteria.confirm_readings
            if cracked and watch.decided and not course.watch.decided:
                self._halt_due = True
            elif watch.moving and "stop_count_passed" in watch.told and reached(watch.count, course.rules):
                self._halt_due = True
                step = replace(step, watch=supervisor.order_stop(watch))
        self._take(step)
        if self._uncounted:
            self.undeclared.see(look)
        self.rose = None

    def _follow_idle(self, reading: Reading, before: Look | None) -> None:
        mark = self.journal.last_mark
        if mark is not None and (reading.test != mark.test or reading.count < mark.value):
            self.journal.last_mark = None
        if before is not None and (
            reading.count > before.reading.count or reading.test != before.reading.test
        ):
            self.rose = self.journal.clock()

    async def _halt_if_due(self) -> None:
        """A machine that runs on with a cracked specimen, or past its stopping count, is halted."""
        if not self._halt_due or self.link is None or self.link.controller is None:
            self._halt_failed = False
            return
        controller, course = self.link.controller, self.course
        try:
            await (controller.pause if course and course.watch.phase == "doubtful" else controller.stop)()
        except (LinkError, ControlError) as error:
            if not self._halt_failed:
                text = f"{self.name} could not be halted: {error} Stop it at its panel."
                self.journal.note("command_failed", text, True)
            self._halt_failed = True

    def _lose_sight(self, silent: bool = False, away: bool = False) -> None:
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
