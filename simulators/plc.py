"""How commands reach a machine: at once, or through a PLC that reads its inputs once a scan."""

import asyncio
import time
from collections import deque
from contextlib import suppress

from simulators.machine import Machine, RefusedError

COMMANDS = ("zero", "start", "pause", "stop")
COMMANDS_KEPT = 10_000


class Plc:
    """With a scan time, a coil acts when a scan finds it on and the scan before found it off. Of the
    commands written to the register or the line within one scan, the last alone is seen. A refusal is silent.
    """

    def __init__(self, machine: Machine, scan_seconds: float) -> None:
        self.coils: set[str] = set()
        self.noticed: deque[str] = deque(maxlen=COMMANDS_KEPT)
        self.ignores_commands = False
        self._machine, self._scan_seconds = machine, scan_seconds
        self._scanned: set[str] = set()
        self._command: str | None = None
        self._timer: asyncio.TimerHandle | None = None

    def set_coil(self, name: str, on: bool) -> None:
        if not self._scan_seconds:
            self.set_command(name if on else None)
            return
        self.coils = self.coils | {name} if on else self.coils - {name}
        self._await_scan()

    def set_command(self, name: str | None) -> None:
        if self._scan_seconds:
            self._command = name
            self._await_scan()
        elif name is not None:
            self._execute(name)

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _await_scan(self) -> None:
        # Scans have a fixed period, but only those that find something new need to run.
        if self._timer is None:
            wait = self._scan_seconds - time.monotonic() % self._scan_seconds
            self._timer = asyncio.get_running_loop().call_later(wait, self._scan)

    def _scan(self) -> None:
        due = (self.coils - self._scanned) | {self._command}
        self._scanned, self._command, self._timer = set(self.coils), None, None
        for name in COMMANDS:
            if name in due:
                with suppress(RefusedError):
                    self._execute(name)

    def _execute(self, name: str) -> None:
        self.noticed.append(name)
        if self.ignores_commands:
            return
        if name == "start":
            self._machine.start("command")
        else:
            getattr(self._machine, name)()
