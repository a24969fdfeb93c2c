"""What `woehler run` and `woehler demo` share: their flags' effect on a lab, the loop, and how they end."""

import asyncio
import logging
import signal
import sys
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from rig_agent.agent import Agent
from rig_agent.event_loop import run
from rig_agent.lab import LabSetup
from rig_agent.publishing.messages import Event
from rig_agent.publishing.settings import MqttSettings, broker_address
from rig_agent.toml_file import validate

_printer = ThreadPoolExecutor(1, thread_name_prefix="printer")


def with_flags(lab: LabSetup, broker: str | None, port: int | None) -> LabSetup:
    if broker is not None:
        broker_address(broker)
        lab = replace(lab, mqtt=validate({**dict(lab.mqtt), "broker": broker}, "--broker", MqttSettings))
    return lab if port is None else replace(lab, web=lab.web.model_copy(update={"port": port}))


def print_line(text: str, error: bool = False) -> None:
    """Print from a thread: a full pipe, or text selected in a Windows console, must not stall the polls."""

    def write() -> None:
        with suppress(OSError):  # nor may a terminal that has gone end the agent
            print(f"{text}\n", end="", file=sys.stderr if error else sys.stdout, flush=True)

    _printer.submit(write)


class _PrintHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(RuntimeError):  # the process is ending, and the thread has
            print_line(self.format(record), error=True)


def event_line(event: Event) -> str:
    operator = (event.model_extra or {}).get("operator")
    text = f"{event.text} (by {operator})" if operator else event.text
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return f"{datetime.fromtimestamp(event.ts):%Y-%m-%d %H:%M:%S} {'!' if event.needs_person else ' '} {text}"


def addresses(agent: Agent) -> list[str]:
    page = [f"Page:      {agent.page}"] if agent.page else []
    return [*page, f"MQTT:      {agent.broker}", f"Database:  {agent.database}"]


def serve(main: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Run `main`, whose event is set by Ctrl+C or SIGTERM. A second one ends the process at once."""
    logging.basicConfig(
        format="%(asctime)s ! %(message)s", datefmt="%Y-%m-%d %H:%M:%S", handlers=[_PrintHandler()]
    )

    async def with_signal_handlers() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()

        def on_signal(number: int, _: object) -> None:
            signal.signal(number, signal.SIG_DFL)
            if not loop.is_closed():
                loop.call_soon_threadsafe(stop.set)

        for name in ("SIGINT", "SIGTERM", "SIGBREAK"):  # the last is Windows's
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), on_signal)
        await main(stop)

    run(with_signal_handlers())
