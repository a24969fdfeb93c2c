"""A session with an OPC UA server, through asyncua. It only reads, and connects again after any error."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaStatusCodeError

from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.opcua.address import ServerLogin
from rig_agent.drivers.opcua.profile import NodeName
from rig_agent.drivers.opcua.security import (
    Security,
    SecurityError,
    explain,
    new_client,
    offered_endpoints,
    transport_of,
)

MIN_CONNECT_SECONDS = 1.0  # for each step of connecting
GOODBYE_SECONDS = 1.0
REFUSED_PAUSE_SECONDS = 10.0  # between logins that are refused, which a server may count
SERVER_STATE = NodeName(0, ObjectIds.Server_ServerStatus_State)
NAMESPACES = NodeName(0, ObjectIds.Server_NamespaceArray)

# asyncua logs each lost connection with a traceback, and at DEBUG a login with its password.
# Every failure reaches the user as a LinkError.
logging.getLogger("asyncua.client").setLevel(logging.CRITICAL + 1)


@dataclass(frozen=True)
class NodeResult:
    """`status` is the name of the status code, such as `BadSensorFailure`."""

    value: object
    status: str
    is_good: bool


class Session:
    """Shared by the rigs at one server, since a PLC allows few. Raises InputError for a bad certificate."""

    def __init__(self, login: ServerLogin) -> None:
        self.login, self.security = login, Security(login)
        self.readers: set[object] = set()
        self._client: Client | None = None
        self._namespaces: list[str] = []
        self._connecting: asyncio.Task[str | None] | None = None
        self._leaving: set[asyncio.Task[None]] = set()
        self._refusal: tuple[float, str] | None = None

    async def read(self, nodes: Sequence[NodeName], timeout: float) -> list[NodeResult]:
        """The present values, in one request. Raises LinkError."""
        client = await self._connected(timeout)
        ids = [self._node_id(node) for node in (*nodes, SERVER_STATE)]
        # In a task of its own: cancelled as the answer comes, asyncua raises a kind of CancelledError
        # that asyncio.timeout lets through, and that would end the rig's polling.
        request = asyncio.create_task(_read(client, ids))
        request.add_done_callback(lambda done: done.cancelled() or done.exception())
        try:
            await asyncio.wait([request], timeout=timeout)
        finally:
            answered = request.done() and not request.cancelled()
            if not answered:
                request.cancel()
                self._leave(client)
        if not answered:
            raise LinkError(explain(self.login, TimeoutError(), timeout))
        try:
            *results, state = request.result()
        except Exception as error:  # asyncua raises all kinds on bytes that it cannot read
            self._leave(client)
            raise LinkError(explain(self.login, error, timeout)) from None
        if state.is_good and isinstance(state.value, int) and state.value != ua.ServerState.Running:
            name = next((known.name for known in ua.ServerState if known == state.value), state.value)
            raise LinkError(f"{self.login.url} is not running: its state is {name}.")
        return results

    async def close(self) -> None:
        if (connecting := self._connecting) is not None:
            connecting.cancel()
            await asyncio.wait([connecting])
        if self._client is not None:
            self._leave(self._client)
        if self._leaving:
            await asyncio.wait(self._leaving)

    def _node_id(self, node: NodeName) -> ua.NodeId:
        if isinstance(index := node.namespace, str):
            if index not in self._namespaces:
                known = ", ".join(self._namespaces)[:400]
                if self._client is not None:
                    self._leave(self._client)  # a server that is starting may add it later
                raise LinkError(f"{self.login.url} has no namespace {index}. It has {known}.")
            index = self._namespaces.index(index)
        return ua.NodeId(node.identifier, index)  # type: ignore[arg-type]

    async def _connected(self, timeout: float) -> Client:
        if self._client is not None:
            return self._client
        if self._refusal is not None and time.monotonic() < self._refusal[0]:
            raise LinkError(self._refusal[1])
        # In a task of its own, so that all rigs wait for one attempt, and none can cancel it for the rest.
        if self._connecting is None or self._connecting.done():
            self._connecting = asyncio.create_task(self._connect(max(timeout, MIN_CONNECT_SECONDS)))
        await asyncio.wait([attempt := self._connecting])
        problem = None if attempt.cancelled() else attempt.result()
        if self._client is None:
            raise LinkError(problem or f"The connection to {self.login.url} was closed.")
        return self._client

    async def _connect(self, timeout: float) -> str | None:
        """What went wrong, if anything."""
        client = new_client(self.login.url, timeout)
        try:
            self.security.apply(client, await offered_endpoints(self.login.url, timeout))
            await client.connect()
            (namespaces,) = await _read(client, [self._node_id(NAMESPACES)])
        except asyncio.CancelledError:
            self._leave(client)
            raise
        except Exception as error:
            self._leave(client)
            problem = explain(self.login, error, timeout, self.security)
            if isinstance(error, SecurityError | UaStatusCodeError):
                self._refusal = (time.monotonic() + REFUSED_PAUSE_SECONDS, problem)
            return problem
        self._namespaces = list(map(str, namespaces.value)) if isinstance(namespaces.value, list) else []
        self._client = client
        return None

    def _leave(self, client: Client) -> None:
        if client is self._client:
            self._client = None
        task = asyncio.create_task(_disconnect(client))
        self._leaving.add(task)
        task.add_done_callback(self._leaving.discard)


async def _read(client: Client, ids: Sequence[ua.NodeId]) -> list[NodeResult]:
    wanted = [ua.ReadValueId(NodeId=node, AttributeId=AttributeIds.Value) for node in ids]
    # A MaxAge of 0 asks for the source's value, and not for one from the server's cache.
    values = await client.uaclient.read(ua.ReadParameters(MaxAge=0, NodesToRead=wanted))
    if len(values) != len(ids):
        raise ValueError("the wrong number of values")
    results = []
    for value in values:
        status = value.StatusCode or ua.StatusCode()
        given = None if value.Value is None else value.Value.Value
        plain = given.Text if isinstance(given, ua.LocalizedText) else given
        results.append(NodeResult(plain, status.name, status.is_good()))
    return results


async def _disconnect(client: Client) -> None:
    """Closes the session if the server still answers, so that it does not count against its limit."""
    transport = transport_of(client)
    goodbye = asyncio.create_task(client.disconnect())
    try:
        await asyncio.wait([goodbye], timeout=GOODBYE_SECONDS)
    finally:
        if transport is not None:
            transport.abort()
    with suppress(Exception):  # the connection is gone, whatever was wrong with it
        await goodbye
    await asyncio.sleep(0)  # lets the socket close
