"""One simulated machine as a test or a person handles it: its address, its panel and its faults."""

import contextlib
import math
import time
from dataclasses import replace

from fatigue_core.errors import InputError
from fatigue_core.runs import stress_extremes
from simulators.faults import FAULTS, REPLY_FAULTS, MachineLink, WriteFault
from simulators.ledger import TrueRun
from simulators.machine import COUNTER_SPAN, Job, Movement, RefusedError
from simulators.transports import ALL_TRANSPORTS
from simulators.wire.ports import ServedPort

STRAY_FACTOR = 1.1
PANEL_FACTOR = 1.5


def check_fault(name: str, seconds: float | None) -> None:
    if name not in FAULTS:
        raise InputError(f"There is no fault {name!r}. Choose one of {', '.join(FAULTS)}.")
    if seconds is not None and not 0 <= seconds < math.inf:
        raise InputError(f"A fault cannot last {seconds!r} seconds. Give zero or more.")


class SimulatedRig:
    """One virtual machine behind its port, with what a technician can do to it."""

    def __init__(self, kind: str, transport: str, link: MachineLink, port: ServedPort, unit: int = 1) -> None:
        self.kind, self.transport, self.port = kind, transport, port
        self.name = link.machine.name
        self.frequency = link.machine.traits.frequency
        self.profile = ALL_TRANSPORTS[transport].profile
        self.controllable = ALL_TRANSPORTS[transport].controllable
        self._vanished = self._returning = False
        self._link, self._machine, self._unit = link, link.machine, unit
        self._halted = False
        self._clear_at = math.inf
        self._restart = True
        self._panel_change: tuple[float, float] | None = None  # the amplitude before it, and after

    @property
    def url(self) -> str:
        return self.port.url if self._unit == 1 else f"{self.port.url}?unit={self._unit}"

    @property
    def state(self) -> str:
        """stopped, running, paused, tripped, count_reached, emergency_stop, oil_alarm or power_cut."""
        self._machine.advance()
        memory = self._machine.memory
        return memory.interlocks[0] if memory.interlocks else memory.motion

    @property
    def cycles(self) -> int:
        """The true count of the present or the last run."""
        self._machine.advance()
        run = self._machine.run
        return run.cycles if run else 0

    @property
    def runs(self) -> list[TrueRun]:
        """The truth of this machine's runs, in the order started."""
        self._machine.advance()
        return [replace(run) for run in self._machine.ledger.runs if run.rig == self.name]

    @property
    def job(self) -> Job:
        """The set-points, as the machine's own display shows them."""
        return self._machine.memory.job

    @property
    def movements(self) -> list[Movement]:
        """When it really ran, and with which set-points."""
        self._machine.advance()
        return [replace(movement) for movement in self._machine.movements]

    @property
    def commands(self) -> list[str]:
        """The commands that its controller has noticed, whether or not it then obeyed."""
        return list(self._link.plc.noticed)

    @property
    def pressed(self) -> set[str]:
        """The command coils that are on."""
        return set(self._link.plc.coils)

    @property
    def faulted(self) -> bool:
        """Whether a lasting fault is waiting for its time to be up."""
        return math.isfinite(self._clear_at)

    def start_by_hand(
        self,
        specimen: str,
        stress_range: float,
        stress_ratio: float = 0.1,
        stop_cycles: float = 10**7,
        counter: int = 0,
    ) -> None:
        """Clamp a specimen and start it at the machine's own panel, with the counter showing `counter`."""
        if not (0 < stress_range < 1e5 and 0 <= stop_cycles < COUNTER_SPAN and stress_ratio != 1):
            raise InputError("Give a stress range above zero, in MPa, and a stopping count below 2^32.")
        low, high = stress_extremes(stress_range, stress_ratio)
        per_stress = self._machine.ledger.area / 2000.0
        self._machine.set_job(
            Job(specimen, (high + low) * per_stress, stress_range * per_stress, int(stop_cycles))
        )
        self._machine.zero(counter)
        self._machine.start()

    def set_by_hand(
        self, amplitude: float | None = None, static: float | None = None, stop_cycles: int | None = None
    ) -> None:
        """Change set-points at the panel, in kN and cycles, even while the machine runs."""
        if not (
            0 <= (amplitude or 0) < 1e6 and abs(static or 0) < 1e6 and 0 <= (stop_cycles or 0) < COUNTER_SPAN
        ):
            raise InputError("Give forces below a million kN, and a stopping count below 2^32.")
        if amplitude == 0 and self.state == "running":
            raise InputError(f"{self.name} is running, and needs an amplitude. Stop it first.")
        changes = {"amplitude": amplitude, "static": static, "stop_cycles": stop_cycles}
        self._machine.change_job(**{name: value for name, value in changes.items() if value is not None})

    def fail_write(self, code: int, takes_effect: bool, after: int = 0) -> None:
        """Let `after` more writes pass, and answer the next with this Modbus exception, or with no line."""
        self._link.write_faults.extend([*[None] * after, WriteFault(code, takes_effect)])

    def stop_by_hand(self) -> None:
        self._halted = False
        self._machine.stop()

    def resume_by_hand(self) -> None:
        self._machine.start()

    def run_cycles(self, cycles: int) -> None:
        """Move a running machine on by so many cycles at once."""
        self._machine.advance()
        (self._machine.shaft or self._machine).run_cycles(cycles)

    def fault(
        self, name: str, seconds: float | None = None, restart: bool = True, delay: float = 1.5
    ) -> None:
        """Cause one of FAULTS, for `seconds` or else until `clear`. A reply fault without them strikes once.

        `restart` is whether someone restarts a machine that it has halted. `delay` is that of `late`.
        """
        check_fault(name, seconds)
        machine = self._machine
        if name in REPLY_FAULTS:
            self._link.delay = delay
            self._link.arm(name, seconds)
            return
        if name == "half_open":
            self.port.half_open()
            return
        was_running = self.state == "running"
        match name:
            case "emergency_stop" | "oil_alarm" | "power_cut":
                machine.interlock(name)
            case "pause":
                machine.pause()
            case "stray_load":
                machine.stray(STRAY_FACTOR)
            case "panel_change" if self._panel_change is None:
                self._panel_change = (self.job.amplitude, PANEL_FACTOR * self.job.amplitude)
                machine.change_job(amplitude=self._panel_change[1])
            case "ignored_commands":
                self._link.plc.ignores_commands = True
            case "cable_out":
                self._link.cable_out = True
            case "vanish":
                self._vanished, self._returning = True, False
                self.port.vanish()
        self._halted |= was_running and machine.memory.motion in ("stopped", "paused")
        self._clear_at = math.inf if seconds is None else time.monotonic() + seconds
        self._restart &= restart

    def clear(self, restart: bool = True) -> None:
        """End all faults. A port that has vanished is back at the lab's next tick."""
        machine = self._machine
        self._clear_at, self._returning, self._link.cable_out = math.inf, self._vanished, False
        self._link.disarm()
        self._link.plc.ignores_commands = False
        if self._panel_change is not None and self.job.amplitude == self._panel_change[1]:
            machine.change_job(amplitude=self._panel_change[0])
        self._panel_change = None
        machine.release()
        machine.stray(1.0)
        if restart and self._halted and machine.run is not None and machine.run.outcome is None:
            with contextlib.suppress(RefusedError):  # the specimen has gone elsewhere meanwhile
                machine.start()
        self._halted, self._restart = False, True

    async def tick(self) -> None:
        self._machine.advance()
        if time.monotonic() >= self._clear_at:
            self.clear(self._restart)
        if self._returning:
            with contextlib.suppress(InputError):  # a passing connection has the port's number: try again
                await self.port.open()
                self._vanished = self._returning = False

    def close(self) -> None:
        self._link.close()
        self.port.close()
