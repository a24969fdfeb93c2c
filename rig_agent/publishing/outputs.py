"""Starts and stops an agent's outputs: the broker, the publisher, the webhook, alerts, the heartbeat."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Protocol

from rig_agent.mqtt_client.connection import Connection
from rig_agent.publishing.mqtt.publisher import Publisher
from rig_agent.publishing.outbox import Outbox, RetryStore
from rig_agent.publishing.settings import AlertSettings, MqttSettings, WebhookSettings
from rig_agent.publishing.state_cache import HEARTBEAT_SECONDS, AgentStateCache
from rig_agent.publishing.webhook import Webhook

SHUTDOWN_SECONDS = 10.0
RESTART_SECONDS = 5.0

log = logging.getLogger(__name__)


class _Output(Protocol):
    async def run(self) -> None: ...

    def close(self) -> None: ...


@asynccontextmanager
async def announce(
    cache: AgentStateCache,
    outbox: Outbox,
    mqtt: MqttSettings,
    webhook: WebhookSettings,
    retry_store: RetryStore | None = None,
    alerts: AlertSettings | None = None,
) -> AsyncIterator[str]:
    """Publish for as long as the block lasts, and yield the broker's URL.

    Entering never waits for the broker. Leaving sends what is left, for at most SHUTDOWN_SECONDS; events
    that did not go stay in the outbox for the next start.
    """
    async with AsyncExitStack() as stack:
        url, hook = mqtt.broker, webhook.address()
        if url is None:
            from rig_agent.publishing.mqtt.broker import embedded_broker

            url = await stack.enter_async_context(embedded_broker(mqtt.embedded_port))
        connection = Connection(url, mqtt, mqtt5=mqtt.broker is not None)
        senders: list[_Output] = [Publisher(cache, outbox, connection, mqtt.telemetry_seconds, retry_store)]
        if hook is not None:
            senders.append(Webhook(cache, outbox, hook, retry_store))
        if alerts is not None and (addresses := alerts.addresses()):
            # Only a lab that sends alerts pays for loading apprise.
            from rig_agent.publishing.alert_channels import alert_channels
            from rig_agent.publishing.alerts import AlertSender

            for channel in alert_channels(addresses):
                senders.append(AlertSender(cache, outbox, channel, alerts.results, retry_store))
        # No TaskGroup: it would wrap the block's own exceptions, and a sender must never end the agent.
        heartbeat = asyncio.create_task(_send_heartbeats(cache))
        tasks = [asyncio.create_task(_restart_on_error(sender.run)) for sender in senders]
        try:
            yield url
        finally:
            heartbeat.cancel()
            for sender in senders:
                sender.close()
            try:
                await asyncio.wait(tasks, timeout=SHUTDOWN_SECONDS)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait([heartbeat, *tasks], timeout=1.0)


async def _send_heartbeats(cache: AgentStateCache) -> None:
    while True:
        await asyncio.sleep(HEARTBEAT_SECONDS)
        cache.heartbeat()


async def _restart_on_error(run: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            return await run()
        except Exception:
            log.exception("Publishing failed, and starts again.")
            await asyncio.sleep(RESTART_SECONDS)
