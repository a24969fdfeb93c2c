"""A relay: the machine's driver, the buffer and the broker, connected."""

import asyncio
import hashlib
import re
import socket
import uuid
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from fatigue_core.errors import InputError
from rig_agent.drivers import Connections, Profile
from rig_agent.drivers.relayed import RelayedProfile, checked_relay_name
from rig_agent.mqtt_client.address import BrokerLogin, parse_mqtt_url
from rig_agent.mqtt_client.connection import Connection
from rig_agent.relay.buffer import RelayBuffer
from rig_agent.relay.protocol import RelayIdentity
from rig_agent.relay.recorder import Recorder
from rig_agent.relay.sender import RelaySender
from rig_agent.url_parts import without_password

USUAL_BUFFER_MEGABYTES = 100.0


@dataclass(frozen=True)
class RelaySetup:
    """`address` is the machine's, and `broker` an mqtt:// address with no topic."""

    name: str
    profile: Profile
    address: str
    broker: str
    buffer: Path | None = None
    buffer_megabytes: float = USUAL_BUFFER_MEGABYTES
    replaces: bool = False

    @property
    def buffer_path(self) -> Path:
        name = f"relay-{quote(self.name, safe='')}.buffer"
        given = (self.buffer or Path()).expanduser().absolute()
        return given / name if given.is_dir() else given

    @property
    def machine(self) -> str:
        """The address as it may be shown, and as it reads from any folder."""
        if self.profile.protocol == "log":
            return str(Path(self.address).expanduser().absolute())
        return without_password(self.address)

    @property
    def login(self) -> BrokerLogin:
        if not re.match(r"(?i)\s*mqtts?://", self.broker):
            raise InputError("Write the broker's address as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS.")
        address = parse_mqtt_url(self.broker)
        if address.topic not in ("", self.name):
            raise InputError(
                f"The broker's address ends in /{address.topic}. Give only {address.broker.url}."
            )
        return address.broker


async def run_relay(setup: RelaySetup, stop: asyncio.Event, report: Callable[[str], None] = print) -> None:
    """Relay one machine until `stop` is set. Raises InputError for a bad set-up, before anything is read."""
    name, login, path = checked_relay_name(setup.name), setup.login, setup.buffer_path
    connection = Connection(login.url, login)
    Connections().open(setup.profile, setup.address)  # a bad address leaves no buffer behind
    buffer = RelayBuffer(
        path, int(1e6 * setup.buffer_megabytes), RelayedProfile.of(setup.profile), setup.machine
    )
    try:
        with ThreadPoolExecutor(1, thread_name_prefix="buffer") as thread:
            async with Connections() as connections:
                link = connections.open(setup.profile, setup.address, after=buffer.log_after)
                recorder = Recorder(link, buffer, report)
                identity = _identity(buffer, setup)
                sender = RelaySender(name, identity, recorder, buffer, thread, report)
                report(
                    f'In the lab file:  profile = "relay", url = "{login.url}/{name}"\n'
                    f"Buffer:           {path}, up to {setup.buffer_megabytes:g} MB\n"
                    "Ctrl+C ends the relay, and leaves the machine as it is."
                )
                async with asyncio.TaskGroup() as group:
                    jobs = (
                        recorder.poll(),
                        _fill_buffer(recorder, buffer, thread, sender),
                        connection.keep(sender.serve, asyncio.Event()),
                    )
                    tasks = [group.create_task(job) for job in jobs]
                    await stop.wait()
                    # A connection that fails at this very moment swallows its cancellation.
                    while running := [task for task in tasks if task.cancel()]:
                        await asyncio.wait(running, timeout=0.1)
                await asyncio.wrap_future(thread.submit(buffer.add, recorder.entries))
                await link.driver.close()
    finally:
        buffer.close()


async def _fill_buffer(
    recorder: Recorder, buffer: RelayBuffer, thread: Executor, sender: RelaySender
) -> None:
    while True:
        await recorder.recorded.wait()
        recorder.recorded.clear()
        entries, recorder.entries = recorder.entries, []
        await asyncio.shield(asyncio.wrap_future(thread.submit(buffer.add, entries)))
        sender.entries_added()


def _identity(buffer: RelayBuffer, setup: RelaySetup) -> RelayIdentity:
    host, adapter = socket.gethostname(), uuid.getnode()
    invented = adapter >> 40 & 1  # Python marks a random number, given for want of an adapter, as multicast
    return RelayIdentity(
        buffer=buffer.session.buffer,
        host=host,
        computer=_digest(host, None if invented else adapter),
        path=_digest(str(buffer.path)),
        machine=setup.machine,
        replaces=setup.replaces,
    )


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
