"""The first reading of a device that may have restarted when its port was opened."""

import asyncio
from collections.abc import Sequence

from rig_agent.drivers.channel import Channel
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.lines.stream import StreamSource
from rig_agent.drivers.modbus.unit import RefusalError
from rig_agent.drivers.source import RawSample, SampleSource

BOOT_SECONDS = 8.0
RETRY_SECONDS = 0.1

_RESTARTED = (
    "If that is because opening the port restarted the board, its count began again: "
    "start the agent before a test, not during one."
)


def may_boot(source: SampleSource, channel: Channel) -> bool:
    """A device with a network address of its own does not restart for a new connection."""
    return isinstance(source, StreamSource) or channel.place.scheme != "tcp"


async def after_boot(
    source: SampleSource, channel: Channel, timeout: float
) -> tuple[Sequence[RawSample], list[str]]:
    """The first samples, and warnings. Raises LinkError."""
    if isinstance(source, StreamSource):
        return await _first_lines(source, channel, BOOT_SECONDS + 2 * timeout)
    loop = asyncio.get_running_loop()
    await channel.open(timeout)  # a port that cannot be opened is not waited for
    began = loop.time()
    warnings: list[str] = []
    while True:
        try:
            return await source.samples(), warnings
        except LinkError as error:
            if isinstance(error, RefusalError) or loop.time() - began > BOOT_SECONDS:
                raise
        warnings = [f"It did not answer at first. {_RESTARTED}"]
        await asyncio.sleep(RETRY_SECONDS)


async def _first_lines(
    source: StreamSource, channel: Channel, seconds: float
) -> tuple[Sequence[RawSample], list[str]]:
    if not (samples := await source.listen(seconds)):
        raise LinkError(
            f"{channel.place} is open, and sent no line within {seconds:g} s. "
            "It prints only when its count changes, so probe it while the machine moves."
        )
    if source.other_line is None:
        return samples, []
    return samples, [f"It printed {source.other_line[:60]!a} before its first count. {_RESTARTED}"]
