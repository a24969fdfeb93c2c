"""Commands to a PLC, which looks at its inputs once a scan and acts on edges."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from rig_agent.drivers.contract import ControlError, LinkError
from rig_agent.drivers.modbus.profile import ModbusControl, Press

RELEASE_TRIES = 3
REPEAT_WITHIN_SECONDS = 5.0  # the same halt again within this time is a repeat of one that did not take

Target = tuple[str, int]  # table and address


class CommandWriter:
    """Holds each value of a pulse for longer than a scan, and never leaves one on."""

    def __init__(self, control: ModbusControl, write: Callable[[Press, int], Awaitable[None]]) -> None:
        self._write, self._hold = write, control.hold_seconds
        presses = [press for press in (control.start, control.zero, control.pause, control.stop) if press]
        # Where another command leaves its value on, a zero may be what stops the machine.
        held = {_target(press) for press in presses if press.write[-1] != 0}
        # An earlier program may have ended in the middle of a pulse.
        self._maybe_on = {
            _target(press): press for press in presses if press.is_pulse and _target(press) not in held
        }
        self._free_at: dict[Target, float] = {}
        zero_commands = {_target(press) for press in presses if press.write == (0,)}
        halts = (press for press in (control.pause, control.stop) if press and len(press.write) == 1)
        self._plain_halts = {press for press in halts if _target(press) not in zero_commands}
        self._last: tuple[Press, float] | None = None

    async def press(self, press: Press) -> None:
        """A start is never written twice; only the closing value of a pulse is."""
        if (rest := self._free_at.get(_target(press), 0.0) - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(rest)
        self._maybe_on.pop(_target(press), None)
        await self._make_edge(press)
        if not press.is_pulse:
            for place, number in enumerate(press.write):
                await asyncio.sleep(self._hold if place else 0)
                await self._write(press, number)
            return
        try:
            for number in press.write[:-1]:
                try:
                    await self._write(press, number)
                finally:  # an error does not say that the write had no effect
                    await asyncio.sleep(self._hold)
        except BaseException:
            with suppress(LinkError, ControlError):
                await self._end(press)
            self._maybe_on[_target(press)] = press  # a write that was put off may yet overtake its release
            raise
        self._maybe_on[_target(press)] = press
        for _ in range(RELEASE_TRIES - 1):
            with suppress(LinkError, ControlError):
                await self._end(press)
                return
            await asyncio.sleep(self._hold)
        try:
            await self._end(press)
        except ControlError as error:  # the command itself was not refused
            raise LinkError(str(error)) from error

    async def release(self) -> None:
        if due := list(self._maybe_on.values()):
            for press in due:
                await self._end(press)
            await asyncio.sleep(self._hold)

    async def _make_edge(self, press: Press) -> None:
        """A halt of one value may still stand from last time, and writing it again would then be no edge."""
        now = asyncio.get_running_loop().time()
        last, self._last = self._last, (press, now)
        if press in self._plain_halts and last and last[0] == press and now - last[1] < REPEAT_WITHIN_SECONDS:
            with suppress(LinkError, ControlError):
                await self._write(press, 0)
                await asyncio.sleep(self._hold)

    async def _end(self, press: Press) -> None:
        try:
            await self._write(press, press.write[-1])
        finally:  # the next edge needs a scan that has seen this value
            self._free_at[_target(press)] = asyncio.get_running_loop().time() + self._hold
        self._maybe_on.pop(_target(press), None)


def _target(press: Press) -> Target:
    return press.table, press.address
