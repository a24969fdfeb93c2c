"""The state file, by which a killed simulator carries on, and the truth file, for other processes."""

import json
import math
from dataclasses import astuple
from pathlib import Path
from typing import Any

from fatigue_core.errors import InputError
from simulators.ledger import Ledger, TrueRun
from simulators.machine import Job, Machine, MachineMemory

FORMAT = 1

# The file is written with each running machine this far ahead, and again before any count passes that mark.
# A restarted machine resumes at the mark, so it is never behind a count that it has reported.
AHEAD_SECONDS = 0.25


class StateFiles:
    def __init__(self, ledger: Ledger, state_file: Path | None, truth_file: Path | None) -> None:
        self._ledger, self._state_file, self._truth_file = ledger, state_file, truth_file
        self._material = [list(astuple(ledger.material)), ledger.seed, ledger.area]
        self._stored: dict[str, tuple[MachineMemory, int]] = {}
        self.machines: list[Machine] = []

    def load(self) -> None:
        if self._state_file is None or not self._state_file.exists():
            return
        try:
            state = json.loads(self._state_file.read_text(encoding="utf-8"))
            fits = state["format"] == FORMAT and state["material"] == self._material
            if fits:
                self._restore(state)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self._state_file} is no simulator's state file. Name another file."
            ) from error
        if not fits:
            raise InputError(
                f"{self._state_file} holds specimens of another seed, material or section. "
                "Use the settings it was made with, or name another file."
            )

    def take_stored(self, name: str) -> tuple[MachineMemory | None, int]:
        """What the machine of this name remembered, and the cycles it must run before it shows anything."""
        return self._stored.pop(name, (None, 0))

    def save(self) -> None:
        if self._truth_file is not None:
            _write(self._truth_file, [vars(run) for run in self._ledger.runs])
        if self._state_file is None:
            return
        machines = dict(self._stored)
        for machine in self.machines:
            machine.covered = math.ceil(machine.cycles_per_second * AHEAD_SECONDS)
            machines[machine.name] = (machine.memory, machine.covered)
        state = {
            "format": FORMAT,
            "material": self._material,
            "runs": [vars(run) for run in self._ledger.runs],
            "specimens": {name: [one.blocks, one.broken] for name, one in self._ledger.specimens.items()},
            "machines": {
                name: [{**vars(memory), "job": vars(memory.job)}, ahead]
                for name, (memory, ahead) in machines.items()
            },
        }
        _write(self._state_file, state)

    def _restore(self, state: dict[str, Any]) -> None:
        self._ledger.runs = [TrueRun(**run) for run in state["runs"]]
        for name, (blocks, broken) in state["specimens"].items():
            specimen = self._ledger.specimen(name)
            specimen.blocks, specimen.broken = [(level, cycles) for level, cycles in blocks], broken
        for name, (memory, ahead) in state["machines"].items():
            typed = {"job": Job(**memory["job"]), "interlocks": tuple(memory["interlocks"])}
            self._stored[name] = (MachineMemory(**{**memory, **typed}), ahead)


def _write(path: Path, content: object) -> None:
    """A reader, or a process killed meanwhile, finds the old file or the new one, never half of one."""
    draft = path.with_name(path.name + ".new")
    try:
        draft.write_text(json.dumps(content), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file.") from error
