"""From a profile and a URL to a driver. Rigs at the same port share it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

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
from rig_agent.drivers.mqtt.profile import MqttProfile
from rig_agent.drivers.opcua.profile import OpcUaProfile
from rig_agent.drivers.profile import Profile, SerialSettings
from rig_agent.drivers.serial_port import SerialChannel
from rig_agent.drivers.services import Services
from rig_agent.drivers.source import ProfileDriver
from rig_agent.mqtt_client.address import BrokerLogin
from rig_agent.mqtt_client.shared import SharedConnection
from rig_agent.url_parts import without_password


@dataclass(frozen=True)
class Link:
    """An open machine: its driver, and its controller if control is on."""

    driver: ProfileDriver
    controller: ProfileController | None = None
    channel: Channel | None = None  # of a machine at a serial port or a socket

    @property
    def row_left_out(self) -> bool:
        """Whether this is a log whose last row could not be read, so that its count may be behind."""
        return isinstance(source := self.driver.source, LogSource) and source.left_out is not None

    @property
    def proving_silence(self) -> float | None:
        """The seconds of silence that show the device to be still connected; None if no silence does."""
        return source.proving_silence if isinstance(source := self.driver.source, StreamSource) else None


@dataclass(frozen=True)
class _Line:
    channel: Channel
    settings: tuple[object, ...]
    rigs: list[object] = field(default_factory=list)  # the counter that each reads
    shared: set[object] = field(default_factory=set)  # the counters of several stations
    stations: dict[int | None, list[Any]] = field(default_factory=dict)  # their sources, by Modbus unit


class Connections:
    """Opens machines, and closes them on exit. Rigs at one address share its connection."""

    def __init__(self) -> None:
        self._lines: dict[Endpoint, _Line] = {}
        self._brokers: dict[BrokerLogin, SharedConnection] = {}
        self._services = Services(self.broker)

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
        shared_counter: bool = False,
    ) -> Link:
        """Nothing is contacted until the first read. Paths are relative to `folder`.

        `after` is the test and count of the last reading stored: a log carries on from there.
        Rigs with a `shared_counter` may read the same machine.
        """
        if isinstance(profile, MqttProfile | OpcUaProfile):
            if control:
                raise InputError(f"A machine on {profile.protocol} is only ever read. Turn control off.")
            return Link(self._services.open(profile, url, folder, shared_counter))
        if control and not profile.can_control:
            raise InputError(
                f"Profile {profile.name} can only read. Turn control off, or add [control] to it."
            )
        if isinstance(profile, LogProfile):
            if "://" in url or not url.strip():
                url = without_password(url)
                raise InputError(f"Profile {profile.name} reads a log, not {url!r}. Give a file or a folder.")
            log = LogSource(profile, folder / Path(url).expanduser(), after)
            return Link(ProfileDriver(profile, log, log.close))
        place, options = parse_url(url, profile, folder)
        join = partial(self._join, place, options, profile, shared_counter)
        if isinstance(profile, StreamProfile):
            channel, release = join(None)
            stream = StreamSource(profile, channel, options.timeout)
            if shared_counter:
                self._add_station(place, None, stream)
            return Link(ProfileDriver(profile, stream, release), channel=channel)
        source: ModbusSource | QuerySource
        unit = None
        if isinstance(profile, ModbusProfile):
            unit = profile.modbus.unit if options.unit is None else options.unit
            if place.scheme != "tcp" and not 1 <= unit <= 247:
                raise InputError(f"{url}: unit {unit} is not a valid address on a serial line. Use 1 to 247.")
            # One PLC may serve several machines, each with its counter in other registers.
            counter = profile.values["count"]
            channel, release = join((unit, counter.table, counter.address))
            source = ModbusSource(profile, channel, unit, options.timeout)
        else:
            assert isinstance(profile, QueryProfile)
            channel, release = join(None)
            source = QuerySource(profile, channel, options.timeout)
        if shared_counter:
            self._add_station(place, unit, source)
        driver = ProfileDriver(profile, source, release)
        return Link(driver, ProfileController(driver, source, options.timeout) if control else None, channel)

    def broker(self, login: BrokerLogin) -> SharedConnection:
        """The one connection of all rigs with this broker and login."""
        if login not in self._brokers:
            self._brokers[login] = SharedConnection(login)
        return self._brokers[login]

    async def close(self) -> None:
        await self._services.close()
        for broker in self._brokers.values():
            await broker.close()
        for line in self._lines.values():
            await line.channel.close()

    def _add_station(
        self, place: Endpoint, unit: int | None, source: ModbusSource | QuerySource | StreamSource
    ) -> None:
        stations = self._lines[place].stations.setdefault(unit, [])
        stations.append(source)
        source.join(stations)

    def _join(
        self, place: Endpoint, options: AddressOptions, profile: Profile, shared: bool, rig: object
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
        if rig in line.rigs and not (shared and rig in line.shared):
            cure = "Give each its own ?unit=." if rig else "Only Modbus machines can share a line."
            raise InputError(
                f"Two rigs would read the same machine at {place}. {cure} "
                "If they are stations on one counter, give each of them shared_counter = true."
            )
        if line.settings != settings:
            raise InputError(f"The rigs at {place} differ in protocol, baud rate or parity. Make them agree.")
        line.rigs.append(rig)
        if shared:
            line.shared.add(rig)
        return line.channel, partial(_leave, line, rig)


async def _leave(line: _Line, rig: object) -> None:
    if rig in line.rigs:
        line.rigs.remove(rig)
    if not line.rigs:
        line.shared.clear()
        line.stations.clear()
        await line.channel.close()
