"""Seeded histories of a machine with every kind of trouble, each held against what truly happened."""

import math
import random
from collections import Counter

import pytest

from rig_agent import supervisor
from rig_agent.drivers.contract import Reading
from rig_agent.rigs.active_run import Checkpoint
from rig_agent.supervisor import Criteria, Rules, TimedReading

HISTORIES = 150
RARE = (795, 1542, 2000)  # a power cut in a gap that looks like a wrap
TROUBLES = ("gap", "wild", "noise", "emergency_stop", "alarm", "paused", "power_cut", "restart")


class TrueMachine:
    def __init__(self, chance, kind):
        self.kind, self.span = kind, chance.choice([None, 2**16, 2**32])
        self.hz, self.stop = chance.uniform(20, 150), chance.choice([100_000, 200_000])
        self.life = int(self.stop * chance.uniform(0.05, 1.4))
        self.offset = (self.span or 10**7) - chance.randrange(1, 50_000) if kind == "total" else 0
        self.run, self.state, self.now = 0.0, "stopped", 0.0

    @property
    def cycles(self):
        return int(self.run)

    @property
    def outcome(self):
        return "failure" if self.cycles >= self.life else "runout" if self.cycles >= self.stop else None

    def elapse(self, seconds):
        self.now += seconds
        if self.state == "running":
            self.run = min(self.run + seconds * self.hz, self.life, self.stop)
            self.state = {"failure": "tripped", "runout": "count_reached", None: "running"}[self.outcome]

    def look(self, **false):
        value = self.cycles + self.offset
        shown = {"count": value % self.span if self.span else value, "state": self.state}
        shown["frequency"] = self.hz * (self.state == "running")
        return TimedReading(Reading(**shown | false), self.now - 0.01, self.now)


def follow(seed, kind, troubles=TROUBLES):
    """The machine and the run_state when the run has ended."""
    chance = random.Random(seed)
    machine = TrueMachine(chance, kind)
    rules = Rules(machine.stop, 2 * machine.hz, Criteria(frequency_drop=0.05), None, kind, machine.span)
    run_state, period = supervisor.begin(machine.look(), 0.0), machine.stop / machine.hz / 150

    def poll(times=1, **false):
        nonlocal run_state
        for _ in range(times):
            machine.elapse(0.02 if run_state.unconfirmed else period)
            run_state = supervisor.observe(run_state, rules, machine.look(**false)).state
            run_state = supervisor.wait(run_state, rules, machine.now).state
            assert run_state.phase != "finished" or machine.outcome is not None, "a result was invented"

    machine.state = "running"
    while machine.outcome is None:
        poll(chance.randrange(4, 40))
        trouble = chance.choice(troubles)
        if trouble in ("gap", "restart"):
            run_state = supervisor.lose_sight(run_state)
            if trouble == "restart":
                run_state = Checkpoint.decode(Checkpoint(run_state, 0.0, 0.0).encode()).watch
            machine.elapse(period * chance.choice([1, 10, 80]) * chance.random())
        elif trouble == "wild":
            near = max(machine.look().reading.count + chance.randrange(-3000, 3000), 0)
            poll(count=chance.choice([0, near, chance.randrange(2**32)]) % (machine.span or math.inf))
        elif trouble == "noise":
            poll(frequency=machine.hz / 2)
        elif machine.state == "running":
            machine.elapse(period * chance.random())
            if machine.state != "running":
                break
            machine.state = "stopped" if trouble == "power_cut" else trouble
            if trouble == "power_cut":
                machine.offset = -machine.cycles if kind == "volatile" else machine.offset
                run_state = supervisor.lose_sight(run_state)
                machine.elapse(period * chance.uniform(1, 20))
            poll(chance.choice([0, 1, 3]))
            machine.state = "running"
    poll(5)
    return machine, run_state


@pytest.mark.parametrize("kind", ["volatile", "retentive", "total"])
def test_the_truth_lies_within_the_bounds_and_no_outcome_is_wrong(kind):
    endings = Counter()
    for seed in (*range(HISTORIES), *RARE):
        machine, run_state = follow(seed, kind)
        assert run_state.count.lower <= machine.cycles <= run_state.count.upper, f"seed {seed}"
        assert run_state.outcome in (None, machine.outcome), f"seed {seed}"
        assert run_state.phase == "finished" or run_state.attention, f"seed {seed}: nobody was asked"
        endings[run_state.phase] += 1
    assert endings["finished"] > 0.4 * HISTORIES


def test_stops_and_noise_in_plain_sight_leave_the_result_exact():
    for seed in range(HISTORIES):
        machine, run_state = follow(seed, "volatile", ("noise", "emergency_stop", "alarm", "paused"))
        assert (run_state.count.lower, run_state.count.upper) == (machine.cycles, machine.cycles), (
            f"seed {seed}"
        )
        # Only a trip so soon after a restart that it may be the machine's own doing is left to a person.
        early = run_state.phase == "doubtful" and machine.cycles - run_state.started_at < 1000
        assert run_state.outcome == machine.outcome or early, f"seed {seed}"
