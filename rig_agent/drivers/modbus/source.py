"""Reading and commanding a machine by its Modbus profile."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Literal

from rig_agent.drivers.channel import Channel
from rig_agent.drivers.contract import ControlError
from rig_agent.drivers.control import Command
from rig_agent.drivers.modbus.commands import CommandWriter
from rig_agent.drivers.modbus.encoding import swap_bytes
from rig_agent.drivers.modbus.profile import CommandWrite, ModbusProfile, RegisterBlock
from rig_agent.drivers.modbus.unit import UNCERTAIN_EXCEPTIONS, ModbusUnit, RefusalError
from rig_agent.drivers.quantities import MEASURED
from rig_agent.drivers.source import RawSample, ReadStep, snapshot


def _marker(profile: ModbusProfile, *others: ModbusProfile) -> RegisterBlock:
    counter = profile.values["count"]
    blocks = [block for one in (profile, *others) for block in one.blocks() if block.table == counter.table]
    taken = {block.size for block in blocks}
    if counter.table == "holding" and profile.control is not None:
        taken |= {setting.size for setting in profile.set_points.values()}
        taken |= {profile.control.specimen.registers if profile.control.specimen else 0}
    longest = max(blocks, key=lambda block: block.size)
    return RegisterBlock(counter.table, longest.address, next(size for size in count(1) if size not in taken))


@contextmanager
def _clear_refusals() -> Iterator[None]:
    try:
        yield
    except RefusalError as error:
        if error.code in UNCERTAIN_EXCEPTIONS:
            raise
        raise ControlError(str(error)) from error


class ModbusSource:
    def __init__(self, profile: ModbusProfile, channel: Channel, unit: int, timeout: float) -> None:
        self._profile = profile
        self._new_unit = partial(ModbusUnit, channel, unit, timeout)
        self._unit, self._turn = self._new_unit(_marker(profile)), asyncio.Lock()
        self._commands = CommandWriter(profile.control, self._write_number) if profile.control else None
        self._encodings = {name: profile.encoding(name, value) for name, value in profile.values.items()}
        self._state_steps: list[ReadStep] = []
        self._other_steps: list[ReadStep] = []
        for block in profile.blocks():
            steps = self._other_steps if profile.state_values.isdisjoint(block.names) else self._state_steps
            steps.append(partial(self._fetch, block))

    def join(self, stations: Sequence["ModbusSource"]) -> None:
        """Take turns with the other stations of the unit, so that none gets a late reply to another."""
        unit = self._new_unit(_marker(*(station._profile for station in stations)))
        for station in stations:
            station._unit, station._turn = unit, self._turn

    async def samples(self) -> Sequence[RawSample]:
        async with self._turn:
            return [await snapshot(self._profile, self._state_steps, self._other_steps)]

    def origin(self, name: str) -> str:
        value = self._profile.values[name]
        return f"{value.table} {value.address}" + (
            f", {value.type}" if value.table in ("holding", "input") else ""
        )

    async def write(self, name: str, number: float) -> None:
        register = self._profile.set_points[name]
        try:
            data = self._profile.encoding(name, register).encode(number)
        except ValueError as error:
            raise ControlError(
                f"{name} cannot be set: {error}. Check the profile's type and scale."
            ) from error
        await self._write(CommandWrite(address=register.address), data)

    async def read_back(self, name: str) -> float:
        register = self._profile.set_points[name]
        with _clear_refusals():
            data = await self._unit.read(RegisterBlock("holding", register.address, register.size))
        return self._profile.encoding(name, register).decode(data)

    async def label(self, specimen: str) -> None:
        label = self._profile.control and self._profile.control.specimen
        if not label:
            return
        size = 2 * label.registers
        data = specimen.encode()[:size].decode(errors="ignore").encode().ljust(size, b"\0")
        if self._profile.modbus.byte_order == "low-first":
            data = swap_bytes(data)
        await self._write(CommandWrite(address=label.address), data)
        if await self._unit.read(RegisterBlock("holding", label.address, label.registers)) != data:
            raise ControlError(
                "The specimen's name reads back changed. Check control.specimen in the profile."
            )

    async def command(self, name: Command) -> None:
        command: CommandWrite | None = getattr(self._profile.control, name)
        if command is None or self._commands is None:
            raise ControlError(
                f"Profile {self._profile.name} has no {name} command. Use the machine's panel."
            )
        await self._commands.send(command)

    async def release(self) -> None:
        if self._commands is not None:
            await self._commands.release()

    async def _write_number(self, command: CommandWrite, number: int) -> None:
        order: Literal["big", "little"] = (
            "big" if self._profile.modbus.byte_order == "high-first" else "little"
        )
        await self._write(command, number.to_bytes(2, order))

    async def _write(self, target: CommandWrite, data: bytes) -> None:
        with _clear_refusals():
            await self._unit.write(target.table, target.address, data)

    async def _fetch(self, block: RegisterBlock, sample: RawSample) -> None:
        data = await self._unit.read(block)
        for name in block.names:
            value, encoding = self._profile.values[name], self._encodings[name]
            at = 2 * (value.address - block.address)
            part = data[at : at + 2 * encoding.registers]
            number = encoding.decode(part) if block.table in ("holding", "input") else part[1]
            sample.raw[name] = part.hex(" ", 2).upper()
            sample.values[name] = value.to_working(name, number) if name in MEASURED else number
