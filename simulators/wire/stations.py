"""A machine with several stations on one shaft: one counter, and a contact for each specimen."""

import time
from dataclasses import replace
from pathlib import Path

from fatigue_core.errors import InputError
from simulators.faults import MachineLink, SendBytes
from simulators.machine import COUNTER_SPAN, Display, Machine
from simulators.wire.boards import noise
from simulators.wire.modbus import ModbusProtocol

MAX_STATIONS = 16

_STATES = 'states = [{{ state = "running", value = "contacts", bit = {bit} }}, {{ state = "tripped" }}]\n'
_MODBUS = """protocol = "modbus"
values.contacts = { table = "input", address = 2 }
values.count = { table = "input", address = 4, type = "uint32" }
"""
_TEXT = 'protocol = "stream"\nline = "N={count} CONTACTS={contacts}"\n'


class Shaft:
    """It turns while a station runs and none is held. Each station is a Machine that it drives."""

    def __init__(self) -> None:
        self.stations: list[Machine] = []
        self.counter = 0
        self._power_ups = 0
        self._advanced_at, self._part_cycle = time.monotonic(), 0.0

    @property
    def contacts(self) -> int:
        """A bit for each station, which is on while an unbroken specimen is clamped in it."""
        return sum(_is_clamped(station) << bit for bit, station in enumerate(self.stations))

    def attach(self, station: Machine) -> None:
        self.stations.append(station)
        self._power_ups += station.memory.power_ups
        station.shaft = self

    def advance(self) -> None:
        now, speed = time.monotonic(), max(station.cycles_per_second for station in self.stations)
        due = self._part_cycle + (now - self._advanced_at) * speed
        self._advanced_at, self._part_cycle = now, due % 1.0
        self.run_cycles(int(due))

    def run_cycles(self, cycles: int) -> None:
        power_ups = sum(station.memory.power_ups for station in self.stations)
        if power_ups != self._power_ups:
            self.counter, self._power_ups = 0, power_ups
        if any(map(_is_held, self.stations)):
            return
        turned = 0
        for station in self.stations:
            before = station.memory.counter
            station.run_cycles(cycles)
            turned = max(turned, station.memory.counter - before)
        self.counter += turned


def _is_clamped(station: Machine) -> bool:
    run = station.run
    return run is not None and run.outcome in (None, "runout") and not station.unclamped


def _is_held(station: Machine) -> bool:
    return bool(station.memory.interlocks) or (
        not station.running and station.run is not None and station.run.outcome is None
    )


class _CommonLink(MachineLink):
    """The one connection of all stations: a fault of any of them is a fault of it."""

    def __init__(self, first: MachineLink, shaft: Shaft) -> None:
        super().__init__(first.machine)
        self.links: list[MachineLink] = []
        self._shaft = shaft

    @property
    def silent(self) -> bool:
        return any(link.silent for link in self.links)

    def triggers(self, fault: str) -> bool:
        return any(link.triggers(fault) for link in self.links)

    def display(self, with_count: bool = True, with_signals: bool = True) -> Display:
        """The contacts stand where a single machine has the number of its test."""
        display, counter = self.machine.display(), self._shaft.counter
        if with_count and self.triggers("wild_count"):
            counter += self.rng.randrange(COUNTER_SPAN // 8, COUNTER_SPAN // 2)
        return replace(display, counter=counter % COUNTER_SPAN, test=self._shaft.contacts)


class StationsProtocol:
    """Over Modbus TCP, or as a line at every tick."""

    def __init__(self, first: MachineLink, modbus: bool) -> None:
        self._shaft = Shaft()
        self._link = _CommonLink(first, self._shaft)
        self._modbus = ModbusProtocol(self._link, rtu=False) if modbus else None

    def attach(self, link: MachineLink, profile: Path) -> str:
        """Add a station, and write the profile that reads it."""
        bit = len(self._shaft.stations)
        if bit >= MAX_STATIONS:
            raise InputError(f"A simulated machine has {MAX_STATIONS} stations at most.")
        self._shaft.attach(link.machine)
        self._link.links.append(link)
        profile.write_text((_MODBUS if self._modbus else _TEXT) + _STATES.format(bit=bit), encoding="utf-8")
        return str(profile)

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        if self._modbus:
            self._modbus.receive(buffer, send)
        else:
            buffer.clear()

    def tick(self, send: SendBytes) -> None:
        if not self._modbus and not self._link.silent:
            shown = self._link.display()
            self._link.reply(b"", b"N=%d CONTACTS=%d\r\n" % (shown.counter, shown.test), send, noise)
