"""Typed commands for a running lab, and faults at random."""

import asyncio
import random
import shlex
from collections.abc import Callable

from fatigue_core.errors import InputError
from simulators.faults import FAULTS, REPLY_FAULTS
from simulators.lab import Lab
from simulators.rig import SimulatedRig

USAGE = """\
start RIG SPECIMEN RANGE [STOP_CYCLES [COUNTER]]   start a run at the panel, in MPa at R = 0.1
stop RIG, resume RIG                               stop it, or carry it on
set RIG AMPLITUDE [STATIC], display RIG            change its set-points, in kN, or show them
fault RIG FAULT [SECONDS], clear RIG               cause a fault, or end all of them
status, faults, help, quit"""


def execute(lab: Lab, line: str) -> str:
    """Carry out one command, and say what happened. Raises InputError."""
    try:
        words = shlex.split(line)
    except ValueError as error:
        raise InputError(f"{line!r} has an open quotation mark. Close it.") from error
    match words:
        case ["help"]:
            return USAGE
        case ["faults"]:
            return "\n".join(f"{name:16}{effect}" for name, effect in FAULTS.items())
        case ["status"]:
            return "\n".join(map(_status, lab.rigs.values()))
        case ["start", name, specimen, stress_range, *more] if len(more) <= 2:
            stop_cycles = _number(more[0]) if more else 1e7
            counter = int(_number(more[1])) if more[1:] else 0
            _rig(lab, name).start_by_hand(specimen, _number(stress_range), 0.1, stop_cycles, counter)
        case ["stop", name]:
            _rig(lab, name).stop_by_hand()
        case ["resume", name]:
            _rig(lab, name).resume_by_hand()
        case ["set", name, amplitude, *static] if len(static) <= 1:
            _rig(lab, name).set_by_hand(_number(amplitude), _number(static[0]) if static else None)
            return _display(_rig(lab, name))
        case ["display", name]:
            return _display(_rig(lab, name))
        case ["clear", name]:
            _rig(lab, name).clear()
        case ["fault", name, fault, *seconds] if len(seconds) <= 1:
            _rig(lab, name).fault(fault, _number(seconds[0]) if seconds else None)
            return f"{name}: {fault}: {FAULTS[fault]}"
        case _:
            raise InputError(f"{line!r} is no command. Use:\n{USAGE}")
    return _status(_rig(lab, name))


async def cause_faults(lab: Lab, mean_seconds: float, seed: int, report: Callable[[str], None]) -> None:
    """For ever: a fault on some rig about every `mean_seconds`, each over within half that time."""
    rng = random.Random(f"{seed}/mischief")
    while True:
        await asyncio.sleep(rng.expovariate(1 / mean_seconds))
        name, fault = rng.choice(list(lab.rigs)), rng.choice(list(FAULTS))
        seconds = "" if fault in REPLY_FAULTS else rng.uniform(0, mean_seconds / 2)
        report(execute(lab, f"fault {name} {fault} {seconds}"))


def _status(rig: SimulatedRig) -> str:
    return f"{rig.name}: {rig.state} at {rig.cycles:,} cycles"


def _display(rig: SimulatedRig) -> str:
    job = rig.job
    return (
        f"{rig.name}: static force {job.static:.6g} kN, amplitude {job.amplitude:.6g} kN, "
        f"limit {job.stop_cycles} cycles"
    )


def _rig(lab: Lab, name: str) -> SimulatedRig:
    if name not in lab.rigs:
        raise InputError(f"There is no rig {name!r}. Choose one of {', '.join(lab.rigs)}.")
    return lab.rigs[name]


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = -1.0
    if not 0 <= number < 1e18:
        raise InputError(f"{text!r} is no number of zero or more. Write it as in 250 or 2e6.")
    return number
