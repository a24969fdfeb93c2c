"""A lab of simulated machines that share one batch of specimens."""

import asyncio
import contextlib
import math
import re
import tempfile
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Self

from fatigue_core.errors import InputError
from fatigue_core.field import WeibullField
from simulators.faults import MachineLink
from simulators.ledger import Ledger, TrueRun
from simulators.machine import Machine
from simulators.pace import Pace
from simulators.rig import SimulatedRig
from simulators.sensors import BUILDS
from simulators.state_files import StateFiles
from simulators.transports import ALL_TRANSPORTS, USUAL_TRANSPORT
from simulators.wire.modbus import ModbusProtocol
from simulators.wire.ports import ServedPort, WireProtocol
from simulators.wire.stations import StationsProtocol

MATERIAL = WeibullField(B=2.94, C=4.029, a=12.83, b=1.68, c=2.30)
"""Butt welds in S690QL (Toasa Caiza, KIT, 2019): a median range of 193 MPa at 2e6 cycles."""

AREA = math.pi * 4.0**2
"""mm² of a round specimen of 8 mm."""

TICK_SECONDS = 0.05
REAL_TIME = Pace()


class Lab:
    """Serves its rigs for as long as its `async with` lasts.

    With a `state_file`, rigs added under the same names are as they were. The `truth_file` is written
    before the end of a run can be seen on the wire. `folder` holds the serial ports and the logs.
    """

    def __init__(
        self,
        field: WeibullField = MATERIAL,
        seed: int = 0,
        area: float = AREA,
        pace: Pace = REAL_TIME,
        state_file: Path | None = None,
        truth_file: Path | None = None,
        folder: Path | None = None,
    ) -> None:
        if not 0 < area < math.inf:
            raise InputError(f"area is {area!r}. Give the specimens' section in mm², above zero.")
        self.field, self.area, self.pace = field, area, pace
        self.rigs: dict[str, SimulatedRig] = {}
        self._ledger = Ledger(field, seed, area)
        self._files = StateFiles(self._ledger, state_file, truth_file)
        self._folder = folder
        self._protocols: dict[ServedPort, WireProtocol | None] = {}
        self._exits = contextlib.ExitStack()

    async def __aenter__(self) -> Self:
        self._files.load()
        self._files.save()
        self._ticker = asyncio.create_task(self._tick())
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._ticker.cancel()
        with self._exits:
            await asyncio.wait([self._ticker])
            for rig in self.rigs.values():
                rig.close()
            await asyncio.sleep(0)  # lets the aborted sockets close
        if not self._ticker.cancelled():
            self._ticker.result()

    async def serve_forever(self) -> None:
        """Wait until cancelled, or raise what has stopped the lab's clock."""
        await asyncio.shield(self._ticker)

    async def add(
        self,
        name: str,
        kind: str = "resonance",
        transport: str | None = None,
        port: int = 0,
        frequency: float | None = None,
        trips: bool = True,
        beside: SimulatedRig | None = None,
        scan_seconds: float = 0.0,
        tells_power_ups: bool = True,
    ) -> SimulatedRig:
        """Serve another machine. `beside` makes it the next unit on that rig's Modbus line, or station.

        With `scan_seconds` it reads its commands only so often, as a PLC does; otherwise it acts at once.
        """
        if not 0 <= scan_seconds <= 10:
            raise InputError(f"A scan cannot take {scan_seconds!r} seconds. Give 0 to 10.")
        if name in self.rigs or not re.fullmatch(r"\w[\w.-]{0,63}", name):
            raise InputError(
                f"{name!r} cannot name a rig. Give each its own name of letters, digits and dashes."
            )
        if kind not in BUILDS:
            raise InputError(f"There is no machine of kind {kind!r}. Choose one of {', '.join(BUILDS)}.")
        transport = beside.transport if beside else transport or USUAL_TRANSPORT[kind]
        if transport not in ALL_TRANSPORTS:
            raise InputError(
                f"There is no transport {transport!r}. Choose one of {', '.join(ALL_TRANSPORTS)}."
            )
        traits = BUILDS[kind] if frequency is None else replace(BUILDS[kind], frequency=frequency)
        memory, ahead = self._files.take_stored(name)
        machine = Machine(name, traits, self._ledger, self.pace, trips, memory, self._files.save)
        machine.tells_power_ups = tells_power_ups
        self._files.machines.append(machine)
        machine.run_cycles(ahead)
        self._files.save()
        link = MachineLink(machine, scan_seconds)
        if beside is None:
            opened, protocol = ALL_TRANSPORTS[transport].make(link, self._place() / name, port)
            await opened.open()
            self._protocols[opened] = protocol
            rig = SimulatedRig(kind, transport, link, opened)
        elif isinstance(line := self._protocols[beside.port], ModbusProtocol):
            line.units.append(link)
            rig = SimulatedRig(kind, transport, link, beside.port, unit=len(line.units))
        elif isinstance(line, StationsProtocol):
            rig = SimulatedRig(kind, transport, link, beside.port)
        else:
            raise InputError(f"Only Modbus rigs can share a line, and {beside.name} uses {transport}.")
        if isinstance(stations := self._protocols[rig.port], StationsProtocol):
            rig.profile = stations.attach(link, self._place() / f"{name}.toml")
        self.rigs[name] = rig
        return rig

    def truth(self) -> list[TrueRun]:
        """Every run so far, in the order started."""
        for machine in self._files.machines:
            machine.advance()
        return [replace(run) for run in self._ledger.runs]

    def _place(self) -> Path:
        if self._folder is None:
            made = tempfile.TemporaryDirectory(prefix="woehler-", ignore_cleanup_errors=True)
            self._folder = Path(self._exits.enter_context(made))
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self._folder} cannot be made: {error.strerror}. Name another folder."
            ) from error
        return self._folder.absolute()

    async def _tick(self) -> None:
        for tick in count(1):
            await asyncio.sleep(TICK_SECONDS)
            for rig in list(self.rigs.values()):
                await rig.tick()
            for port in self._protocols:
                port.tick()
            if tick % 20 == 0 and any(machine.running for machine in self._files.machines):
                self._files.save()
