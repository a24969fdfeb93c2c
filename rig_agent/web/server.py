"""Serves the page and the HTTP API on the running event loop."""

import asyncio
import json
import logging
import socket
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError

from fatigue_core.errors import InputError
from rig_agent.actions import Operator
from rig_agent.publishing.ports import listen
from rig_agent.publishing.settings import WebSettings
from rig_agent.publishing.state_cache import StateCache
from rig_agent.store import StoreError
from rig_agent.web.access import Guard, refusal
from rig_agent.web.action_routes import action_routes
from rig_agent.web.assets import asset_routes
from rig_agent.web.campaign_routes import campaign_routes
from rig_agent.web.comparison_routes import comparison_routes
from rig_agent.web.feed import feed_routes
from rig_agent.web.file_routes import document_routes
from rig_agent.web.refusal import Refusal
from rig_agent.web.report_routes import report_routes
from rig_agent.web.run_routes import run_routes
from rig_agent.web.specimen_routes import specimen_routes
from rig_agent.web.standard_routes import standard_routes
from rig_agent.web.tokens import TokenChecker

USUAL_PORT = 8150

_DESCRIPTION = """Reads the state of a woehler agent and carries out the operator's actions.

Where the agent has a token, send it as `Authorization: Bearer TOKEN`. Name the person who acts in the
header `X-Operator`; a named token gives its own name."""


def _describe_error(error: Mapping[str, Any]) -> str:
    field = next((part for part in error["loc"][1:] if isinstance(part, str)), None)
    sentence = str(error["msg"]).removeprefix("Value error, ").rstrip(".") + "."
    if isinstance(error.get("input"), bytes):
        return "Send the body as JSON, with the header Content-Type: application/json."
    return sentence if field is None else f"{field:.100}: {sentence}"


def create_app(
    cache: StateCache, operator: Operator | None = None, problem: Callable[[], str | None] = lambda: None
) -> FastAPI:
    """Without an `operator` the page is read-only, and the routes that act do not exist."""
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="woehler", version=version("woehler"), description=_DESCRIPTION, docs_url=None, redoc_url=None
    )
    app.include_router(asset_routes())
    app.include_router(feed_routes(cache, operator is None, problem))
    app.include_router(standard_routes(cache), include_in_schema=operator is not None)
    if operator is not None:
        app.include_router(action_routes(operator))
        app.include_router(campaign_routes(operator))
        app.include_router(comparison_routes(operator))
        app.include_router(document_routes(operator))
        app.include_router(report_routes(operator))
        app.include_router(run_routes(operator))
        app.include_router(specimen_routes(operator))

    @app.exception_handler(InputError)
    async def refused(_: Request, error: InputError) -> Response:
        status = 503 if isinstance(error, StoreError) else 400
        return Response(json.dumps(Refusal.of(error).model_dump()), status, media_type="application/json")

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> Response:
        return refusal(422, "malformed_request", " ".join(map(_describe_error, error.errors()[:5])))

    return app


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Ctrl+C belongs to the agent."""
        yield


@asynccontextmanager
async def serve_page(
    cache: StateCache,
    settings: WebSettings,
    operator: Operator | None = None,
    problem: Callable[[], str | None] = lambda: None,
    database: Path | None = None,
) -> AsyncIterator[str]:
    """Serve for as long as the block lasts, and yield the page's URL. `problem` is shown as a banner.

    `database` holds the named tokens.
    """
    config = uvicorn.Config(
        Guard(create_app(cache, operator, problem), TokenChecker(settings, database)),
        lifespan="off",
        log_config=None,
        log_level=logging.ERROR,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws_max_size=1024,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    server = _Server(config)
    with listen(settings.host, settings.port, USUAL_PORT, "page") as listener:
        host = socket.gethostname() if settings.host in ("0.0.0.0", "::") else settings.host
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        serving = asyncio.create_task(server.serve([listener]))
        try:
            yield url
        finally:
            server.should_exit = True
            await serving
