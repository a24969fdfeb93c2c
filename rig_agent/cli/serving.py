"""What the commands that run until Ctrl+C share: the loop, printing, and how they end."""

import asyncio
import logging
import signal
import sys
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from rig_agent.event_loop import run

_printer = ThreadPoolExecutor(1, thread_name_prefix="printer")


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
