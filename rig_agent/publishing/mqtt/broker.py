"""The broker that an agent starts when the lab names none. It listens on loopback only."""

import asyncio
import logging
import socket
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress

from amqtt.broker import Broker

from rig_agent.event_loop import run
from rig_agent.publishing.ports import listen

HOST = "127.0.0.1"
USUAL_PORT = 1883
# amqtt acknowledges a message before it passes it on.
LINGER_SECONDS = 0.2

_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


@asynccontextmanager
async def embedded_broker(port: int | None = None) -> AsyncIterator[str]:
    """Serve MQTT and yield its URL. The broker has its own thread and loop, apart from the polling."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    listener = listen(HOST, port, USUAL_PORT, "embedded broker")
    url = f"mqtt://{HOST}:{listener.getsockname()[1]}"
    stop: Future[None] = Future()
    thread = threading.Thread(target=lambda: run(_serve(listener, stop)), name="broker", daemon=True)
    thread.start()
    try:
        yield url
    finally:
        stop.set_result(None)
        await asyncio.to_thread(thread.join, 5.0)


async def _serve(listener: socket.socket, stop: Future[None]) -> None:
    broker = Broker(_CONFIG)
    await broker.start()
    clients: set[asyncio.StreamWriter] = set()

    async def serve_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.add(writer)
        try:
            with suppress(asyncio.CancelledError):
                await broker.stream_connected(reader, writer, "default")
        except Exception as error:
            logging.getLogger(__name__).info("The embedded broker dropped a client: %r", error)
        finally:
            clients.discard(writer)
            writer.close()

    async with await asyncio.start_server(serve_client, sock=listener):
        await asyncio.wrap_future(stop)
        if clients:
            await asyncio.sleep(LINGER_SECONDS)
        for writer in list(clients):
            writer.close()
        await broker.shutdown()
