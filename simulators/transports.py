"""The ways a simulated machine can be reached, each with the built-in profile that reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from simulators.faults import Outlet
from simulators.wire.lines import ChangeSpeaker, InstronSpeaker, QuerySpeaker, StreamSpeaker
from simulators.wire.logs import Layout, LogPort, MtsLayout, StateLogPort, WaveMatrixLayout
from simulators.wire.modbus import ModbusSpeaker
from simulators.wire.ports import HAS_PTY, PtyPort, ServedPort, Speaker, TcpPort


@dataclass(frozen=True)
class WireTransport:
    profile: str
    speaker: Callable[[Outlet], Speaker]
    carrier: Literal["tcp", "socket", "serial"]
    controllable: bool = False

    def make(self, outlet: Outlet, path: Path, number: int) -> tuple[ServedPort, Speaker | None]:
        speaker = self.speaker(outlet)
        if self.carrier == "serial" and HAS_PTY:
            return PtyPort(speaker, path), speaker
        return TcpPort(speaker, "tcp" if self.carrier == "tcp" else "socket", number), speaker


@dataclass(frozen=True)
class LogTransport:
    profile: str
    layout: Layout
    controllable: bool = False

    def make(self, outlet: Outlet, path: Path, number: int) -> tuple[ServedPort, Speaker | None]:
        return LogPort(outlet, self.layout, path), None


@dataclass(frozen=True)
class StateLogTransport:
    profile: str
    controllable: bool = False

    def make(self, outlet: Outlet, path: Path, number: int) -> tuple[ServedPort, Speaker | None]:
        return StateLogPort(outlet, path), None


TRANSPORTS: dict[str, WireTransport | LogTransport] = {
    "modbus-tcp": WireTransport("sim-modbus", partial(ModbusSpeaker, rtu=False), "tcp", controllable=True),
    "modbus-rtu": WireTransport("sim-modbus", partial(ModbusSpeaker, rtu=True), "serial", controllable=True),
    "modbus-rtu-tcp": WireTransport(
        "sim-modbus", partial(ModbusSpeaker, rtu=True), "socket", controllable=True
    ),
    "query-serial": WireTransport("sim-query", QuerySpeaker, "serial", controllable=True),
    "query-tcp": WireTransport("sim-query", QuerySpeaker, "socket", controllable=True),
    "stream-serial": WireTransport("sim-stream", StreamSpeaker, "serial"),
    "stream-tcp": WireTransport("sim-stream", StreamSpeaker, "socket"),
    "instron-serial": WireTransport("instron-ascii", InstronSpeaker, "serial"),
    "instron-tcp": WireTransport("instron-ascii", InstronSpeaker, "socket"),
    "wavematrix-log": LogTransport("instron-wavematrix", WaveMatrixLayout()),
    "mts-log": LogTransport("mts-dat", MtsLayout()),
}
# Machines that report only changes. No built-in profile reads them, so each brings its own file.
_PROFILES = Path(__file__).parent / "profiles"
ALL_TRANSPORTS: dict[str, WireTransport | LogTransport | StateLogTransport] = {
    **TRANSPORTS,
    "changes-tcp": WireTransport(str(_PROFILES / "changes.toml"), ChangeSpeaker, "socket"),
    "state-log": StateLogTransport(str(_PROFILES / "state-log.toml")),
}
USUAL_TRANSPORT = {"resonance": "modbus-tcp", "servo": "query-serial"}
