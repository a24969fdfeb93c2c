"""Tells a person, through an HTTP POST, that a run has ended or needs them."""

import asyncio
import logging
import time
from contextlib import suppress

import httpx

from rig_agent.live.board import AgentBoard
from rig_agent.live.messages import Event
from rig_agent.live.outbox import Courier, Outbox

TOLD_TYPES = ("run_finished", "campaign_finished")
TIMEOUT_SECONDS = 10.0
FIRST_RETRY_SECONDS = 0.5
LAST_RETRY_SECONDS = 300.0
# Older news helps nobody, and a webhook added to an old lab would otherwise tell its whole past.
MAX_AGE_SECONDS = 24 * 3600.0

log = logging.getLogger(__name__)


class _GivenUp(Exception):
    """The agent is closing and the receiver does not answer; the event stays in the outbox."""


class Webhook:
    def __init__(self, board: AgentBoard, outbox: Outbox, url: str) -> None:
        self._url = url
        self._courier = Courier(board, outbox, "webhook")
        self._closing = asyncio.Event()
        # httpx logs each request with its address, which is often the secret.
        logging.getLogger("httpx").setLevel(logging.WARNING)

    async def run(self) -> None:
        # Making a client reads the certificate store, which takes longer than a poll may wait.
        client = await asyncio.to_thread(httpx.AsyncClient, timeout=TIMEOUT_SECONDS)
        async with client:
            with suppress(_GivenUp):
                await self._courier.run(lambda event: self._tell(client, event), self._closing)

    def close(self) -> None:
        self._closing.set()
        self._courier.wake()

    async def _tell(self, client: httpx.AsyncClient, event: Event) -> None:
        imported = (event.model_extra or {}).get("source") == "import"
        if imported or not (event.needs_person or event.type in TOLD_TYPES):
            return
        delay = FIRST_RETRY_SECONDS
        while time.time() - event.ts < MAX_AGE_SECONDS:
            trouble = await self._post(client, event)
            if trouble is None:
                return
            if self._closing.is_set():
                raise _GivenUp
            if delay == FIRST_RETRY_SECONDS:
                log.warning("The webhook did not take an event (%s). Trying again until it does.", trouble)
            with suppress(TimeoutError):
                async with asyncio.timeout(delay):
                    await self._closing.wait()
            delay = min(2 * delay, LAST_RETRY_SECONDS)

    async def _post(self, client: httpx.AsyncClient, event: Event) -> str | None:
        """What went wrong, if another try could mend it."""
        headers = {"Content-Type": "application/json"}
        try:
            async with client.stream("POST", self._url, content=event.encode(), headers=headers) as answer:
                status = answer.status_code
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return type(error).__name__
        if status >= 500 or status in (408, 429):
            return f"HTTP {status}"
        if status >= 300:
            log.warning("The webhook refused event %s with HTTP %d. Check its address.", event.id, status)
        return None
