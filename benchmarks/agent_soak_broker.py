"""The soak's broker, which also refuses, limits and freezes. Every event must still arrive, in order."""

import asyncio
import signal
from itertools import cycle
from pathlib import Path

from benchmarks.agent_process import Broker

# With `topic` lines, a restarted Mosquitto 2.0.11 queues nothing for a subscriber until that one is back.
ALLOW_ALL = "pattern readwrite woehler/#\npattern readwrite woehler-relay/#\n"


class FaultyBroker(Broker):
    def __init__(self, folder):
        super().__init__(folder)
        self._acl = Path(folder, "mosquitto.acl")
        self._acl.write_text(ALLOW_ALL)
        self._settings = f"{self._config.read_text()}acl_file {self._acl}\n"
        self._config.write_text(self._settings)
        self._faults = cycle(
            {
                "broker refusals": self._refuse,
                "broker size limits": self._limit_size,
                "broker outages": self._stop,
                "broker freezes": self._freeze,
            }.items()
        )

    async def suffer(self, seconds):
        """Cause the next kind of fault for so long, and return its name."""
        name, fault = next(self._faults)
        await fault(seconds)
        return name

    async def _refuse(self, seconds):
        # Reading stays allowed: Mosquitto discards what it has accepted for a reader who is then denied.
        for acl, wait in ((ALLOW_ALL.replace("readwrite", "read"), seconds), (ALLOW_ALL, 0)):
            self._acl.write_text(acl)
            self._process.send_signal(signal.SIGHUP)
            await asyncio.sleep(wait)

    async def _limit_size(self, seconds):
        # The agent may take 5 s to connect again.
        for limit, wait in (("max_packet_size 20000\n", seconds + 5), ("", 0)):
            await self.__aexit__()
            self._config.write_text(self._settings + limit)
            await self.__aenter__()
            await asyncio.sleep(wait)

    async def _stop(self, seconds):
        await self.__aexit__()
        await asyncio.sleep(seconds)
        await self.__aenter__()

    async def _freeze(self, seconds):
        self._process.send_signal(signal.SIGSTOP)
        try:
            await asyncio.sleep(seconds + 10)  # beyond the agent's time-out
        finally:
            self._process.send_signal(signal.SIGCONT)
