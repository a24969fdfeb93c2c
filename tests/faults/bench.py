"""An agent beside simulated machines that run at their real frequencies, on a clock that a test moves on."""

import asyncio
import time
from contextlib import AsyncExitStack

from fatigue_core.fitted import Interval
from planner import Advice
from rig_agent.actions import Start
from rig_agent.agent import start_agent
from rig_agent.lab import lab_from
from rig_agent.publishing.messages import RigState, Telemetry
from rig_agent.store import read_campaign

POLL_SECONDS = 5
BREAKS = {"resonance": 400, "servo": 800}  # MPa: a life of some five minutes
SURVIVES = 100


class Clock:
    """Minutes pass in an instant, for the agent, its event loop and the machines alike."""

    def __init__(self, monkeypatch):
        self.skipped = 0.0
        self.wrong_by = 0.0  # the time of day alone
        monotonic, wall = time.monotonic, time.time
        monkeypatch.setattr(time, "monotonic", lambda: monotonic() + self.skipped)
        monkeypatch.setattr(time, "time", lambda: wall() + self.skipped + self.wrong_by)


def no_advice(*_, **__):
    return Advice(None, (), Interval(1, 1, 1))


def lab_keys(lab, rigs, **more):
    campaign = {"name": "c", "max_stress_range": 800, "stress_ratio": 0.1, "section_area": lab.area}
    ports = {"mqtt": {"embedded_port": 0}, "web": {"port": 0}}
    return {"campaigns": [campaign], "rigs": rigs, **ports, **more}


def assert_true(record, truth):
    """The stored result is the machine's own, to the cycle, and claims to be."""
    assert (record.specimen, record.status, record.outcome) == (truth.specimen, "finished", truth.outcome)
    assert (record.cycles_lower, record.cycles, record.cycles_upper) == (truth.cycles,) * 3


def assert_bounded(record, truth):
    """The truth lies within the stored bounds, and a reader is told of them."""
    assert record.cycles_lower <= truth.cycles <= record.cycles_upper
    assert record.uncertain
    assert "uncertain" in record.remarks[0]


class Bench:
    def __init__(self, lab, clock, folder):
        self.lab, self.clock, self.folder = lab, clock, folder
        self.events = []
        self._rigs, self._answered = {}, []
        self._exits = AsyncExitStack()

    async def add(self, name="rig", kind="resonance", transport=None, trips=True, beside=None, **keys):
        rig = await self.lab.add(name, kind, transport, trips=trips, beside=beside)
        url = rig.url
        if not rig.transport.endswith("log"):
            url += f"{'&' if '?' in url else '?'}timeout={4 * POLL_SECONDS}"
        self._rigs[name] = {
            "name": name,
            "profile": rig.profile,
            "url": url,
            "frequency": rig.frequency,
            "poll_seconds": POLL_SECONDS,
            "control": rig.controllable,
            "max_force": 100,
            **keys,
        }
        return rig

    async def launch(self, advise=no_advice, **more):
        setup = lab_from(lab_keys(self.lab, list(self._rigs.values()), **more), self.folder / "lab.toml")
        self.agent = await self._exits.enter_async_context(
            start_agent(setup, page=False, publish="mqtt" in more, advise=advise, on_event=self.events.append)
        )

    async def quit(self):
        await self._exits.aclose()

    async def start(self, rig, stress_range=None, stop_cycles=10**7, specimen=None, counter=0):
        """Through the agent where it has control; elsewhere it is declared and started by hand."""
        level, specimen = stress_range or BREAKS[rig.kind], specimen or rig.name
        action = Start(rig=rig.name, specimen=specimen, stress_range=level, stop_cycles=stop_cycles)
        receipt = await self.agent.perform(action)
        if not self._rigs[rig.name]["control"]:
            rig.start_by_hand(specimen, level, stop_cycles=stop_cycles, counter=counter)
        return receipt.run_id

    async def running(self, stress_range=None, stop_cycles=10**7, seconds=30, **keys):
        """One rig, some seconds into its run."""
        rig = await self.add(**keys)
        await self.launch()
        await self.start(rig, stress_range, stop_cycles)
        await self.wait(seconds)
        return rig

    async def step(self, seconds=POLL_SECONDS):
        """Move the clock on, and give the agent a moment to read every rig that answers.

        A rig that is sure to answer is given longer, so that a busy computer does not look like a slow link.
        """
        before = self._readings()
        due = [name for name in self._answered if self._answers_within(name, seconds)]
        self.clock.skipped += seconds
        for turn in range(150):
            await asyncio.sleep(0.002)
            readings = self._readings()
            self._answered = [name for name in self._rigs if readings.get(name) is not before.get(name)]
            if all(name in self._answered for name in (self._rigs if turn < 14 else due)):
                break

    def _answers_within(self, name, seconds):
        rig = self.lab.rigs.get(name)
        steady = rig and not rig.faulted and not any(word in rig.transport for word in ("log", "changes"))
        return steady and seconds >= self._rigs[name]["poll_seconds"]

    async def wait(self, seconds, step=POLL_SECONDS):
        for _ in range(round(seconds / step)):
            await self.step(step)

    async def until(self, condition, step=POLL_SECONDS):
        deadline = time.perf_counter() + 20
        while not (found := condition()):
            assert time.perf_counter() < deadline, "\n".join(event.text for event in self.events)
            await self.step(step)
        return found

    async def verdict(self, rig, step=POLL_SECONDS):
        """The rig's stored run once it is finished or doubtful, beside the truth."""
        await self.until(lambda: self.state(rig).state in ("idle", "doubtful"), step)
        print(*(event.text for event in self.events if event.rig == rig.name), sep="\n")
        return self.record(rig), rig.runs[-1]

    async def shown(self, rig, state):
        await self.until(lambda: self.state(rig).state == state)
        return self.record(rig)

    def state(self, rig):
        return next(state for state in self.agent.cache.of_kind(RigState) if state.rig == rig.name)

    def campaign(self):
        return read_campaign(self.agent.database)

    def record(self, rig):
        return [record for record in self.campaign().records if record.rig == rig.name][-1]

    def events_of(self, type):
        return [event for event in self.events if event.type == type]

    def _readings(self):
        return {reading.rig: reading for reading in self.agent.cache.of_kind(Telemetry)}
