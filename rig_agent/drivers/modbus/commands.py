"""Commands to a PLC, which reads its inputs once a scan and acts on edges."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from rig_agent.drivers.contract import ControlError, LinkError
from rig_agent.drivers.modbus.profile import CommandWrite, ModbusControl

RELEASE_TRIES = 3
REPEAT_WITHIN_SECONDS = 5.0  # the same halt again within this time is a repeat of one that did not take

Target = tuple[str, int]  # table and address


class CommandWriter:
    """Holds each value of a pulse for longer than a scan, and never leaves one on."""

    def __init__(self, control: ModbusControl, write: Callable[[CommandWrite, int], Awaitable[None]]) -> None:
        self._write, self._hold = write, control.hold_seconds
        commands = [
            command for command in (control.start, control.zero, control.pause, control.stop) if command
        ]
        # Where another command leaves its value on, a zero may be what stops the machine.
        held = {_target(command) for command in commands if command.write[-1] != 0}
        # An earlier program may have ended in the middle of a pulse.
        self._maybe_on = {
            _target(command): command
            for command in commands
            if command.is_pulse and _target(command) not in held
        }
        self._free_at: dict[Target, float] = {}
        zero_commands = {_target(command) for command in commands if command.write == (0,)}
        halts = (command for command in (control.pause, control.stop) if command and len(command.write) == 1)
        self._plain_halts = {command for command in halts if _target(command) not in zero_commands}
        self._last: tuple[CommandWrite, float] | None = None

    async def send(self, command: CommandWrite) -> None:
        """A start is never written twice; only the closing value of a pulse is."""
        if (rest := self._free_at.get(_target(command), 0.0) - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(rest)
        self._maybe_on.pop(_target(command), None)
        await self._make_edge(command)
        if not command.is_pulse:
            for place, number in enumerate(command.write):
                await asyncio.sleep(self._hold if place else 0)
                await self._write(command, number)
            return
        try:
            for number in command.write[:-1]:
                try:
                    await self._write(command, number)
                finally:  # an error does not say that the write had no effect
                    await asyncio.sleep(self._hold)
        except BaseException:
            with suppress(LinkError, ControlError):
                await self._end(command)
            self._maybe_on[_target(command)] = (
                command  # a write that was put off may yet overtake its release
            )
            raise
        self._maybe_on[_target(command)] = command
        for _ in range(RELEASE_TRIES - 1):
            with suppress(LinkError, ControlError):
                await self._end(command)
                return
            await asyncio.sleep(self._hold)
        try:
            await self._end(command)
        except ControlError as error:  # the command itself was not refused
            raise LinkError(str(error)) from error

    async def release(self) -> None:
        if due := list(self._maybe_on.values()):
            for command in due:
                await self._end(command)
            await asyncio.sleep(self._hold)

    async def _make_edge(self, command: CommandWrite) -> None:
        """A halt of one value may still stand from last time, and writing it again would then be no edge."""
        now = asyncio.get_running_loop().time()
        last, self._last = self._last, (command, now)
        if (
            command in self._plain_halts
            and last
            and last[0] == command
            and now - last[1] < REPEAT_WITHIN_SECONDS
        ):
            with suppress(LinkError, ControlError):
                await self._write(command, 0)
                await asyncio.sleep(self._hold)

    async def _end(self, command: CommandWrite) -> None:
        try:
            await self._write(command, command.write[-1])
        finally:  # the next edge needs a scan that has seen this value
            self._free_at[_target(command)] = asyncio.get_running_loop().time() + self._hold
        self._maybe_on.pop(_target(command), None)


def _target(command: CommandWrite) -> Target:
    return command.table, command.address
