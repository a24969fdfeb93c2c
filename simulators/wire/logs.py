"""A machine's software writing one log file a test, in the layout of WaveMatrix or of MTS, or with states."""

import math
from pathlib import Path
from typing import Protocol

from simulators.faults import MachineLink
from simulators.machine import Display
from simulators.sensors import SensorValues

WORDS = {"tripped": "broken", "count_reached": "done"}
POINTS = 8  # samples of a cycle in an MTS block


class Layout(Protocol):
    suffix: str
    heading: bytes

    def entry(self, cycles: int, signals: SensorValues) -> bytes: ...


class WaveMatrixLayout:
    suffix = ".steps.trends.csv"
    heading = (
        b'"Total Cycles","Elapsed Cycles","Step",'
        b'"Position(Frame (0,1):Position):Maximum (mm)","Position(Frame (0,1):Position):Minimum (mm)",'
        b'"Load(Frame (0,1):Load):Maximum (kN)","Load(Frame (0,1):Load):Minimum (kN)",\r\n'
    )

    def entry(self, cycles: int, signals: SensorValues) -> bytes:
        peaks = (signals.displacement_max, signals.displacement_min, signals.force_max, signals.force_min)
        return (f"{cycles},{cycles},1," + "".join(f"{peak:.6f}," for peak in peaks) + "\r\n").encode()


class MtsLayout:
    """One block of samples for each logged cycle, counted in segments, with forces in N."""

    suffix = ".dat"
    heading = b"MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\r\n"

    def entry(self, cycles: int, signals: SensorValues) -> bytes:
        lines = [
            "",
            "Cyclic Acquisition",
            f"Stored at:\t{cycles}\tcycle",
            f"Points:\t{POINTS + 1}",
            "Axial Displacement\tAxial Force\tAxial Count",
            "mm\tN\tsegments",
        ]
        for point in range(POINTS + 1):
            rise = (1 - math.cos(2 * math.pi * point / POINTS)) / 2
            position = signals.displacement_min + rise * (signals.displacement_max - signals.displacement_min)
            force = signals.force_min + rise * (signals.force_max - signals.force_min)
            lines.append(f"{position:.6f}\t{1000 * force:.2f}\t{2 * cycles - 2 + 2 * point // POINTS}")
        return "".join(f"{line}\r\n" for line in lines).encode()


class StateLayout:
    """Each row ends with the machine's state in a word."""

    suffix = ".csv"
    heading = b"Cycles;Frequency [Hz];State\r\n"
    word = "running"

    def entry(self, cycles: int, signals: SensorValues) -> bytes:
        return f"{cycles};{signals.frequency:.3f};{self.word}\r\n".encode()


class LogPort:
    """Rows that cannot be written during a fault are kept, and follow when it is over."""

    def __init__(self, link: MachineLink, layout: Layout, folder: Path) -> None:
        self._link, self._layout, self._folder = link, layout, folder
        self._away = folder.with_name(folder.name + ".away")
        self._unwritten: list[tuple[Path, bytes]] = []
        self._logged = (0, 0)
        self._rotations = 0
        self._half_written = False
        link.machine.on_halt = self._log

    @property
    def url(self) -> str:
        return str(self._folder)

    async def open(self) -> None:
        if self._away.exists() and not self._folder.exists():
            self._away.rename(self._folder)
        self._folder.mkdir(exist_ok=True)

    def close(self) -> None:
        """The folder stays for whoever wants to read it."""
        self._write()

    def vanish(self) -> None:
        if self._folder.exists():
            self._folder.rename(self._away)

    def half_open(self) -> None:
        """A file has no connection to leave half open."""

    def tick(self) -> None:
        if self._link.machine.running:
            display = self._link.display()
            if display.motion == "running":
                self._log(display)
        self._write()

    def _log(self, display: Display) -> None:
        if display.counter and (display.test, display.counter) != self._logged:
            self._logged = (display.test, display.counter)
            entry = self._layout.entry(display.counter, display.signals)
            self._unwritten.append((self._folder / f"test-{display.test:04}{self._layout.suffix}", entry))

    def _write(self) -> None:
        link = self._link
        while self._unwritten and not link.cable_out and self._folder.exists():
            path, entry = self._unwritten.pop(0)
            if not self._half_written:
                self._start_afresh(path)
                if link.triggers("garbled"):
                    at = len(entry) - link.rng.randrange(4, 12)
                    entry = entry[:at] + b"\xff" + entry[at + 1 :]
            self._half_written = not self._half_written and link.triggers("short")
            cut = link.rng.randrange(1, len(entry)) if self._half_written else len(entry)
            with path.open("ab") as log:
                log.write((b"" if log.tell() else self._layout.heading) + entry[:cut])
            if self._half_written:
                self._unwritten.insert(0, (path, entry[cut:]))
                return

    def _start_afresh(self, path: Path) -> None:
        if path.exists() and self._link.triggers("rotate"):
            self._rotations += 1
            path.replace(path.with_name(f"{path.name}.{self._rotations}"))
        if path.exists() and self._link.triggers("truncate"):
            path.write_bytes(b"")


class StateLogPort(LogPort):
    """Writes a row when the count or the state changes. A stop gets one row, and nothing follows it."""

    def __init__(self, link: MachineLink, folder: Path) -> None:
        self._states = StateLayout()
        super().__init__(link, self._states, folder)
        link.machine.on_halt = None
        self._shown: tuple[object, ...] = ()

    def tick(self) -> None:
        true = self._link.machine.display()
        word = "fault" if true.interlocks else WORDS.get(true.motion, true.motion)
        if "power_cut" not in true.interlocks and (word, true.test, true.counter) != self._shown:
            self._shown, self._states.word, self._logged = (word, true.test, true.counter), word, (0, 0)
            self._log(self._link.display() if word == "running" else true)
        self._write()
