"""A connection to a broker that reconnects by itself, in MQTT 5 wherever the broker speaks it."""

import asyncio
import logging
import ssl
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from rig_agent.mqtt_client.address import BrokerLogin
from rig_agent.mqtt_client.client import (
    BAD_LOGIN,
    NOT_AUTHORIZED,
    PACKET_TOO_LARGE,
    QOS_NOT_SUPPORTED,
    RETAIN_NOT_SUPPORTED,
    TIMEOUT_SECONDS,
    TOPIC_INVALID,
    UNSUPPORTED_VERSION,
    BrokerRefusal,
    Client,
    ConnectionLost,
    MqttError,
    Will,
)

FIRST_RETRY_SECONDS = 0.25
LAST_RETRY_SECONDS = 5.0
FIRST_ANSWER_SECONDS = 3.0

log = logging.getLogger(__name__)


class LoginSettings(Protocol):
    def login(self, url: str) -> BrokerLogin: ...


class Connection:
    """`problem` says why there is no connection at present, and `on_problem` is called when that changes.

    It never holds a secret. `mqtt5` is false for a broker that is known to speak 3.1.1 alone.
    """

    def __init__(
        self, url: str, settings: LoginSettings, mqtt5: bool = True, log_problems: bool = True
    ) -> None:
        self.url, self.mqtt5 = url, mqtt5
        self.problem: str | None = None
        self.on_problem: Callable[[str | None], None] = lambda problem: None
        login = settings.login(url)
        self._access, self._login_hint, self._log_problems = login.access(), login.hint, log_problems

    async def keep(
        self,
        session: Callable[[Client], Awaitable[None]],
        closing: asyncio.Event,
        will: Callable[[], Will] | None = None,
    ) -> None:
        """Run `session` on one connection after another, until it returns or a try fails while `closing`."""
        delay = FIRST_RETRY_SECONDS
        while True:
            last_try, client, opened = closing.is_set(), None, 0.0
            try:
                client, opened = await self._open(will() if will else None), time.monotonic()
                self._report(None)
                async with asyncio.TaskGroup() as group:
                    watch = group.create_task(client.lost())
                    await session(client)
                    watch.cancel()
                client.close()
                return
            except* (MqttError, OSError) as errors:
                self._report(self._explain(errors.exceptions[0], connected=client is not None))
            except* Exception as errors:
                if client is None or not client.has_ended:
                    raise
                log.info("A session failed after its connection had ended: %r", errors.exceptions)
            finally:
                if client is not None:
                    client.drop()
            if last_try:
                return
            # The delay also grows for a broker that accepts a connection and closes it at once.
            if client is not None and time.monotonic() - opened > LAST_RETRY_SECONDS:
                delay = FIRST_RETRY_SECONDS
            with suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await closing.wait()
            delay = min(2 * delay, LAST_RETRY_SECONDS)

    async def _open(self, will: Will | None) -> Client:
        if not self.mqtt5:
            return await self._open_as(will, mqtt5=False)
        try:
            return await self._open_as(will, mqtt5=True, timeout=FIRST_ANSWER_SECONDS)
        except BrokerRefusal as refusal:
            if refusal.code != UNSUPPORTED_VERSION:
                raise
            return await self._open_as(will, mqtt5=False)
        except ConnectionLost:
            older = await self._open_as(will, mqtt5=False)
        # An old broker may hang up on MQTT 5 or stay silent, but so may a new one that is starting or slow.
        # Taking that one for old would hide its refusals, so it is asked again now that it is known to be up.
        try:
            if not await self._speaks_mqtt5():
                return older
        except BaseException:
            older.close()
            raise
        older.close()
        return await self._open_as(will, mqtt5=True)

    async def _speaks_mqtt5(self) -> bool:
        """Asked with no will and no login: amqtt misreads those in MQTT 5, and waits for more bytes."""
        probe = Client(replace(self._access, username=None), None, mqtt5=True)
        try:
            await probe.open()
        except BrokerRefusal as refusal:
            return refusal.code != UNSUPPORTED_VERSION
        except ConnectionLost:
            return False
        probe.close()
        return True

    async def _open_as(self, will: Will | None, mqtt5: bool, timeout: float = TIMEOUT_SECONDS) -> Client:
        """A broker refuses the whole connection for a will beyond its limits or its ACL."""
        while True:
            client = Client(self._access, will, mqtt5)
            try:
                await client.open(timeout)
                return client
            except BrokerRefusal as refusal:
                if will is None:
                    raise
                if refusal.code == QOS_NOT_SUPPORTED and will.qos:
                    will = replace(will, qos=0)
                elif refusal.code == RETAIN_NOT_SUPPORTED and will.retain:
                    will = replace(will, retain=False)
                elif refusal.code in (NOT_AUTHORIZED, TOPIC_INVALID, PACKET_TOO_LARGE):
                    will = None
                else:
                    raise

    def _explain(self, error: BaseException, connected: bool) -> str:
        if isinstance(error, BrokerRefusal):
            if connected:
                return f"The broker {self.url} refuses the subscription ({error}). Allow it in its ACL."
            cure = "Check the broker's log."
            if error.code in (BAD_LOGIN, NOT_AUTHORIZED):
                cure = self._login_hint
            return f"The broker {self.url} refuses the connection ({error}). {cure}"
        cause = getattr(error, "strerror", None) or error
        cure = "Check that it is running, its address, and the network."
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            cure = "Give the CA file that signed its certificate, and the host name that it holds."
        elif not connected and isinstance(error, ConnectionLost | ssl.SSLError):
            cure = "Check the port, and whether it takes mqtt:// or mqtts://."
        return f"The broker {self.url} cannot be reached: {str(cause).rstrip('.')}. {cure}"

    def _report(self, problem: str | None) -> None:
        if problem == self.problem:
            return
        level = logging.WARNING if self._log_problems else logging.DEBUG
        if problem is None:
            log.log(level, "The broker %s is reached again.", self.url)
        else:
            log.log(level, "%s Trying again until it answers.", problem)
        self.problem = problem
        self.on_problem(problem)
