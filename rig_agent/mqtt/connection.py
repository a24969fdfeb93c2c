"""A connection to a broker that comes back by itself."""

import asyncio
import logging
import os
import socket
import ssl
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import aiomqtt

from fatigue_core.errors import InputError
from rig_agent.live.settings import PASSWORD_VARIABLE, USERNAME_VARIABLE, MqttSettings, broker_address

FIRST_RETRY_SECONDS = 0.25
LAST_RETRY_SECONDS = 5.0
TIMEOUT_SECONDS = 10.0
KEEPALIVE_SECONDS = 15
MAX_QUEUED_MESSAGES = 10_000

log = logging.getLogger(__name__)
# The client's own log repeats each failed attempt; `Connection` tells of an outage once.
_client_log = logging.Logger("woehler.mqtt.client", logging.CRITICAL)


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        """paho forgets a socket whose handshake fails, and an outage brings a new one every few seconds."""
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


class _Client(aiomqtt.Client):
    def drop(self) -> None:
        """Close the socket, which aiomqtt leaves open after a failed handshake. The broker sends the will."""
        link = self._client.socket()
        if link is not None and link.fileno() >= 0:
            self._loop.remove_writer(link.fileno())
            self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt queues the socket's number, which may be closed, or another's, when its turn comes."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)

    async def lost(self) -> None:
        await asyncio.wait([self._disconnected])
        raise aiomqtt.MqttError("the connection was closed")


class Connection:
    """`problem` says why there is no connection at present. It never holds a secret."""

    def __init__(self, url: str, settings: MqttSettings) -> None:
        self.url = url
        self.problem: str | None = None
        self._host, self._port, secure = broker_address(url)
        self._username = os.environ.get(USERNAME_VARIABLE) or settings.username
        self._password = os.environ.get(PASSWORD_VARIABLE) or None
        try:
            self._tls = ssl.create_default_context(cafile=settings.ca_file) if secure else None
        except OSError as error:
            raise InputError(
                f"{settings.ca_file}: the CA file cannot be read ({error.strerror}). Give a PEM certificate."
            ) from None
        if self._tls is not None:
            self._tls.sslsocket_class = _TlsSocket

    async def keep(
        self,
        session: Callable[[aiomqtt.Client], Awaitable[None]],
        closing: asyncio.Event,
        will: Callable[[], aiomqtt.Will] | None = None,
    ) -> None:
        """Run `session` on one connection after another, until it returns or a try fails while `closing`."""
        delay = FIRST_RETRY_SECONDS
        while True:
            last_try = closing.is_set()
            client = self._client(will() if will else None)
            try:
                await self._open(client)
                if self.problem:
                    log.warning("The broker %s is reached again.", self.url)
                self.problem, delay = None, FIRST_RETRY_SECONDS
                async with asyncio.TaskGroup() as group:
                    watch = group.create_task(client.lost())
                    await session(client)
                    watch.cancel()
                await client.__aexit__(None, None, None)
                return
            except* (aiomqtt.MqttError, OSError) as errors:
                self._note(errors.exceptions[0])
            finally:
                client.drop()
            if last_try:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await closing.wait()
            delay = min(2 * delay, LAST_RETRY_SECONDS)

    @staticmethod
    async def _open(client: _Client) -> None:
        # The connecting thread cannot be interrupted; if we leave first, its socket is closed when it ends.
        def abandon(opening: asyncio.Future[_Client]) -> None:
            if not opening.cancelled():
                opening.exception()
            client.drop()

        opening = asyncio.ensure_future(client.__aenter__())
        try:
            await asyncio.shield(opening)
        except asyncio.CancelledError:
            opening.add_done_callback(abandon)
            raise

    def _client(self, will: aiomqtt.Will | None) -> _Client:
        return _Client(
            self._host,
            self._port,
            username=self._username,
            password=self._password,
            identifier=f"woehler{uuid.uuid4().hex[:16]}",
            will=will,
            tls_context=self._tls,
            timeout=TIMEOUT_SECONDS,
            keepalive=KEEPALIVE_SECONDS,
            max_queued_incoming_messages=MAX_QUEUED_MESSAGES,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_client_log,
        )

    def _note(self, error: BaseException) -> None:
        problem = f"The broker {self.url} cannot be reached: {error}."
        if isinstance(error, aiomqtt.exceptions.MqttConnectError):
            problem = (
                f"The broker {self.url} refuses the connection ({error.rc}). "
                f"Check {USERNAME_VARIABLE} and {PASSWORD_VARIABLE}."
            )
        elif "CERTIFICATE_VERIFY_FAILED" in str(error):
            problem += " Give the CA file that signed its certificate, and the host name that it holds."
        if problem != self.problem:
            log.warning("%s Trying again until it answers.", problem)
        self.problem = problem
