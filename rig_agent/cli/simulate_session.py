"""The running `woehler simulate`: what it prints, and the commands that it listens for."""

import asyncio
import contextlib
import json
import os
import re
import signal
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fatigue_core.errors import InputError
from fatigue_core.files.saving import save
from simulators import Lab, SimulatedRig
from simulators.console import USAGE, cause_faults, execute

HEADER = "# Written by woehler simulate, which writes it anew at each start.\n"
RUNOUT_CYCLES = 10_000_000
MAX_FORCE = 100


@dataclass(frozen=True)
class RigSpec:
    name: str
    kind: str
    transport: str | None  # or the rig whose line it shares


def parse_rigs(texts: list[str], copies: int) -> list[RigSpec]:
    specs = []
    for text in texts:
        if not (found := re.fullmatch(r"(?:([^=]+)=)?([^=:]+)(?::(.+))?", text)):
            raise InputError(
                f"--rig {text}: write NAME=KIND or NAME=KIND:TRANSPORT, as in a=servo:query-tcp."
            )
        specs.append(RigSpec(found[1] or found[2], found[2], found[3]))
    if copies == 1:
        return specs
    names = {spec.name for spec in specs}
    return [
        RigSpec(
            f"{spec.name}-{copy}",
            spec.kind,
            f"{spec.transport}-{copy}" if spec.transport in names else spec.transport,
        )
        for copy in range(1, copies + 1)
        for spec in specs
    ]


def parse_schedule(texts: list[str]) -> list[tuple[float, str]]:
    schedule = []
    for text in texts:
        if not (found := re.fullmatch(r"([0-9]+(?:\.[0-9]+)?):(.+)", text)):
            raise InputError(f'--at {text}: write SECONDS:COMMAND, as in "5:fault a cable_out 10".')
        schedule.append((float(found[1]), found[2]))
    return sorted(schedule, key=lambda entry: entry[0])


def lab_text(lab: Lab) -> str:
    """A lab file that connects these machines, with a campaign that suits their specimens."""
    lines = [
        "[[campaigns]]",
        'name = "simulated"',
        "stress_ratio = 0.1",
        f"section_area = {lab.area:.6f}",
        f"max_stress_range = {round(lab.field.strength(1e5, 0.5), -1):g}",
        "specimens = 12",
    ]
    for rig in lab.rigs.values():
        fastest = 1.5 * max(lab.pace.cycles_per_second(rig.frequency, RUNOUT_CYCLES), rig.frequency)
        lines += [
            "",
            "[[rigs]]",
            f'name = "{rig.name}"',
            f"profile = {json.dumps(rig.profile, ensure_ascii=False)}",
            f"url = {json.dumps(rig.url, ensure_ascii=False)}",
            f"frequency = {rig.frequency:g}",
            f"max_frequency = {fastest:.0f}  # cycles in a real second, on the simulator's clock",
            "poll_seconds = 0.1",
        ]
        if rig.controllable:
            lines += ["control = true", f"max_force = {MAX_FORCE}"]
            lines += ["unattended = false  # true: follow the advice without waiting for a person"]
        if rig.transport.startswith("counter-"):
            lines += ["criteria.stop_is_failure = true", "criteria.quiet_seconds = 5"]
        if rig.transport.startswith("stations-"):
            lines += ["shared_counter = true"]
        if rig.transport.endswith("log"):
            lines += ["criteria.quiet_seconds = 5  # a log that stands still for so long has stopped"]
    return "\n".join(lines) + "\n"


def _own_input() -> int:
    """Standard input, for a thread to wait on. On Windows it is moved to another descriptor, because loading
    numpy looks at descriptor 0, and would hang until the next line came.
    """
    if sys.platform == "win32":
        with contextlib.suppress(OSError), open(os.devnull, "rb") as nothing:
            descriptor = os.dup(0)
            os.dup2(nothing.fileno(), 0)
            return descriptor
    return 0


def _read_commands(descriptor: int, on_line: Callable[[str], None]) -> None:
    """Pass on the lines of standard input. Its end is no reason to stop: a service has none."""
    rest = b""
    # OSError: started in a terminal's background. RuntimeError: the loop has closed.
    with contextlib.suppress(OSError, RuntimeError):
        while data := os.read(descriptor, 4096):
            *lines, rest = (rest + data).split(b"\n")
            for line in lines:
                on_line(line.decode(errors="replace").strip())
        on_line(rest.decode(errors="replace").strip())


