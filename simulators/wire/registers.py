"""The register map of the simulated machines' PLC. It is no vendor's map."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager

from simulators.faults import MachineLink
from simulators.machine import Display, Job, Machine, RefusedError
from simulators.plc import COMMANDS

MOTIONS = ("stopped", "running", "paused", "tripped", "count_reached")
COUNT_REGISTERS = {4, 5, *range(16, 24)}
SIGNAL_REGISTERS = {*range(6, 16), *range(24, 33)}
STATUS_SIZE = 33
JOB_AT = 100
JOB = struct.Struct(">ffI120s")
COMMAND_REGISTER = 200
COMMAND_COIL = 16

BAD_ADDRESS, BAD_VALUE, REFUSED = 2, 3, 4


class ModbusError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def _status(display: Display) -> bytes:
    signals, counter = display.signals, display.counter
    flags = ("emergency_stop" in display.interlocks) | ("oil_alarm" in display.interlocks) << 1
    main = struct.pack(
        ">HHHHI5f",
        MOTIONS.index(display.motion),
        flags,
        display.test % 65536,
        display.power_ups % 65536,
        counter,
        *vars(signals).values(),
    )
    # The same values again, in the other encodings that PLCs use.
    return b"".join(
        [
            main,
            struct.pack(">Q", counter * 4),
            struct.pack(">HH", counter & 0xFFFF, counter >> 16),
            struct.pack("<I", counter * 2 % 2**32),
            struct.pack(">d", signals.frequency),
            struct.pack(">H", min(round(signals.frequency * 100), 65535)),
            struct.pack(">ii", round(signals.force_max * 1000), round(signals.force_min * 1000)),
        ]
    )


def _job(machine: Machine) -> bytes:
    job = machine.memory.job
    return JOB.pack(job.static, job.amplitude, job.stop_cycles, job.specimen.encode())


def _part(block: bytes, first: int, count: int) -> bytes:
    if first < 0 or 2 * (first + count) > len(block):
        raise ModbusError(BAD_ADDRESS)
    return block[2 * first : 2 * (first + count)]


def read_registers(link: MachineLink, address: int, count: int, holding: bool) -> bytes:
    if holding and address >= JOB_AT:
        return _part(_job(link.machine), address - JOB_AT, count)
    if address + count > STATUS_SIZE:
        raise ModbusError(BAD_ADDRESS)
    wanted = range(address, address + count)
    display = link.display(not COUNT_REGISTERS.isdisjoint(wanted), not SIGNAL_REGISTERS.isdisjoint(wanted))
    return _part(_status(display), address, count)


def read_bits(link: MachineLink, address: int, count: int) -> list[bool]:
    display = link.machine.display()
    bits = [display.motion == motion for motion in MOTIONS[1:]]
    bits += ["emergency_stop" in display.interlocks, "oil_alarm" in display.interlocks]
    bits += [False] * (COMMAND_COIL - len(bits))
    bits += [name in link.plc.coils for name in COMMANDS]
    if address + count > len(bits):
        raise ModbusError(BAD_ADDRESS)
    return bits[address : address + count]


def write_registers(link: MachineLink, address: int, data: bytes) -> None:
    if address == COMMAND_REGISTER and len(data) == 2:
        number = int.from_bytes(data)
        with _refusals():
            link.plc.set_command(_command(number - 1, BAD_VALUE) if number else None)
        return
    machine = link.machine
    block, at = _job(machine), 2 * (address - JOB_AT)
    _part(block, address - JOB_AT, len(data) // 2)
    static, amplitude, stop_cycles, name = JOB.unpack(block[:at] + data + block[at + len(data) :])
    with _refusals():
        machine.set_job(Job(name.rstrip(b"\0").decode(errors="replace"), static, amplitude, stop_cycles))


def write_coil(link: MachineLink, address: int, on: bool) -> None:
    with _refusals():
        link.plc.set_coil(_command(address - COMMAND_COIL, BAD_ADDRESS), on)


def _command(number: int, code_if_unknown: int) -> str:
    if not 0 <= number < len(COMMANDS):
        raise ModbusError(code_if_unknown)
    return COMMANDS[number]


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        raise ModbusError(REFUSED) from error
