"""Alerts for people: what each says, and its way from the outbox to one mailbox or chat."""

import asyncio
import socket
from collections.abc import Sequence
from datetime import UTC, datetime

from rig_agent.publishing.alert_channels import Alert, AlertChannel
from rig_agent.publishing.destination import (
    ALERT_MAX_AGE_SECONDS,
    Destination,
    DestinationUnavailable,
    EventRefused,
    is_alert,
)
from rig_agent.publishing.messages import Event
from rig_agent.publishing.outbox import Outbox, OutboxSender, RetryStore
from rig_agent.publishing.state_cache import AgentStateCache

_ENDINGS = {"failure": "failed", "runout": "ran out", "suspended": "was stopped", "invalid": "is invalid"}
_VERDICTS = ("finished undecided", "requirement met", "requirement not met")


def alert_for(event: Event) -> Alert:
    """The title alone says which machine, and whether to come: a locked phone shows no more."""
    where = event.rig or event.campaign or "The agent"
    if event.needs_person:
        title = f"{where} needs a person"
    elif event.outcome is not None:
        title = f"{where}: {event.specimen} {_ENDINGS[event.outcome]}"
    elif (code := (event.model_extra or {}).get("verdict_code")) is not None:
        title = f"{where}: {_VERDICTS[code]}"
    else:
        title = f"{where}: {event.type.replace('_', ' ')}"
    facts = {
        "Machine": event.rig,
        "Campaign": event.campaign,
        "Run": event.run_id,
        "Operator": (event.model_extra or {}).get("operator"),
        "Time": f"{datetime.fromtimestamp(event.ts, UTC).astimezone():%Y-%m-%d %H:%M:%S %z}",
        "Agent": event.agent,
    }
    body = "\n".join([event.text, "", *(f"{name}: {value}" for name, value in facts.items() if value)])
    return Alert(
        " ".join(f"{title} ({event.agent})".split()), body, "warning" if event.needs_person else "info"
    )


class AlertSender:
    """Each channel has its own place in the outbox, so one that fails holds up no other."""

    def __init__(
        self,
        cache: AgentStateCache,
        outbox: Outbox,
        channel: AlertChannel,
        results: bool = True,
        retry_store: RetryStore | None = None,
    ) -> None:
        def wants(event: Event) -> bool:
            return is_alert(event) and (results or event.needs_person)

        destination = Destination(channel.name, channel.title, wants, ALERT_MAX_AGE_SECONDS)
        self._channel, self._closing = channel, asyncio.Event()
        self._outbox_sender = OutboxSender(cache, outbox, destination, retry_store)

    async def run(self) -> None:
        await self._outbox_sender.run(lambda event: self._channel.send(alert_for(event)), self._closing)

    def close(self) -> None:
        self._closing.set()
        self._outbox_sender.wake()


async def send_test_alert(
    channels: Sequence[AlertChannel], agent: str, rigs: Sequence[str]
) -> list[str | None]:
    """For each channel, why it failed; None if its server took the message."""
    machines = f"\nMachines: {', '.join(rigs)}" if rigs else ""
    body = f"This is a test. Alerts will arrive here.\n{machines}\nAgent: {agent}, on {socket.gethostname()}"

    async def attempt(channel: AlertChannel) -> str | None:
        try:
            await channel.send(Alert(f"Test alert ({agent})", body))
        except (DestinationUnavailable, EventRefused) as error:
            return str(error)
        return None

    return await asyncio.gather(*map(attempt, channels))
