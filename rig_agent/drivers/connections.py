"""From a profile and a URL to a driver. Rigs at the same port share it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Self

from fatigue_core.errors import InputError
from rig_agent.drivers.address import AddressOptions, Endpoint, parse_url
from rig_agent.drivers.channel import Channel, TcpChannel
from rig_agent.drivers.control import ProfileController
from rig_agent.drivers.lines.profile import QueryProfile, StreamProfile
from rig_agent.drivers.lines.query import QuerySource
from rig_agent.drivers.lines.stream import StreamSource
from rig_agent.drivers.logs.follower import After
from rig_agent.drivers.logs.profile import LogProfile
from rig_agent.drivers.logs.source import LogSource
from rig_agent.drivers.modbus.profile import ModbusProfile
from rig_agent.drivers.modbus.source import ModbusSource
from rig_agent.drivers.profile import Profile, SerialSettings
from rig_agent.drivers.serial_port import SerialChannel
from rig_agent.drivers.source import ProfileDriver
from rig_agent.mqtt_client.address import BrokerLogin
from rig_agent.mqtt_client.shared import SharedConnection


@dataclass(frozen=True)
class Link:
    driver: ProfileDriver
    controller: ProfileController | None = None

    @property
    def row_left_out(self) -> bool:
        """Whether this is a log whose last row could not be read, so that its count may be behind."""
        return isinstance(source := self.driver.source, LogSource) and source.left_out is not None


@dataclass(frozen=True)
class _Line:
    channel: Channel
    settings: tuple[object, ...]
    rigs: set[object] = field(default_factory=set)


class Connections:
    def __init__(self) -> None:
        self._lines: dict[Endpoint, _Line] = {}
        self._brokers: dict[BrokerLogin, SharedConnection] = {}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    def open(
        self,
        profile: Profile,
        url: str,
        control: bool = False,
        folder: Path = Path(),
        after: After | None = None,
    ) -> Link:
        """Nothing is contacted until the first read. Paths are relative to `folder`.

        `after` is the test and count of the last reading stored: a log carries on from there.
        """
        if control and not profile.can_control:
            raise InputError(
                f"Profile {profile.name} can only read. Turn control off, or add [control] to it."
            )
        if isinstance(profile, LogProfile):
            if "://" in url or not url.strip():
                raise InputError(f"Profile {profile.name} reads a log, not {url!r}. Give a file or a folder.")
            log = LogSource(profile, folder / Path(url).expanduser(), after)
            return Link(ProfileDriver(profile, log, log.close))
        place, options = parse_url(url, profile, folder)
        if isinstance(profile, StreamProfile):
            channel, release = self._join(place, options, profile, None)
            return Link(ProfileDriver(profile, StreamSource(profile, channel, options.timeout), release))
        source: ModbusSource | QuerySource
        if isinstance(profile, ModbusProfile):
            unit = profile.modbus.unit if options.unit is None else options.unit
            if place.scheme != "tcp" and not 1 <= unit <= 247:
                raise InputError(f"{url}: unit {unit} is not a valid address on a serial line. Use 1 to 247.")
            # One PLC may serve several machines, each with its counter in other registers.
            counter = profile.values["count"]
            channel, release = self._join(place, options, profile, (unit, counter.table, counter.address))
            source = ModbusSource(profile, channel, unit, options.timeout)
        else:
            assert isinstance(profile, QueryProfile)
            channel, release = self._join(place, options, profile, None)
            source = QuerySource(profile, channel, options.timeout)
        driver = ProfileDriver(profile, source, release)
        return Link(driver, ProfileController(driver, source, options.timeout) if control else None)

    def broker(self, login: BrokerLogin) -> SharedConnection:
        """The one connection of all rigs with this broker and login."""
        if login not in self._brokers:
            self._brokers[login] = SharedConnection(login)
        return self._brokers[login]

    async def close(self) -> None:
        for broker in self._brokers.values():
            await broker.close()
        for line in self._lines.values():
            await line.channel.close()

    def _join(
        self, place: Endpoint, options: AddressOptions, profile: Profile, rig: object
    ) -> tuple[Channel, Callable[[], Awaitable[None]]]:
        wired = place.scheme in ("serial", "usb")
        settings = (
            profile.protocol,
            *(getattr(options, key) for key in SerialSettings.model_fields if wired),
        )
        line = self._lines.get(place)
        if line is None or (not line.rigs and line.settings != settings):
            channel = SerialChannel(place, options) if wired else TcpChannel(place)
            line = self._lines[place] = _Line(channel, settings)
        if rig in line.rigs:
            cure = "Give each its own ?unit=." if rig else "Only Modbus machines can share a line."
            raise InputError(f"Two rigs would read the same machine at {place}. {cure}")
        if line.settings != settings:
            raise InputError(f"The rigs at {place} differ in protocol, baud rate or parity. Make them agree.")
        line.rigs.add(rig)
        return line.channel, partial(_leave, line, rig)


async def _leave(line: _Line, rig: object) -> None:
    line.rigs.discard(rig)
    if not line.rigs:
        await line.channel.close()
