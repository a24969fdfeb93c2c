"""Reads a machine once, and gives each value as received and as the profile converts it."""

import asyncio
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig_agent.drivers.address import parse_url
from rig_agent.drivers.booting import after_boot, may_boot
from rig_agent.drivers.connections import Connections
from rig_agent.drivers.contract import LinkError, Reading
from rig_agent.drivers.logs.source import LogSource
from rig_agent.drivers.modbus.hints import hints
from rig_agent.drivers.modbus.profile import ModbusProfile
from rig_agent.drivers.mqtt.source import MqttSource
from rig_agent.drivers.opcua.source import OpcUaSource
from rig_agent.drivers.profile import Profile
from rig_agent.drivers.quantities import working_unit
from rig_agent.drivers.source import interpret

SECOND_READ_SECONDS = 0.3
_MEASURED = ("frequency", "force_max", "force_min", "displacement_max", "displacement_min", "stiffness")


@dataclass(frozen=True)
class InspectedValue:
    name: str
    origin: str
    raw: str
    value: float | str | None
    unit: str


@dataclass(frozen=True)
class Inspection:
    """`reading` is None when the values make none; `warnings` then says why."""

    values: tuple[InspectedValue, ...]
    reading: Reading | None
    warnings: tuple[str, ...]
    profile: str = ""

    def to_dict(self) -> dict[str, Any]:
        """What `woehler probe --json` prints."""
        reading = self.reading
        return {
            "profile": self.profile,
            "cycles": _json_value(reading.count if reading else None),
            **{
                key: _json_value(getattr(reading, key, None))
                for key in ("state", "alarm", "test", *_MEASURED)
            },
            "values": [{**vars(entry), "value": _json_value(entry.value)} for entry in self.values],
            "warnings": list(self.warnings),
        }


def _json_value(value: float | str | None) -> float | str | None:
    """Whole numbers lose their ".0", and infinity and NaN become None."""
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return int(value) if value % 1 == 0 and abs(value) < 2**53 else value


async def inspect(profile: Profile, url: str) -> Inspection:
    """Only ever reads. Raises LinkError, or InputError for a bad URL."""
    warnings = [profile.caution] if profile.caution else []
    async with Connections() as connections:
        link = connections.open(profile, url)
        source, channel = link.driver.source, link.channel
        if channel is not None and may_boot(source, channel):
            samples, notes = await after_boot(source, channel, parse_url(url, profile, Path())[1].timeout)
            warnings += notes
        elif isinstance(source, MqttSource):
            samples = await source.next_samples()
        else:
            samples = await source.samples()
        if not samples and isinstance(source, LogSource):
            raise LinkError(await asyncio.to_thread(source.why_empty))
        if not samples:
            raise LinkError(f"{url} holds no row that profile {profile.name} can read. Has a test begun?")
        sample = samples[-1]
        if isinstance(source, LogSource):
            sample = (await source.samples() or samples)[-1]  # raises if the rows can no longer be read
            if source.left_out:
                warnings.append(f"The last row was left out, so the count may be behind: {source.left_out}.")
        if isinstance(source, MqttSource | OpcUaSource):
            warnings += source.warnings(sample)
        if isinstance(profile, ModbusProfile):
            await asyncio.sleep(SECOND_READ_SECONDS)  # a moving counter shows its word order
            earlier, sample = sample, (await source.samples())[-1]
            warnings += hints(profile, earlier, sample)
    try:
        reading = interpret(profile, sample)
    except LinkError as error:
        reading = None
        warnings.append(str(error))
    if reading and reading.force_max is None and profile.tells("force"):
        warnings.append("No peaks of force were found, so the load cannot be checked.")
    if reading and reading.displacement_max is None and profile.tells("displacement"):
        warnings.append("No peaks of displacement were found, so a crack cannot be seen in the stiffness.")
    values = [
        InspectedValue(name, source.origin(name), raw, sample.values.get(name), working_unit(name))
        for name, raw in sample.raw.items()
    ]
    return Inspection(tuple(values), reading, tuple(warnings), profile.name)
