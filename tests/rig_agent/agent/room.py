"""An agent in this process, beside simulated machines."""

import asyncio
from contextlib import asynccontextmanager

from fatigue_core import Interval
from planner import Advice, Proposal
from rig_agent.agent import start_agent
from rig_agent.lab import lab_from
from rig_agent.publishing.messages import RigState, Telemetry
from rig_agent.store import read_campaign

CAMPAIGN = {"name": "welds", "max_stress_range": 320, "stress_ratio": 0.1, "diameter": 8}
CONTROL = {"control": True, "max_force": 100}


def always_250(runs, plan, pending, unavailable):
    """Stands in for the planner where a test is not about advice."""
    return Advice(Proposal(250.0, 5_000_000, 0.9, 4e5, "As ever."), (), Interval(200.0, 190.0, 210.0))


async def until(condition, seconds=60):
    async with asyncio.timeout(seconds):
        while not (found := condition()):
            await asyncio.sleep(0.01)
    return found


class Room:
    def __init__(self, machines, folder):
        self.machines, self.path = machines, folder / "lab.toml"
        self.database = folder / "lab.db"
        self.keys = {"campaigns": [dict(CAMPAIGN)], "rigs": [], "mqtt": {"embedded_port": 0}}
        self.events = []

    async def rig(self, name="a", kind="resonance", transport="modbus-tcp", trips=True, **keys):
        machine = await self.machines.add(name, kind, transport, trips=trips)
        url = machine.url if transport.endswith("log") else f"{machine.url}?timeout={keys.pop('timeout', 5)}"
        usual = {"name": name, "profile": machine.profile, "url": url, "frequency": machine.frequency}
        self.keys["rigs"].append(usual | {"max_frequency": 1e7, "poll_seconds": 0.02} | keys)
        return machine

    def manual(self, name="m"):
        self.keys["rigs"].append({"name": name, "profile": "manual", "frequency": 50})

    @asynccontextmanager
    async def agent(self, advise=always_250, publish=False):
        lab = lab_from(self.keys, self.path)
        async with start_agent(
            lab, page=False, publish=publish, advise=advise, on_event=self.events.append
        ) as agent:
            self.cache = agent.cache
            yield agent

    def campaign(self, name=None):
        return read_campaign(self.database, name)

    def state(self, rig="a"):
        return next(state for state in self.cache.of_kind(RigState) if state.rig == rig)

    def events_of(self, type):
        return [event for event in self.events if event.type == type]

    async def reaches(self, state, rig="a"):
        await until(lambda: self.state(rig).state == state)

    async def step(self, machine, cycles):
        """Run so many cycles, and wait until the agent has seen them."""
        finished = len(self.events_of("run_finished"))
        machine.run_cycles(cycles)

        def seen():
            shown = [one.cycles for one in self.cache.of_kind(Telemetry) if one.rig == machine.name]
            return shown == [machine.cycles] or len(self.events_of("run_finished")) > finished

        await until(seen)

    async def results(self, number=1):
        await until(lambda: len(self.events_of("run_finished")) >= number)
        return [(run.specimen, run.cycles, run.outcome) for run in self.campaign().runs]

    def truth(self):
        return [(run.specimen, run.cycles, run.outcome) for run in self.machines.truth()]
