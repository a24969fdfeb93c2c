"""The state as the page reads it: everything once, then what has changed, a few times a second."""

import asyncio
import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, Field

from rig_agent.publishing.state_cache import CacheEntry, StateCache
from rig_agent.web.tokens import Access

FRAME_SECONDS = 0.4
# An empty frame now and then lets the page tell a quiet lab from a dead connection.
QUIET_SECONDS = 2.0
STALLED_SECONDS = 30.0
MAX_PAGES = 200


class Latest(BaseModel):
    """The newest message of one MQTT topic."""

    topic: str
    age: float = Field(description="In seconds.")
    message: dict[str, Any]


class State(BaseModel):
    whole: bool = Field(description="False in a frame of /api/live that holds only what has changed.")
    read_only: bool
    problem: str | None = Field(description="Why a dashboard has no connection to its broker.")
    signed_in: bool = Field(default=False, description="True if the request showed a token.")
    operator: str | None = Field(default=None, description="The name of that token, if it has one.")
    entries: list[Latest]


def feed_routes(cache: StateCache, read_only: bool, problem: Callable[[], str | None]) -> APIRouter:
    routes = APIRouter()
    pages: set[WebSocket] = set()

    def frame(entries: Sequence[CacheEntry], whole: bool, access: Access) -> str:
        # Each payload is encoded once, however many pages are open. A topic is ASCII without quotes.
        now = time.monotonic()
        listed = ",".join(
            f'{{"topic":"{entry.topic}","age":{min(now - entry.born, 1e10):.1f},"message":{entry.payload}}}'
            for entry in entries
        )
        head = {"whole": whole, "read_only": read_only or access.read_only, "problem": problem()}
        if access.signed_in:
            head |= {"signed_in": True, "operator": access.operator}
        return f'{json.dumps(head)[:-1]},"entries":[{listed}]}}'

    @routes.get("/api/state", operation_id="state", summary="Read the present state", response_model=State)
    async def state(request: Request) -> Response:
        """The newest message of every MQTT topic."""
        access = request.scope.get("auth") or Access()
        return Response(frame(cache.since(0), True, access), media_type="application/json")

    async def send_frames(page: WebSocket) -> None:
        revision, removals, last_sent = 0, -1, 0.0
        access = page.scope.get("auth") or Access()
        with suppress(WebSocketDisconnect, TimeoutError):
            while True:
                whole = removals != cache.removals
                entries = cache.since(0 if whole else revision)
                revision, removals = cache.revision, cache.removals
                if whole or entries or time.monotonic() - last_sent > QUIET_SECONDS:
                    async with asyncio.timeout(STALLED_SECONDS):
                        await page.send_text(frame(entries, whole, access))
                    last_sent = time.monotonic()
                await asyncio.sleep(FRAME_SECONDS)

    @routes.websocket("/api/live")
    async def live(page: WebSocket) -> None:
        if len(pages) >= MAX_PAGES:
            await page.close(1013)
            return
        pages.add(page)
        try:
            await page.accept()
            async with asyncio.TaskGroup() as group:
                # A page sends nothing, so anything received means that it has closed.
                tasks = [group.create_task(send_frames(page)), group.create_task(page.receive())]
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                for task in tasks:
                    task.cancel()
        finally:
            pages.discard(page)

    return routes
