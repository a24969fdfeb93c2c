"""Whatever people, the panel and the link do, the machine never moves with other forces than were confirmed.

Each seed plays a sequence of steps that depend on the state so far. Checks use the simulator's own record.
More seeds: WOEHLER_SEEDS=200 pytest tests/rig_agent/agent/test_any_operation.py
"""

import asyncio
import math
import os
import random
from contextlib import AsyncExitStack, suppress

import pytest

from fatigue_core import InputError
from rig_agent.actions import AddSpecimens, Pause, Resume, Settle, Start, Stop, TrySetPoints
from tests.rig_agent.agent.plc import scanning_rig
from tests.rig_agent.agent.room import until

STEPS = 30
DIAMETERS = {f"B{number}": (4, 6, 8)[number % 3] for number in range(1, STEPS + 1)}


def forces(specimen, level):
    """At R = 0.1, in kN."""
    area = math.pi * DIAMETERS[specimen.upper()] ** 2 / 4
    return area * level * (1.1 / 0.9) / 2000, area * level / 2000


def has(job, confirmed):
    return confirmed is not None and (job.static, job.amplitude) == pytest.approx(confirmed, rel=0.006)


class Play:
    def __init__(self, room, machine, seed):
        self.room, self.machine, self.chance = room, machine, random.Random(seed)
        self.exits, self.specimens = AsyncExitStack(), iter(DIAMETERS)
        self.confirmed = None  # the forces of the run under way
        self.checked = 0

    async def launch(self):
        await self.exits.aclose()
        self.agent = await self.exits.enter_async_context(self.room.agent())

    @property
    def run_id(self):
        return next((run.id for run in self.room.campaign().records if run.under_way), None)

    async def step(self):
        if self.run_id is None:
            steps = {self.start: 6, self.commission: 1}
        elif self.machine.state == "running":
            steps = {self.pause: 4, self.stop: 1, self.settle: 0.5, self.interlock: 1, self.start: 0.3}
        else:
            steps = {self.resume: 5, self.stop: 0.5, self.settle: 0.5, self.start_at_panel: 1}
        steps |= {self.change_at_panel: 2.5, self.link_fault: 2, self.launch: 0.5}
        (step,) = self.chance.choices(list(steps), list(steps.values()))
        print(step.__name__, self.machine.state, self.machine.job)
        starts = self.machine.commands.count("start")
        await step()
        assert self.machine.commands.count("start") - starts <= (step in (self.start, self.resume))
        await self.check()

    async def check(self):
        machine = self.machine
        for movement in machine.movements[self.checked :]:
            assert movement.cause == "panel" or has(movement.job, self.confirmed)
        self.checked = len(machine.movements)
        # What a hand has set moving with other forces is halted. Once all is quiet, nothing stays pressed.
        await until(lambda: machine.state != "running" or has(machine.job, self.confirmed) or self.unwatched)
        await until(lambda: not machine.pressed)
        machine.run_cycles(self.chance.randrange(1, 50))

    @property
    def unwatched(self):
        return not any(run.status == "open" for run in self.room.campaign().records)

    async def do(self, action):
        try:
            return await self.agent.perform(action)
        except InputError as error:
            print("  refused:", error)

    async def start(self):
        specimen, level, free = next(self.specimens), self.chance.uniform(100, 200), self.run_id is None
        typed = specimen.lower() if self.chance.random() < 0.15 else specimen
        if free:
            self.confirmed = forces(specimen, level)
        if await self.do(Start(rig="a", specimen=typed, stress_range=level)):
            assert self.machine.state == "running"

    async def resume(self):
        if await self.do(Resume(run_id=self.run_id, restore_set_points=self.chance.random() < 0.4)):
            assert self.machine.state == "running"

    async def halt(self, action):
        if await self.do(action):
            assert self.machine.state != "running"
        elif not isinstance(action, Settle):
            await until(lambda: self.machine.state != "running")

    async def pause(self):
        await self.halt(Pause(run_id=self.run_id))

    async def stop(self):
        await self.halt(Stop(run_id=self.run_id))

    async def settle(self):
        await self.do(Settle(run_id=self.run_id, outcome="invalid"))
        await until(lambda: self.machine.state != "running" or self.run_id is not None)

    async def commission(self):
        await self.do(TrySetPoints(rig="a"))

    async def change_at_panel(self):
        job, factor = self.machine.job, self.chance.choice([0.5, 1.02, 1.3, 10])
        change = self.chance.choice(
            [
                {"amplitude": (job.amplitude or 1) * factor},
                {"static": job.static * factor + 1},
                {"stop_cycles": 0},
            ]
        )
        self.machine.set_by_hand(**change)

    async def start_at_panel(self):
        with suppress(InputError):
            self.machine.resume_by_hand()
        await asyncio.sleep(0.05)

    async def interlock(self):
        self.machine.fault(self.chance.choice(["emergency_stop", "oil_alarm", "power_cut"]))
        await asyncio.sleep(0.05)
        self.machine.clear(restart=False)

    async def link_fault(self):
        fault = self.chance.choice(["exception"] * 5 + ["ignored_commands", "cable_out", "garbled", "short"])
        if fault == "exception":
            code, takes_effect = self.chance.choice([4, 5, 6, 10, 11]), self.chance.random() < 0.5
            self.machine.fail_write(code, takes_effect, after=self.chance.choice([0, 0, 1, 1, 2, 4, 6, 7]))
        else:
            self.machine.fault(fault, None if fault in ("garbled", "short") else 0.2)


@pytest.mark.parametrize("seed", range(int(os.environ.get("WOEHLER_SEEDS", 4))))
async def test_the_machine_moves_only_with_the_confirmed_forces(room, monkeypatch, seed):
    monkeypatch.setattr("rig_agent.rigs.safety.SET_POINT_SECONDS", 0.05)
    monkeypatch.setattr("rig_agent.rigs.safety.REPEAT_SECONDS", 0.1)
    transport = ("modbus-tcp", "query-tcp", "modbus-tcp", "modbus-rtu-tcp")[seed % 4]
    machine = await scanning_rig(room, transport, confirm=0.5, timeout=0.25, max_force=20)
    play = Play(room, machine, seed)
    async with play.exits:
        await play.launch()
        for specimen, diameter in DIAMETERS.items():
            await play.agent.perform(AddSpecimens(names=[specimen], diameter=diameter))
        for _ in range(STEPS):
            await play.step()
    assert any(movement.cause == "command" for movement in machine.movements)
