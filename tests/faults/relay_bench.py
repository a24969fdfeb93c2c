"""The bench, with each machine behind a relay and a Mosquitto that stores nothing."""

import asyncio
import time

from rig_agent.actions import Start
from rig_agent.drivers import load_profile
from rig_agent.relay.process import RelaySetup, run_relay
from rig_agent.relay.ranks import is_turn
from tests.faults.bench import BREAKS, Bench

POLL_SECONDS = 10


class RelayBench(Bench):
    """`recorded` has the entries that each buffer has been given, by its path."""

    def __init__(self, lab, clock, folder, broker, recorded):
        super().__init__(lab, clock, folder)
        self.broker, self._recorded, self._relays = broker, recorded, {}
        self.started_ts = 0.0

    async def add(self, name="rig", kind="resonance", transport=None, trips=True, **keys):
        rig = await self.lab.add(name, kind, transport, trips=trips)
        usual = {"name": name, "profile": "relay", "url": f"{self.broker.url}/{name}", "control": False}
        self._rigs[name] = usual | {"frequency": rig.frequency, "poll_seconds": POLL_SECONDS} | keys
        await self.start_relay(rig)
        return rig

    def buffer(self, rig):
        return self.folder / f"{rig.name}.buffer"

    async def start_relay(self, rig, name=None, **more):
        address = rig.url if rig.transport.endswith("log") else f"{rig.url}?timeout=60"
        profile, stop = load_profile(rig.profile), asyncio.Event()
        setup = RelaySetup(name or rig.name, profile, address, self.broker.url, self.buffer(rig), **more)
        self._relays[rig.name] = stop, asyncio.create_task(run_relay(setup, stop, lambda text: None)), rig
        await self.next_entry(rig)

    async def end_relay(self, rig):
        stop, task, _ = self._relays.pop(rig.name)
        stop.set()
        await task

    async def close(self):
        await self.quit()
        for *_, rig in list(self._relays.values()):
            await self.end_relay(rig)

    async def next_entry(self, rig, before=None):
        path = self.buffer(rig)
        before = len(self._recorded[path]) if before is None else before
        for _ in range(2000):
            if len(self._recorded[path]) > before and not self._reads_again(rig):
                return
            if self._relays[rig.name][1].done():
                self._relays[rig.name][1].result()
            await asyncio.sleep(0.001)

    def _reads_again(self, rig):
        """A relay confirms a change of state at once. That reading must not pass for the next poll's."""
        last = [entry.readings[-1] for entry in self._recorded[self.buffer(rig)][-2:] if entry.readings]
        return len(last) == 2 and is_turn(*last) and not load_profile(rig.profile).reports_once

    async def wait(self, seconds, step=POLL_SECONDS):
        """Move the clock on from reading to reading."""
        for _ in range(round(seconds / step)):
            before = [(rig, len(self._recorded[self.buffer(rig)])) for *_, rig in self._relays.values()]
            self.clock.skipped += step
            for rig, number in before:
                await self.next_entry(rig, number)

    async def step(self, seconds=None):
        """Slowly enough for messages to count as prompt."""
        self.clock.skipped += 0.25
        await asyncio.sleep(0.01)

    async def live(self, rig):
        await self.until(lambda: self.state(rig).connected)

    async def start(self, rig, stress_range=None, stop_cycles=10**7, specimen=None):
        level, specimen = stress_range or BREAKS[rig.kind], specimen or rig.name
        await self.live(rig)
        await self.agent.perform(
            Start(rig=rig.name, specimen=specimen, stress_range=level, stop_cycles=stop_cycles)
        )
        rig.start_by_hand(specimen, level, stop_cycles=stop_cycles)
        self.started_ts = time.time()

    async def running(self, stress_range=None, stop_cycles=10**7, seconds=30, **keys):
        rig = await super().running(stress_range, stop_cycles, seconds, **keys)
        await self.until(lambda: self.record(rig).cycles > 0 and self.state(rig).connected)
        return rig

    async def run_to_the_end(self, rig):
        """When it ended, by the machine's own count."""
        while rig.state == "running":
            await self.wait(POLL_SECONDS)
        return self.started_ts + rig.runs[-1].cycles / rig.frequency
