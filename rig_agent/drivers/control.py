"""Commanding a machine: the order of the steps and their checks, whatever the protocol."""

import asyncio
import math
from typing import Literal, Protocol

from rig_agent.drivers.contract import ControlError, Reading, SetPoints
from rig_agent.drivers.quantities import working_unit
from rig_agent.drivers.source import ProfileDriver, interpret

Command = Literal["zero", "start", "pause", "stop"]

FORCE_TOLERANCE = 0.002  # of the amplitude
SCAN_SECONDS = 0.05


class Terminal(Protocol):
    """Numbers are as the machine counts them. Each method raises LinkError or ControlError."""

    async def write(self, name: str, number: float) -> None: ...

    async def read_back(self, name: str) -> float: ...

    async def label(self, specimen: str) -> None:
        """Write the specimen's name and read it back, if the machine keeps one."""

    async def command(self, name: Command) -> None: ...


class ProfileController:
    def __init__(self, driver: ProfileDriver, terminal: Terminal, timeout: float) -> None:
        self._driver, self._terminal, self._timeout = driver, terminal, timeout

    async def prepare(self, set_points: SetPoints) -> None:
        wanted = {
            name: getattr(set_points, name) for name in ("static_force", "force_amplitude", "stop_cycles")
        }
        if (
            not all(map(math.isfinite, wanted.values()))
            or min(wanted["force_amplitude"], wanted["stop_cycles"]) <= 0
        ):
            raise ControlError(
                f"{set_points} is no test. The amplitude and the stopping count must be above zero."
            )
        settings = self._driver.profile.set_points
        async with self._driver.turn:
            self._refuse(await self._look(), "running", "emergency_stop", "alarm", "unknown")
            await self._terminal.label(set_points.specimen)
            for name, value in wanted.items():
                number = settings[name].to_machine(name, value)
                await self._terminal.write(
                    name, math.ceil(round(number, 6)) if name == "stop_cycles" else number
                )
            await self._zero()
            for name, value in wanted.items():
                found = settings[name].to_working(name, await self._terminal.read_back(name))
                if name == "stop_cycles":
                    agrees = -1e-6 <= found - value < settings[name].scale * settings[name].factor(name)
                else:
                    agrees = abs(found - value) <= FORCE_TOLERANCE * set_points.force_amplitude
                if not agrees:
                    raise ControlError(
                        f"{name} was set to {value:.10g} {working_unit(name)} but reads {found:.10g}. "
                        "Check the machine's own limits, and the profile's type and scale."
                    )

    async def start(self) -> None:
        async with self._driver.turn:
            # A PLC might keep the command, and start by itself when the emergency stop is released.
            self._refuse(await self._look(), "emergency_stop", "alarm", "unknown", "tripped")
            await self._terminal.command("start")

    async def pause(self) -> None:
        async with self._driver.turn:
            await self._terminal.command("pause")

    async def stop(self) -> None:
        async with self._driver.turn:
            await self._terminal.command("stop")

    async def _zero(self) -> None:
        await self._terminal.command("zero")
        deadline = asyncio.get_running_loop().time() + self._timeout
        while (reading := await self._look()).count != 0 or reading.state != "stopped":
            if asyncio.get_running_loop().time() > deadline:
                raise ControlError(
                    f"After zeroing, the machine is {reading.state} with a count of {reading.count:.10g}. "
                    "Reset it at its panel, or check control.zero in the profile."
                )
            await asyncio.sleep(SCAN_SECONDS)

    async def _look(self) -> Reading:
        return interpret(self._driver.profile, (await self._driver.source.samples())[-1])

    @staticmethod
    def _refuse(reading: Reading, *states: str) -> None:
        if reading.state in states:
            detail = f" ({reading.alarm})" if reading.alarm else ""
            raise ControlError(
                f"The machine's state is {reading.state}{detail}. Settle that at its panel first."
            )
