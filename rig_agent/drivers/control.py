"""Commanding a machine: the order of the steps and their checks, whatever the protocol.

A reply to a command proves little, and so does an error. Only the machine's state confirms one.
"""

import asyncio
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Literal, Protocol

from rig_agent.drivers.contract import (
    ControlError,
    LinkError,
    Reading,
    SetPoints,
    SetPointsChangedError,
    UnconfirmedStartError,
)
from rig_agent.drivers.quantities import SET, with_unit, working_unit
from rig_agent.drivers.source import ProfileDriver, interpret

Command = Literal["zero", "start", "pause", "stop"]
HaltCommand = Literal["pause", "stop"]

FORCES = ("static_force", "force_amplitude")
FORCE_TOLERANCE = 0.002  # of the amplitude
SCAN_SECONDS = 0.05
REPEAT_SECONDS = 0.5  # between two stops, while the machine runs on


class CommandInterface(Protocol):
    """Numbers are as the machine counts them.

    Each method raises ControlError for a clear refusal, and LinkError if it may or may not have had effect.
    """

    async def write(self, name: str, number: float) -> None: ...

    async def read_back(self, name: str) -> float: ...

    async def label(self, specimen: str) -> None:
        """Write the specimen's name and read it back, if the machine keeps one."""

    async def command(self, name: Command) -> None: ...

    async def release(self) -> None:
        """End every pulse that may still be on, also from before this program began."""


def changed_forces(wanted: SetPoints, found: Mapping[str, float], tolerance: float) -> list[str]:
    """In words, each force that is off by more than this share of the amplitude."""
    return [
        f"the {name.replace('_', ' ')} is set to {with_unit(name, found[name])}, "
        f"not {with_unit(name, getattr(wanted, name))}"
        for name in FORCES
        if not abs(found[name] - getattr(wanted, name)) <= tolerance * wanted.force_amplitude
    ]


