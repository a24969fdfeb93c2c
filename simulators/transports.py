"""The ways a simulated machine can be reached, each with the built-in profile that reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from simulators.faults import MachineLink
from simulators.wire.boards import BoardProtocol
from simulators.wire.lines import ChangeProtocol, InstronProtocol, QueryProtocol, StreamProtocol
from simulators.wire.logs import Layout, LogPort, MtsLayout, StateLogPort, WaveMatrixLayout
from simulators.wire.modbus import ModbusProtocol
from simulators.wire.mqtt import MqttCounterProtocol, MqttProtocol, topic_of
from simulators.wire.opcua import OpcUaProtocol
from simulators.wire.ports import HAS_PTY, PtyPort, ServedPort, TcpPort, WireProtocol
from simulators.wire.stations import StationsProtocol


@dataclass(frozen=True)
class WireTransport:
    profile: str
    protocol: Callable[[MachineLink], WireProtocol]
    carrier: Literal["tcp", "socket", "serial"]
    controllable: bool = False

    def make(self, link: MachineLink, path: Path, number: int) -> tuple[ServedPort, WireProtocol | None]:
        protocol = self.protocol(link)
        if self.carrier == "serial" and HAS_PTY:
            return PtyPort(protocol, path), protocol
        return TcpPort(protocol, "tcp" if self.carrier == "tcp" else "socket", number), protocol


@dataclass(frozen=True)
class ServiceTransport:
    profile: str
    protocol: Callable[[MachineLink], WireProtocol]
    scheme: Literal["mqtt", "opc.tcp"]
    controllable: bool = False

    def make(self, link: MachineLink, path: Path, number: int) -> tuple[ServedPort, WireProtocol | None]:
        protocol, topic = self.protocol(link), f"/{topic_of(link)}" if self.scheme == "mqtt" else ""
        return TcpPort(protocol, self.scheme, number, topic), protocol


@dataclass(frozen=True)
class LogTransport:
    profile: str
    layout: Layout
    controllable: bool = False

    def make(self, link: MachineLink, path: Path, number: int) -> tuple[ServedPort, WireProtocol | None]:
        return LogPort(link, self.layout, path), None


@dataclass(frozen=True)
class StateLogTransport:
    profile: str
    controllable: bool = False

    def make(self, link: MachineLink, path: Path, number: int) -> tuple[ServedPort, WireProtocol | None]:
        return StateLogPort(link, path), None


TRANSPORTS: dict[str, WireTransport | LogTransport] = {
    "modbus-tcp": WireTransport("sim-modbus", partial(ModbusProtocol, rtu=False), "tcp", controllable=True),
    "modbus-rtu": WireTransport("sim-modbus", partial(ModbusProtocol, rtu=True), "serial", controllable=True),
    "modbus-rtu-tcp": WireTransport(
        "sim-modbus", partial(ModbusProtocol, rtu=True), "socket", controllable=True
    ),
    "query-serial": WireTransport("sim-query", QueryProtocol, "serial", controllable=True),
    "query-tcp": WireTransport("sim-query", QueryProtocol, "socket", controllable=True),
    "stream-serial": WireTransport("sim-stream", StreamProtocol, "serial"),
    "stream-tcp": WireTransport("sim-stream", StreamProtocol, "socket"),
    "instron-serial": WireTransport("instron-ascii", InstronProtocol, "serial"),
    "instron-tcp": WireTransport("instron-ascii", InstronProtocol, "socket"),
    "wavematrix-log": LogTransport("instron-wavematrix", WaveMatrixLayout()),
    "mts-log": LogTransport("mts-dat", MtsLayout()),
}
SERVICE_TRANSPORTS = {
    "mqtt": ServiceTransport("sim-mqtt", MqttProtocol, "mqtt"),
    "mqtt-counter": ServiceTransport("mqtt-counter", MqttCounterProtocol, "mqtt"),
    "opcua": ServiceTransport("sim-opcua", OpcUaProtocol, "opc.tcp"),
}
# Machines that report only changes. No built-in profile reads them, so each brings its own file.
_PROFILES = Path(__file__).parent / "profiles"
ALL_TRANSPORTS: dict[str, WireTransport | LogTransport | ServiceTransport | StateLogTransport] = {
    **TRANSPORTS,
    **SERVICE_TRANSPORTS,
    "counter-serial": WireTransport(
        str(_PROFILES / "counter.toml"), partial(BoardProtocol, only_changes=False), "serial"
    ),
    "counter-changes": WireTransport(
        str(_PROFILES / "counter-changes.toml"), partial(BoardProtocol, only_changes=True), "serial"
    ),
    "counter-modbus": WireTransport(
        str(_PROFILES / "counter-modbus.toml"), partial(ModbusProtocol, rtu=False), "tcp"
    ),
    # Each station writes its profile when it is added.
    "stations-modbus": WireTransport("", partial(StationsProtocol, modbus=True), "tcp"),
    "stations-serial": WireTransport("", partial(StationsProtocol, modbus=False), "serial"),
    "changes-tcp": WireTransport(str(_PROFILES / "changes.toml"), ChangeProtocol, "socket"),
    "state-log": StateLogTransport(str(_PROFILES / "state-log.toml")),
}
USUAL_TRANSPORT = {"resonance": "modbus-tcp", "servo": "query-serial"}
