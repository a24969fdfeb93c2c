"""Notifies a program, through an HTTP POST, that a run has ended or needs a person."""

import asyncio
import logging
from functools import partial

import httpx

from rig_agent.publishing.certificates import https_context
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

WEBHOOK = Destination("webhook", "the webhook", is_alert, ALERT_MAX_AGE_SECONDS)
TIMEOUT_SECONDS = 10.0
MAX_RETRY_AFTER_SECONDS = 300.0


class Webhook:
    def __init__(
        self, cache: AgentStateCache, outbox: Outbox, url: str, retry_store: RetryStore | None = None
    ) -> None:
        self._url = url
        self._outbox_sender = OutboxSender(cache, outbox, WEBHOOK, retry_store)
        self._closing = asyncio.Event()
        # httpx logs each request with its address, which is often the secret.
        logging.getLogger("httpx").setLevel(logging.WARNING)

    async def run(self) -> None:
        # Making a client reads the certificate store, which takes longer than a poll may wait.
        client = await asyncio.to_thread(
            lambda: httpx.AsyncClient(timeout=TIMEOUT_SECONDS, verify=https_context())
        )
        async with client:
            await self._outbox_sender.run(partial(self._post, client), self._closing)

    def close(self) -> None:
        self._closing.set()
        self._outbox_sender.wake()

    async def _post(self, client: httpx.AsyncClient, event: Event) -> None:
        """No error repeats the address, or the answer's body, which may quote it."""
        headers = {"Content-Type": "application/json"}
        try:
            # httpx limits each read, which a receiver that answers byte by byte would never exceed.
            async with (
                asyncio.timeout(2 * TIMEOUT_SECONDS),
                client.stream("POST", self._url, content=event.encode(), headers=headers) as answer,
            ):
                _check(answer)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError, httpx.InvalidURL) as error:
            cure = "Check its address, the network, and that the receiver is running."
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                cure = (
                    "Its certificate is not trusted: add the CA that signed it to the system's store, "
                    "or set SSL_CERT_FILE to its file."
                )
            raise DestinationUnavailable(f"The webhook cannot be reached. {cure}") from None
        except (httpx.HTTPError, OSError) as error:
            text = f"The webhook gave no answer ({type(error).__name__}). Check the receiver's log."
            raise EventRefused(text, temporary=True) from None


def _check(answer: httpx.Response) -> None:
    status = answer.status_code
    if status < 300:
        return
    text = f"The webhook answers HTTP {status}."
    if status == 429:
        asked = answer.headers.get("Retry-After", "")
        seconds = min(float(asked), MAX_RETRY_AFTER_SECONDS) if asked.isdecimal() else 0.0
        raise DestinationUnavailable(f"{text} Raise the receiver's limit on requests.", seconds)
    if status < 400:
        cure = "Give the address that it redirects to."
    elif status in (401, 403, 404, 405, 410):
        cure = "Check its address, and any secret in it."
    else:
        cure = "Check the receiver's log. It must take the event's JSON, which chat services may not."
    raise EventRefused(f"{text} {cure}", temporary=status >= 500 or status == 408)
