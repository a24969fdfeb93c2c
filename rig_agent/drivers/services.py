"""Machines that are reached through a service on the network: an MQTT broker, or an OPC UA server."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from fatigue_core.errors import InputError
from rig_agent.drivers.address import timeout_option
from rig_agent.drivers.mqtt.profile import MqttProfile
from rig_agent.drivers.mqtt.source import MqttSource
from rig_agent.drivers.opcua.address import ServerLogin, parse_opcua_url, require_asyncua
from rig_agent.drivers.opcua.profile import OpcUaProfile
from rig_agent.drivers.opcua.source import OpcUaSource
from rig_agent.drivers.source import ProfileDriver
from rig_agent.mqtt_client.address import BrokerLogin
from rig_agent.mqtt_client.shared import SharedConnection

if TYPE_CHECKING:
    from rig_agent.drivers.opcua.session import Session


class Services:
    """Rigs with the same login at one service share its connection."""

    def __init__(self, broker: Callable[[BrokerLogin], SharedConnection]) -> None:
        self._broker = broker
        self._sessions: dict[ServerLogin, Session] = {}
        self._open: dict[MqttSource | OpcUaSource, bool] = {}  # whether each shares its counter

    def open(
        self, profile: MqttProfile | OpcUaProfile, url: str, folder: Path, shared_counter: bool
    ) -> ProfileDriver:
        source: MqttSource | OpcUaSource
        if isinstance(profile, MqttProfile):
            source, cure = MqttSource(profile, url, folder, self._broker), "topic, or its own key for count"
        else:
            source, cure = self._opcua(profile, url, folder), "node for count"
        for other, shares in self._open.items():
            if other.identity == source.identity and not (shares and shared_counter):
                raise InputError(
                    f"Two rigs would read the same counter at {source.identity[0]}. Give each its own "
                    f"{cure}. If they are stations on one counter, give each of them shared_counter = true."
                )
        self._open[source] = shared_counter

        async def release() -> None:
            self._open.pop(source, None)
            await source.close()

        return ProfileDriver(profile, source, release)

    async def close(self) -> None:
        for session in self._sessions.values():
            await session.close()

    def _opcua(self, profile: OpcUaProfile, url: str, folder: Path) -> OpcUaSource:
        login, options = parse_opcua_url(url, folder)
        require_asyncua()
        from rig_agent.drivers.opcua.session import Session

        if login not in self._sessions:
            self._sessions[login] = Session(login)
        return OpcUaSource(profile, self._sessions[login], timeout_option(options, profile))
