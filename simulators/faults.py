"""The faults on offer, and those of them that act between a machine and whoever reads it."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from simulators.machine import COUNTER_SPAN, Display, Machine
from simulators.plc import Plc

FAULTS = {
    "emergency_stop": "the machine stops and will not start",
    "oil_alarm": "the machine stops and will not start",
    "pause": "someone pauses the machine",
    "power_cut": "the machine stops and is silent; it comes back with its counter at zero",
    "stray_load": "the machine applies 10 % more amplitude than is set",
    "panel_change": "someone sets half as much amplitude again at the panel, and later sets it back",
    "ignored_commands": "commands are acknowledged, and nothing happens",
    "write_refused": "a write has no effect, and gets Modbus exception 5, 6, 10 or 11, or no reply line",
    "write_unconfirmed": "a write has effect, and gets the same answer",
    "cable_out": "nothing gets through, while the machine runs on",
    "half_open": "open connections stop answering permanently; new ones work",
    "vanish": "the serial port, the socket or the log folder disappears",
    "late": "a reply comes after the reader has given up",
    "short": "a reply or a row is cut off",
    "garbled": "a reply or a row is corrupted",
    "echo": "the request comes back before the reply, or earlier MQTT messages come again",
    "wild_count": "one count is far from the truth",
    "wild_signal": "one frequency and displacement look like a broken specimen",
    "bad_status": "OPC UA values come as zeros, with a bad or uncertain status",
    "rotate": "the log file is renamed and carries on in a new one",
    "truncate": "the log file is emptied and carries on",
}
REPLY_FAULTS: tuple[str, ...] = (
    "late",
    "short",
    "garbled",
    "echo",
    "wild_count",
    "wild_signal",
    "rotate",
    "truncate",
)
REPLY_FAULTS += ("write_refused", "write_unconfirmed", "bad_status")
UNCERTAIN_EXCEPTIONS = (5, 6, 10, 11)

SendBytes = Callable[[bytes], None]
Garble = Callable[[bytes, random.Random], bytes]


def flip_a_bit(message: bytes, rng: random.Random) -> bytes:
    at = rng.randrange(len(message))
    return message[:at] + bytes([message[at] ^ 1 << rng.randrange(8)]) + message[at + 1 :]


@dataclass(frozen=True)
class WriteFault:
    """The Modbus exception that answers a write, and whether the write has effect all the same."""

    code: int
    takes_effect: bool


class MachineLink:
    """A machine's side of its connection, where the faults of replies and writes are applied."""

    def __init__(self, machine: Machine, scan_seconds: float = 0.0) -> None:
        self.machine = machine
        self.plc = Plc(machine, scan_seconds)
        self.write_faults: deque[WriteFault | None] = deque()  # for the next writes, in turn
        self.cable_out = False
        self.delay = 1.5
        self.rng = random.Random(f"{machine.ledger.seed}/{machine.name}/faults")
        self._armed: dict[str, float | None] = {}
        self._queue: deque[tuple[bytes, SendBytes]] = deque()
        self._timer: asyncio.TimerHandle | None = None

    @property
    def silent(self) -> bool:
        return self.cable_out or "power_cut" in self.machine.memory.interlocks

    def arm(self, fault: str, seconds: float | None) -> None:
        """Apply a fault to the next reply, or all replies for so many seconds."""
        self._armed[fault] = None if seconds is None else time.monotonic() + seconds

    def disarm(self) -> None:
        self._armed.clear()
        self.write_faults.clear()

    def write_fault(self) -> WriteFault | None:
        """What goes wrong with the write that has just come."""
        if self.write_faults:
            return self.write_faults.popleft()
        for fault, takes_effect in (("write_refused", False), ("write_unconfirmed", True)):
            if self.triggers(fault):
                return WriteFault(self.rng.choice(UNCERTAIN_EXCEPTIONS), takes_effect)
        return None

    def triggers(self, fault: str) -> bool:
        if fault not in self._armed:
            return False
        until = self._armed[fault]
        if until is None or time.monotonic() > until:
            del self._armed[fault]
        return until is None or time.monotonic() <= until

    def display(self, with_count: bool = True, with_signals: bool = True) -> Display:
        """The machine's display; an outlier waits for a reply that holds it."""
        display = self.machine.display()
        if with_count and self.triggers("wild_count"):
            wild = display.counter + self.rng.randrange(COUNTER_SPAN // 8, COUNTER_SPAN // 2)
            display = replace(display, counter=wild % COUNTER_SPAN)
        if with_signals and self.triggers("wild_signal"):
            true = display.signals
            travel = true.displacement_max - true.displacement_min
            signals = replace(
                true, frequency=true.frequency / 2, displacement_max=true.displacement_max + 3 * travel
            )
            display = replace(display, signals=signals)
        return display

    def reply(self, request: bytes, reply: bytes, send: SendBytes, garble: Garble) -> None:
        """Send a reply through the armed faults. Replies leave in order, so a late one holds up the rest."""
        if self.triggers("garbled"):
            reply = garble(reply, self.rng)
        if self.triggers("short"):
            reply = reply[: self.rng.randrange(1, max(len(reply) - 1, 2))]
        if self.triggers("echo"):
            send(request)
        if self._timer is None and self.triggers("late"):
            self._timer = asyncio.get_running_loop().call_later(self.delay, self._release)
        if self._timer is None:
            send(reply)
        else:
            self._queue.append((reply, send))

    def close(self) -> None:
        self.plc.close()
        if self._timer is not None:
            self._timer.cancel()

    def _release(self) -> None:
        # One at a time, as from a busy controller: that is what puts a careless reader one reply behind.
        reply, send = self._queue.popleft()
        if not self.silent:
            send(reply)
        self._timer = asyncio.get_running_loop().call_later(0.005, self._release) if self._queue else None
