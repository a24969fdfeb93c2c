"""A fatigue machine's controller. Time moves on only when it is read, so an idle one costs nothing."""

import math
import random
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from fatigue_core.errors import InputError
from simulators.ledger import Ledger, TrueRun
from simulators.pace import Pace
from simulators.sensors import FRACTURE_SHARE, MachineTraits, SensorValues, crack_size, measure
from simulators.specimen import RemainingLife

Motion = Literal["stopped", "running", "paused", "tripped", "count_reached"]
Interlock = Literal["emergency_stop", "oil_alarm", "power_cut"]

COUNTER_SPAN = 2**32
MOVEMENTS_KEPT = 10_000
ENDLESS_RUN = 1e7  # cycles by which a run with neither a limit nor a failure ahead is paced


class RefusedError(InputError):
    """The machine will not do that in its present state."""


@dataclass(frozen=True)
class Job:
    """The set-points. Forces are in kN; `stop_cycles` 0 is no limit."""

    specimen: str = ""
    static: float = 0.0
    amplitude: float = 0.0
    stop_cycles: int = 0


@dataclass
class MachineMemory:
    """All that a machine must remember to be the same after a restart of the simulator."""

    job: Job
    motion: Motion = "stopped"
    interlocks: tuple[Interlock, ...] = ()
    counter: int = 0
    counter_offset: int = 0
    test: int = 0
    run: int | None = None  # index in the ledger
    run_test: int = 0  # the test number under which that run last ran
    run_length: float = 0.0
    since_start: int = 0
    load_factor: float = 1.0
    power_ups: int = 1


@dataclass(frozen=True)
class Display:
    """All that a machine reports."""

    motion: Motion
    interlocks: tuple[Interlock, ...]
    counter: int
    test: int
    signals: SensorValues
    power_ups: int = 0  # 0: not reported


@dataclass
class Movement:
    """A stretch of running with one set of set-points, between two times of `time.monotonic`.

    `cause` is `command` for a start over the wire, and `panel` for a start or a change by hand.
    """

    job: Job
    cause: Literal["command", "panel"]
    began: float
    ended: float | None = None


class Drive(Protocol):
    def advance(self) -> None: ...

    def run_cycles(self, cycles: int) -> None: ...


