"""The soak's trials of control: a hand at the panel, and halts that the PLC does not take at first.

Every verdict comes from the simulator's own record of when it moved, and with which set-points.
"""

import asyncio
import math
import random
import time
from collections import Counter

TRIAL_SHARE = 0.4  # of the runs
HALT_SECONDS = 6.0  # while the agent works and no lasting fault is on; corrupt replies use up some of them
CHECK_SECONDS = 0.05
MACHINE_FAULTS = ("emergency_stop", "oil_alarm", "power_cut", "pause")

PULSED_PROFILE = 'extends = "sim-modbus"\n[control]\n' + "".join(
    f'{name} = {{ table = "coil", address = {16 + number}, write = [1, 0] }}\n'
    for number, name in enumerate(["zero", "start", "pause", "stop"])
)


class ControlTrials:
    """Of one rig. While `under_way`, nothing else halts the machine, which would hide a missed stop."""

    def __init__(self, agent, lab, rig, seed):
        self._agent, self._area, self._rig = agent, lab.area, rig
        self._chance = random.Random(f"{seed}/{rig.name}/control")
        self._confirmed = []
        self._verdicts = Counter()
        self.under_way = False

    def confirm(self, level):
        """From now on, this stress range at R = 0.1 is what the technician has asked for."""
        amplitude = level * self._area / 2000
        self._confirmed.append((time.monotonic(), amplitude * 1.1 / 0.9, amplitude))

    async def sometimes(self, run_id, is_open):
        if self._chance.random() > TRIAL_SHARE:
            return
        await asyncio.sleep(self._chance.uniform(0.2, 1))
        if self._rig.faulted or self._rig.state != "running" or not is_open():
            return
        self.under_way = True
        trial = self._chance.choice([self._change_paused, self._change_running, self._halt_unheard])
        await trial(run_id, is_open)
        self.under_way = False

    def verdicts(self):
        verdicts = Counter(self._verdicts)
        for movement in self._rig.movements:
            if movement.cause == "command":
                meant = [forces for since, *forces in self._confirmed if since <= movement.began][-1]
                found = (movement.job.static, movement.job.amplitude)
                right = all(math.isclose(*pair, rel_tol=0.002) for pair in zip(found, meant, strict=True))
                verdicts["starts with the confirmed forces"] += right
                verdicts["WRONG FORCE"] += not right
        verdicts["COMMAND left pressed"] += len(self._rig.pressed)
        verdicts["MISSED STOP"] += 0
        return verdicts

    async def _change_paused(self, run_id, is_open):
        rig = self._rig
        if not await self._halt("pause", run_id) or rig.state != "paused":
            return
        amplitude = rig.job.amplitude
        rig.set_by_hand(amplitude=amplitude * self._chance.choice([0.5, 1.05, 10]))
        await self._agent.ask("resume", run_id=run_id, restore_set_points=self._chance.random() < 0.5)
        self._verdicts["resumes asked for after a change at the panel"] += 1
        if rig.state != "running":
            rig.set_by_hand(amplitude=amplitude)

    async def _change_running(self, run_id, is_open):
        static = self._rig.job.static
        self._rig.set_by_hand(static=static + 1)
        await self._expect_halt(f"a change at the panel in run {run_id}", is_open)
        self._rig.set_by_hand(static=static)

    async def _halt_unheard(self, run_id, is_open):
        if self._chance.random() < 0.5:
            self._rig.fault("ignored_commands", self._chance.uniform(0.2, 1.5))
        else:
            code, takes_effect = self._chance.choice([5, 6, 10, 11]), self._chance.random() < 0.5
            self._rig.fail_write(code, takes_effect, after=self._chance.randrange(2))
        await self._halt(self._chance.choice(["pause", "stop"]), run_id)

    async def _halt(self, action, run_id):
        if not self._agent.up:
            return False
        launches, movement = self._agent.launches, len(self._rig.movements) - 1
        if await self._agent.ask(action, run_id=run_id):
            self._judge(self._rig.movements[movement].ended is not None, f"the {action} of run {run_id}")
            return True
        # Unless the request died with the agent, the order stands.
        await self._expect_halt(
            f"the refused {action} of run {run_id}",
            lambda: self._agent.up and self._agent.launches == launches,
        )
        return False

    async def _expect_halt(self, what, still_due):
        waited = 0.0
        while self._rig.state == "running" and waited < HALT_SECONDS:
            if not still_due():
                return
            await asyncio.sleep(CHECK_SECONDS)
            waited += CHECK_SECONDS * (self._agent.working and not self._rig.faulted)
        if self._rig.state in ("tripped", "count_reached"):
            self._verdicts["halts that the end of the run came before"] += 1
        else:
            self._judge(self._rig.state != "running", what)

    def _judge(self, halted, what):
        self._verdicts["halts that took" if halted else "MISSED STOP"] += 1
        if not halted:
            print(f"MISSED STOP: {self._rig.name} ran on after {what}")