class ProfileController:
    def __init__(self, driver: ProfileDriver, interface: CommandInterface, timeout: float) -> None:
        self._driver, self._interface, self._timeout = driver, interface, timeout
        self._profile, self.timing = driver.profile, driver.profile.timing
        self._confirmed: SetPoints | None = None

    @property
    def can_pause(self) -> bool:
        return self._profile.can_pause

    async def prepare(self, set_points: SetPoints) -> None:
        wanted = _checked_values(set_points)
        async with self._driver.lock:
            self._confirmed = None
            await self._check_at_rest("emergency_stop", "alarm")
            await self._interface.label(set_points.specimen)
            await self._write(wanted)
            self._refuse_states(
                await self._read_machine(), "running", "paused"
            )  # started at its panel meanwhile
            await self._zero()
            await self._check_written(wanted)
            self._confirmed = set_points

    async def confirm(self, set_points: SetPoints, restore_limit: int | None = None) -> None:
        """Check that a paused machine still has the run's forces, and a limit no higher than the run's.

        With `restore_limit`, what differs is written back, with that limit. The counter is left alone.
        """
        wanted = _checked_values(set_points)
        async with self._driver.lock:
            self._confirmed = None
            self._check_profile()
            if restore_limit is not None:
                self._refuse_states(await self._read_machine(), "running", "unknown")
                await self._interface.release()
                wanted["stop_cycles"] = restore_limit
                if self._limit_holds(set_points, await self._read(["stop_cycles"])):
                    del wanted["stop_cycles"]
                await self._write(wanted)
                await asyncio.sleep(self.timing.hold_seconds)
            await self._check_unchanged(set_points)
            self._confirmed = set_points

    async def set_without_start(self, values: Mapping[str, float]) -> dict[str, float]:
        """Write set-points to a machine that has no test under way, and return what it then holds."""
        async with self._driver.lock:
            self._confirmed = None
            await self._check_at_rest()
            await self._write(values)
            await asyncio.sleep(self.timing.hold_seconds)
            return await self._read(values)

    async def read_set_points(self, names: Iterable[str] = SET) -> dict[str, float]:
        """In kN and cycles."""
        async with self._driver.lock:
            return await self._read(names)

    async def start(self) -> None:
        async with self._driver.lock:
            self._check_profile()
            await self._interface.release()
            # A PLC might keep the command, and start by itself when the emergency stop is released.
            before = await self._read_machine()
            self._refuse_states(before, "emergency_stop", "alarm", "unknown", "tripped")
            if self._confirmed is not None:
                await self._check_unchanged(self._confirmed)
            if before.state != "running":
                await self._start_once(before)

    async def pause(self) -> None:
        await self._halt("pause")

    async def stop(self) -> None:
        await self._halt("stop")

    async def send_halt(self, name: HaltCommand) -> None:
        """Send it once, for a caller that follows the machine itself and repeats it until it takes."""
        async with self._driver.lock:
            await self._interface.command(name)

    async def release(self) -> None:
        async with self._driver.lock:
            await self._interface.release()

    async def _start_once(self, before: Reading) -> None:
        counts: list[float] = []

        def has_moved(now: Reading) -> bool:
            counts.append(now.count)
            ended = now.state in ("tripped", "count_reached") and now.state != before.state
            # A short run may be over already, on a machine that does not say why it stops.
            ran = before.count == 0 < now.count and counts[-2:] == [now.count] * 2
            return now.state == "running" or ended or (ran and now.state == "stopped")

        error = await self._try("start")
        refused = isinstance(error, ControlError)
        seconds = self.timing.hold_seconds if refused else self.timing.confirm_seconds
        last = await self._wait_for(has_moved, seconds)
        with suppress(LinkError, ControlError):  # it stays due, and comes before any other start
            await self._interface.release()
        if last is not None and has_moved(last):
            return
        if refused:
            raise UnconfirmedStartError(str(error))
        if last is None:
            raise UnconfirmedStartError(f"{error or ''} It no longer answers, and may be running.".strip())
        # The machine might keep the start, and act on it when nobody expects it any more.
        cancelled = await self._try("stop") is None
        raise UnconfirmedStartError(
            f"{error or ''} It was {last.state} {seconds:g} s after the command"
            f"{', so a stop was sent to cancel that' if cancelled else ', and may yet start'}.".strip()
        )

    async def _halt(self, name: HaltCommand) -> None:
        if name == "pause" and not self.can_pause:
            raise ControlError(f"Profile {self._profile.name} has no pause command. Use the machine's panel.")
        not_yet = ("running", "unknown", "paused") if name == "stop" else ("running", "unknown")
        loop = asyncio.get_running_loop()
        async with self._driver.lock:
            deadline = loop.time() + self.timing.confirm_seconds
            while True:
                error = await self._try(name)
                last = await self._wait_for(lambda now: now.state not in not_yet, REPEAT_SECONDS)
                if last is not None and last.state not in not_yet:
                    with suppress(LinkError, ControlError):
                        await self._interface.release()
                    return
                if loop.time() >= deadline:
                    if last is None:
                        raise error or LinkError(f"The machine did not answer after the {name}.")
                    raise ControlError(
                        f"The machine's state is still {last.state} after {self.timing.confirm_seconds:g} s "
                        f"of {name} commands. {error or 'Use its panel.'}"
                    )

    async def _try(self, name: Command) -> LinkError | ControlError | None:
        try:
            await self._interface.command(name)
        except (LinkError, ControlError) as error:
            return error
        return None

    async def _wait_for(self, wanted: Callable[[Reading], bool], seconds: float) -> Reading | None:
        """The first reading that is `wanted`, or else the last in that time; None if that one failed."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + seconds
        while True:
            overdue, reading = loop.time() >= deadline, None
            with suppress(LinkError):
                reading = await self._read_machine()
            if overdue or (reading is not None and wanted(reading)):
                return reading
            await asyncio.sleep(SCAN_SECONDS)

    async def _check_at_rest(self, *also_refused: str) -> None:
        self._check_profile()
        reading = await self._read_machine()
        if reading.state == "paused":
            raise ControlError(
                f"The machine is paused in a test, at {with_unit('count', reading.count)}, which would be "
                "lost. Declare that test with the cycles that it has run, or end it at the machine's panel."
            )
        self._refuse_states(reading, "running", "unknown", *also_refused)
        await self._interface.release()

    def _check_profile(self) -> None:
        if problem := self._profile.control_problem:
            raise ControlError(problem)

    async def _write(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            number = self._profile.set_points[name].to_machine(name, value)
            await self._interface.write(
                name, math.ceil(round(number, 6)) if name == "stop_cycles" else number
            )

    async def _read(self, names: Iterable[str]) -> dict[str, float]:
        settings = self._profile.set_points
        return {
            name: settings[name].to_working(name, await self._interface.read_back(name)) for name in names
        }

    async def _check_written(self, wanted: Mapping[str, float]) -> None:
        for name, found in (await self._read(wanted)).items():
            if name == "stop_cycles":
                agrees = -1e-6 <= found - wanted[name] < self._limit_step
            else:
                agrees = abs(found - wanted[name]) <= FORCE_TOLERANCE * wanted["force_amplitude"]
            if not agrees:
                raise ControlError(
                    f"{name} was set to {wanted[name]:.10g} {working_unit(name)} but reads {found:.10g}. "
                    "Check the machine's own limits, and the profile's type and scale."
                )

    async def _check_unchanged(self, wanted: SetPoints) -> None:
        found = await self._read(["stop_cycles", *FORCES])  # the forces last, just before the start
        changes = changed_forces(wanted, found, FORCE_TOLERANCE)
        if not self._limit_holds(wanted, found):
            limit, meant = (
                with_unit("count", cycles) for cycles in (found["stop_cycles"], wanted.stop_cycles)
            )
            changes.append(f"the cycle limit is set to {limit}, not {meant}")
        if changes:
            raise SetPointsChangedError(f"At the machine, {' and '.join(changes)}.")

    def _limit_holds(self, wanted: SetPoints, found: Mapping[str, float]) -> bool:
        # A lower limit only stops the machine early. Zero is no limit on many machines.
        return 0 < found["stop_cycles"] < wanted.stop_cycles + self._limit_step

    @property
    def _limit_step(self) -> float:
        setting = self._profile.set_points["stop_cycles"]
        return setting.scale * setting.factor("stop_cycles")

    async def _zero(self) -> None:
        await self._interface.command("zero")
        # Until its next scan, a PLC shows the set-points as they were written, and an old count of zero.
        await asyncio.sleep(self.timing.hold_seconds)
        deadline = asyncio.get_running_loop().time() + self._timeout
        while (reading := await self._read_machine()).count != 0 or reading.state != "stopped":
            if asyncio.get_running_loop().time() > deadline:
                raise ControlError(
                    f"After zeroing, the machine is {reading.state} with a count of {reading.count:.10g}. "
                    "Reset it at its panel, or check control.zero in the profile."
                )
            await asyncio.sleep(SCAN_SECONDS)

    async def _read_machine(self) -> Reading:
        return interpret(self._profile, (await self._driver.source.samples())[-1])

    @staticmethod
    def _refuse_states(reading: Reading, *states: str) -> None:
        if reading.state in states:
            detail = f" ({reading.alarm})" if reading.alarm else ""
            raise ControlError(
                f"The machine's state is {reading.state}{detail}. Correct that at its panel first."
            )


def _checked_values(set_points: SetPoints) -> dict[str, float]:
    wanted = {name: getattr(set_points, name) for name in SET}
    if (
        not all(map(math.isfinite, wanted.values()))
        or min(set_points.force_amplitude, set_points.stop_cycles) <= 0
    ):
        raise ControlError(
            f"{set_points} is no test. The amplitude and the stopping count must be above zero."
        )
    return wanted
