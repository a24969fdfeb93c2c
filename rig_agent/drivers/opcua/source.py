"""Reading a profile's nodes. Only a value whose status is good is ever used."""

import asyncio
import logging
import time
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.opcua.address import MAKE_CERTIFICATES
from rig_agent.drivers.opcua.profile import OpcUaProfile, parse_node
from rig_agent.drivers.source import RawSample, snapshot
from rig_agent.drivers.typed_values import is_signal, working_value

if TYPE_CHECKING:
    from rig_agent.drivers.opcua.session import NodeResult, Session

HEARTBEAT_POLL_SECONDS = 0.1
MAX_RAW_LENGTH = 80
NO_NODE = "Check the node's id and its namespace."
# The profile or the login is at fault, so even a signal is not left out without a word.
CURES = {
    "BadNodeIdUnknown": NO_NODE,
    "BadNodeIdInvalid": NO_NODE,
    "BadAttributeIdInvalid": "It has no value: give the id of a variable.",
    "BadNotReadable": "Make it readable in the server.",
    "BadUserAccessDenied": "Let this user read it.",
    "BadSecurityModeInsufficient": MAKE_CERTIFICATES,
}

log = logging.getLogger(__name__)


class OpcUaSource:
    def __init__(self, profile: OpcUaProfile, session: "Session", timeout: float) -> None:
        self._profile, self._session, self._timeout = profile, session, timeout
        self._nodes = {name: parse_node(value.node) for name, value in profile.values.items()}
        self._left_out: dict[str, str] = {}
        self._beat: tuple[str, float | None] | None = None  # its last value, and when that was new
        self._waited = False

    @property
    def identity(self) -> tuple[object, ...]:
        """The same for two rigs that would read one counter."""
        return self._session.login.url.rstrip("/"), self._nodes["count"], self._profile.values["count"].index

    def origin(self, name: str) -> str:
        value = self._profile.values[name]
        return value.node if value.index is None else f"{value.node} [{value.index}]"

    def warnings(self, sample: RawSample) -> list[str]:
        """For `probe`, about the last sample."""
        warnings, login = list(self._left_out.values()), self._session.login
        if login.password is not None and login.certificate is None:
            warnings.append(
                f"With no certificates, others on the network may get the password. {MAKE_CERTIFICATES}"
            )
        return warnings

    async def samples(self) -> Sequence[RawSample]:
        self._session.readers.add(self)
        if (heartbeat := self._profile.opcua.heartbeat) is not None:
            await self._check_heartbeat(heartbeat)
        # A server need not take the values of one request at one moment.
        states = [name for name in self._nodes if name in self._profile.state_values]
        others = [name for name in self._nodes if name not in states]
        steps = [[partial(self._fill, names)] if names else [] for names in (states, others)]
        return [await snapshot(self._profile, *steps)]

    async def close(self) -> None:
        self._session.readers.discard(self)
        if not self._session.readers:
            await self._session.close()

    async def _fill(self, names: list[str], sample: RawSample) -> None:
        results = await self._session.read([self._nodes[name] for name in names], self._timeout)
        for name, result in zip(names, results, strict=True):
            where = f"{name} ({self.origin(name)}) at {self._session.login.url}"
            if result.is_good:
                given = self._element(name, result.value, where)
                sample.raw[name] = str(given)[:MAX_RAW_LENGTH]
                if (value := working_value(self._profile, name, given)) is not None:
                    sample.values[name] = value
                    self._left_out.pop(name, None)
                    continue
                problem = f"{where} holds {sample.raw[name]!r}, which is no usable value."
                misread = given is not None and not isinstance(given, float)  # NaN is a failed sensor
            else:
                sample.raw[name], misread = result.status, result.status in CURES
                problem = f"{where} has the status {result.status}. {CURES.get(result.status, '')}".strip()
            if misread or not is_signal(self._profile, name):
                raise LinkError(problem)
            if name not in self._left_out:
                log.info("%s It is left out.", problem)
            self._left_out[name] = f"{problem} It is left out."

    def _element(self, name: str, given: object, where: str) -> object:
        index = self._profile.values[name].index
        if isinstance(given, list):
            if index is None or index >= len(given):
                raise LinkError(f"{where} is an array of {len(given)}. Give its element with index, from 0.")
            given = given[index]
        elif index is not None and given is not None:
            raise LinkError(f"{where} is no array. Leave out its index.")
        return given.isoformat() if isinstance(given, datetime) and name == "test" else given

    async def _check_heartbeat(self, node: str) -> None:
        """Until it has been seen to change, the values may be of any age: the first read waits for that."""
        seconds, began = self._profile.opcua.heartbeat_seconds, time.monotonic()
        while True:
            (result,) = await self._session.read([parse_node(node)], self._timeout)
            changed_at, now = self._follow_heartbeat(node, result), time.monotonic()
            if changed_at is not None and now - changed_at <= seconds:
                return
            if changed_at is not None or self._waited or now - began > seconds:
                self._waited = True
                raise LinkError(
                    f"The heartbeat {node} at {self._session.login.url} has stood still for {seconds:g} s, "
                    "so the server's values are old. Check that the PLC runs, and that the server reaches it."
                )
            await asyncio.sleep(HEARTBEAT_POLL_SECONDS)

    def _follow_heartbeat(self, node: str, result: "NodeResult") -> float | None:
        if not result.is_good:
            where = f"The heartbeat {node} at {self._session.login.url}"
            raise LinkError(f"{where} has the status {result.status}. {CURES.get(result.status, '')}".strip())
        if self._beat is None:
            self._beat = (repr(result.value), None)
        elif repr(result.value) != self._beat[0]:
            self._beat = (repr(result.value), time.monotonic())
        return self._beat[1]