@dataclass
class SimulateSession:
    lab: Lab
    rigs: list[RigSpec]
    first_port: int
    lab_file: Path | None
    schedule: list[tuple[float, str]]
    random_faults: float | None
    seed: int
    as_json: bool
    scan_seconds: float = 0.0

    async def serve(self) -> None:
        self._check_lab_file()
        async with self.lab:
            for number, spec in enumerate(self.rigs):
                port = self.first_port and self.first_port + number
                beside = self.lab.rigs.get(spec.transport or "")
                await self.lab.add(
                    spec.name, spec.kind, spec.transport, port, beside=beside, scan_seconds=self.scan_seconds
                )
            commands = self._commands()
            self._print_rigs()
            try:
                async with asyncio.TaskGroup() as group:
                    jobs = [self.lab.serve_forever(), self._follow_schedule(commands)]
                    if self.random_faults:
                        jobs.append(
                            cause_faults(self.lab, self.random_faults, self.seed, self._print_message)
                        )
                    tasks = [group.create_task(job) for job in jobs]
                    while (line := await commands.get()) != "quit":
                        self._execute(line)
                    for task in tasks:
                        task.cancel()
            except* InputError as errors:
                raise errors.exceptions[0] from None

    def _check_lab_file(self) -> None:
        if self.lab_file is None or not self.lab_file.is_file():
            return
        with self.lab_file.open("rb") as file:
            if not file.read(len(HEADER)).startswith(HEADER.strip().encode()):
                raise InputError(f"{self.lab_file} was not written by this command. Name another file.")

    def _commands(self) -> asyncio.Queue[str]:
        commands: asyncio.Queue[str] = asyncio.Queue()
        loop = asyncio.get_running_loop()

        def on_line(line: str) -> None:
            loop.call_soon_threadsafe(commands.put_nowait, line)

        signal.signal(signal.SIGTERM, lambda *_: on_line("quit"))
        if hasattr(signal, "SIGTTIN"):  # or `woehler simulate &` would be suspended when it listens
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        threading.Thread(
            target=_read_commands, args=(_own_input(), on_line), name="console", daemon=True
        ).start()
        return commands

    async def _follow_schedule(self, commands: asyncio.Queue[str]) -> None:
        elapsed = 0.0
        for seconds, line in self.schedule:
            await asyncio.sleep(seconds - elapsed)
            elapsed = seconds
            if line == "quit":
                commands.put_nowait(line)
            else:
                self._print_message(execute(self.lab, line))

    def _execute(self, line: str) -> None:
        try:
            if line:
                self._print_message(execute(self.lab, line))
        except InputError as error:
            print(json.dumps({"error": str(error)}) if self.as_json else error, flush=True)

    def _print_message(self, message: str) -> None:
        print(json.dumps({"message": message}) if self.as_json else message, flush=True)

    def _print_rigs(self) -> None:
        rigs, text = list(self.lab.rigs.values()), lab_text(self.lab)
        if self.lab_file is not None:
            save(self.lab_file, (HEADER + text).encode())
        if self.as_json:
            print(
                json.dumps({"area": self.lab.area, "rigs": [_rig_to_dict(rig) for rig in rigs]}), flush=True
            )
            return
        print("Simulated machines, and how to look at each:")
        for rig in rigs:
            url = rig.url if re.fullmatch(r"[\w:/.-]+", rig.url) else f'"{rig.url}"'
            print(f"  {rig.name} ({rig.kind}, {rig.transport}):  woehler probe --profile {rig.profile} {url}")
        if self.lab_file is None:
            print(f"\nA lab file for `woehler run` (--lab-file FILE writes it for you):\n\n{text}")
        else:
            print(f"\nIn another terminal:  woehler run {self.lab_file}\n")
        print(f"Type a command:\n{USAGE}", flush=True)


def _rig_to_dict(rig: SimulatedRig) -> dict[str, object]:
    keys = ("name", "kind", "transport", "profile", "url", "frequency")
    return {key: getattr(rig, key) for key in keys} | {"control": rig.controllable}