class Machine:
    """`on_change` is called after each change of state, and before a count beyond `covered` is shown."""

    def __init__(
        self,
        name: str,
        traits: MachineTraits,
        ledger: Ledger,
        pace: Pace,
        trips: bool = True,
        memory: MachineMemory | None = None,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        self.name, self.traits, self.ledger, self.pace, self.trips = name, traits, ledger, pace, trips
        self.memory = memory or MachineMemory(Job())
        self.covered = math.inf
        self.movements: deque[Movement] = deque(maxlen=MOVEMENTS_KEPT)
        self.tells_power_ups = True
        self.on_halt: Callable[[Display], None] | None = None  # given the last cycle's display
        self.shaft: Drive | None = None  # of a station: what turns it, together with the others
        self.unclamped = False
        self._on_change = on_change
        self._noise = random.Random(f"{ledger.seed}/{name}/noise")
        self._advanced_at = time.monotonic()
        self._part_cycle = 0.0
        self._remaining = RemainingLife(math.inf, math.inf)
        if self.running:
            ledger.under_load.add(self.memory.job.specimen)
            self._update_remaining_life()

    @property
    def running(self) -> bool:
        return self.memory.motion == "running"

    @property
    def run(self) -> TrueRun | None:
        return None if self.memory.run is None else self.ledger.runs[self.memory.run]

    @property
    def cycles_per_second(self) -> float:
        return self.pace.cycles_per_second(self.traits.frequency, self.memory.run_length) * self.running

    def display(self) -> Display:
        self.advance()
        return self._display()

    def _display(self) -> Display:
        memory, signals = self.memory, SensorValues()
        if self.running:
            crack = crack_size(self._remaining.life, self._remaining.left)
            amplitude = memory.job.amplitude * memory.load_factor
            signals = measure(
                self.traits, memory.job.static, amplitude, memory.since_start, crack, self._noise
            )
        counter = (memory.counter + memory.counter_offset) % COUNTER_SPAN
        power_ups = memory.power_ups * self.tells_power_ups
        return Display(memory.motion, memory.interlocks, counter, memory.test, signals, power_ups)

    def advance(self) -> None:
        if self.shaft is not None:
            self.shaft.advance()
            return
        now = time.monotonic()
        due = self._part_cycle + (now - self._advanced_at) * self.cycles_per_second
        self._advanced_at, self._part_cycle = now, due % 1.0
        self.run_cycles(int(due))

    def run_cycles(self, cycles: int) -> None:
        """Run so many cycles, or fewer if the machine stops first."""
        memory, run = self.memory, self.run
        if not self.running or run is None or cycles <= 0:
            return
        cycles = int(min(cycles, self._to_break(), self._to_limit()))
        specimen = self.ledger.specimen(run.specimen)
        specimen.load(self._stress_range(memory.load_factor), cycles)
        self._remaining = RemainingLife(self._remaining.life, self._remaining.left - cycles)
        specimen.broken |= self._remaining.left <= 0
        run.cycles += cycles
        memory.counter += cycles
        memory.since_start += cycles
        self.covered -= cycles
        if self._to_break() <= 0:
            self._halt("tripped" if self.trips else "stopped", "failure")
        elif self._to_limit() <= 0:
            self._halt("count_reached", "runout")
        elif self.covered < 0:
            self._on_change()

    def set_job(self, job: Job) -> None:
        self._refuse_while_running()
        if not (math.isfinite(job.static) and 0 <= job.amplitude < 1e6 and job.stop_cycles >= 0):
            raise RefusedError(f"{self.name} cannot take these set-points. Check the load and the count.")
        self.memory.job = job
        self._on_change()

    def change_job(self, **changes: float) -> None:
        """Change set-points at the panel, which also works while it runs."""
        self.advance()
        self.memory.job = replace(self.memory.job, **changes)  # type: ignore[arg-type]
        if self.running:
            self._end_movement()
            self.movements.append(Movement(self.memory.job, "panel", time.monotonic()))
            self._update_remaining_life()
        self._on_change()

    def zero(self, counter: int = 0) -> None:
        """Begin a new test, with the counter showing `counter`."""
        self._refuse_while_running()
        memory = self.memory
        memory.motion, memory.counter, memory.counter_offset = "stopped", 0, counter
        memory.test += 1
        self._on_change()

    def start(self, cause: Literal["command", "panel"] = "panel") -> None:
        self.advance()
        memory, job = self.memory, self.memory.job
        if self.running:
            return
        if obstacle := self._obstacle():
            raise RefusedError(f"{self.name} cannot start: {obstacle}.")
        run, stress_range = self.run, round(self._stress_range(), 3)
        same = run is not None and (run.specimen, run.stress_range) == (job.specimen, stress_range)
        carries_on = run is not None and same and (run.outcome is None or memory.run_test == memory.test)
        if run is not None and carries_on:
            run.outcome = None
        else:
            self._close("suspended")
            memory.run = len(self.ledger.runs)
            self.ledger.runs.append(TrueRun(self.name, job.specimen, stress_range))
        memory.motion, memory.since_start, memory.run_test = "running", 0, memory.test
        self.unclamped = False
        self.ledger.under_load.add(job.specimen)
        self.movements.append(Movement(job, cause, time.monotonic()))
        self._update_remaining_life()
        if not carries_on:
            length = min(self._to_break(), self._to_limit())
            memory.run_length = ENDLESS_RUN if length > COUNTER_SPAN else length
        self._on_change()

    def pause(self) -> None:
        self.advance()
        if self.running:
            self._halt("paused")

    def stop(self) -> None:
        self.advance()
        self.unclamped = True
        if self.memory.motion not in ("tripped", "count_reached"):
            self._halt("stopped", "suspended")

    def interlock(self, cause: Interlock) -> None:
        self.advance()
        memory = self.memory
        memory.interlocks = tuple(sorted({*memory.interlocks, cause}))
        if cause == "power_cut":
            memory.counter = memory.counter_offset = 0
            memory.power_ups += 1
        self._halt("stopped" if self.running or cause == "power_cut" else memory.motion)

    def release(self) -> None:
        self.memory.interlocks = ()
        self._on_change()

    def stray(self, load_factor: float) -> None:
        """Apply this multiple of the amplitude that was set."""
        self.advance()
        self.memory.load_factor = load_factor
        if self.running:
            self._update_remaining_life()
        self._on_change()

    def _obstacle(self) -> str | None:
        memory, job = self.memory, self.memory.job
        if memory.interlocks:
            return f"{memory.interlocks[0]} is not cleared"
        if not job.specimen or self._stress_range() <= 0:
            return "it has no specimen or no load"
        if self.ledger.specimen(job.specimen).broken:
            return "the specimen is broken"
        if job.specimen in self.ledger.under_load:
            return "the specimen is in another machine"
        return "its cycle limit is reached" if self._to_limit() <= 0 else None

    def _refuse_while_running(self) -> None:
        self.advance()
        if self.running:
            raise RefusedError(f"{self.name} is running. Stop it first.")

    def _stress_range(self, load_factor: float = 1.0) -> float:
        return 2000.0 * self.memory.job.amplitude * load_factor / self.ledger.area

    def _update_remaining_life(self) -> None:
        specimen = self.ledger.specimen(self.memory.job.specimen)
        self._remaining = specimen.outlook(self._stress_range(self.memory.load_factor))
        if (run := self.run) and not specimen.broken:
            run.life = None if math.isinf(self._remaining.left) else run.cycles + int(self._remaining.left)

    def _to_break(self) -> float:
        if self.trips or math.isinf(self._remaining.life):
            return self._remaining.left
        return self._remaining.left + math.ceil(FRACTURE_SHARE * self._remaining.life)

    def _to_limit(self) -> float:
        limit = self.memory.job.stop_cycles
        return limit - self.memory.counter if limit else math.inf

    def _halt(self, motion: Motion, outcome: Literal["failure", "runout", "suspended"] | None = None) -> None:
        if self.running:
            self._end_movement()
            self.ledger.under_load.discard(self.memory.job.specimen)
            if self.on_halt:
                self.on_halt(self._display())
        self.memory.motion = motion
        if outcome:
            self._close(outcome)
        self._on_change()

    def _end_movement(self) -> None:
        if self.movements and self.movements[-1].ended is None:
            self.movements[-1].ended = time.monotonic()

    def _close(self, outcome: Literal["failure", "runout", "suspended"]) -> None:
        if (run := self.run) and run.outcome is None:
            run.outcome = "failure" if self.ledger.specimen(run.specimen).broken else outcome
