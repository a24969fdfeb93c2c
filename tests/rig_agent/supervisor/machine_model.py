"""A machine, its cable and its operator, by their own rules, followed by the supervisor alone.

Unlike the simulators it has a scan time, a frequency that drifts, and an operator who does anything at the
panel while nobody is reading: restarts after a power cut, and goes on to the next specimen.

    python -m tests.rig_agent.supervisor.machine_model 20000
"""

import math
import random
import sys
from collections import Counter

from rig_agent import supervisor
from rig_agent.drivers.contract import Reading
from rig_agent.rigs.active_run import Checkpoint
from rig_agent.supervisor import Criteria, Rules, TimedReading
from rig_agent.supervisor.last_count import last_count

OUTAGES = ("cable", "away")
TROUBLES = (
    *OUTAGES,
    "cut",
    "cut_in_cable",
    "cut_in_away",
    "cut_to_same_value",
    "pause_in_gap",
    "swap",
    "wild",
)


class Machine:
    def __init__(self, chance, kind):
        self.kind, self.span = kind, chance.choice([None, None, 2**32, 2**16])
        self.hz, self.limit = chance.uniform(5, 150), chance.choice([30_000, 200_000, 2_000_000])
        self.life = int(self.limit * chance.uniform(0.05, 1.4))
        self.scan = chance.choice([0.0, 0.02, 0.1])
        self.test = chance.choice([None, 1])
        self.power_ups = chance.choice([None, None, 1])
        self.tells_frequency = chance.random() < 0.7
        self.counter = float(chance.randrange(50_000)) if kind == "total" else 0.0
        self.towards_limit = self.cycles = self.now = 0.0
        self.state = "stopped"
        self.result = None  # of the first specimen

    @property
    def frequency(self):
        return self.hz * (1 - 0.02 * self.cycles / self.life)

    def elapse(self, seconds):
        self.now += seconds
        for _ in range(8 if self.state == "running" else 0):
            to_end = min(self.life - self.cycles, self.limit - self.towards_limit)
            self.run(min(self.frequency * seconds / 8, to_end))

    def run(self, cycles):
        self.cycles, self.counter = self.cycles + cycles, self.counter + cycles
        self.towards_limit += cycles
        if self.cycles >= self.life - 1e-6:
            self.end("tripped", "failure")
        elif self.towards_limit >= self.limit - 1e-6:
            self.end("count_reached", "runout")

    def end(self, state, outcome):
        self.state, self.result = state, self.result or (outcome, round(self.cycles))

    def halt(self, state):
        """It stops on a whole cycle."""
        self.run(math.ceil(self.cycles) - self.cycles)
        self.state = state if self.state == "running" else self.state

    def cut_power(self):
        self.halt("stopped")
        if self.state == "stopped":
            self.power_ups = self.power_ups and self.power_ups + 1
            if self.kind == "volatile":
                self.counter = self.towards_limit = 0.0

    def restart(self):
        self.state = "running" if self.state in ("stopped", "paused") else self.state

    def next_specimen(self, life):
        self.life, self.cycles, self.towards_limit, self.counter = life, 0.0, 0.0, 0.0
        self.state, self.test = "running", self.test and self.test + 1

    def look(self, chance):
        running = self.state == "running"
        lag = chance.random() * self.scan * self.frequency * running
        value = int(max(self.counter - lag, 0) + 1e-4)
        frequency = self.frequency * chance.gauss(1, 0.001) * running if self.tells_frequency else None
        test = self.test and str(self.test)
        value = value % self.span if self.span else value
        reading = Reading(value, self.state, frequency, test=test, power_ups=self.power_ups)
        return TimedReading(reading, self.now - 0.005, self.now)


class History:
    def __init__(self, seed, kind, troubles):
        self.chance = chance = random.Random(f"{seed}/{kind}")
        self.machine = machine = Machine(chance, kind)
        criteria = Criteria(quiet_seconds=machine.limit / machine.hz / 5)
        self.rules = Rules(machine.limit, 2 * machine.hz, criteria, None, kind, machine.span)
        self.run_state = supervisor.begin(machine.look(chance), 0.0)
        self.length = min(machine.life, machine.limit) / machine.hz
        self.swapped, self.done = False, []
        machine.state = "running"
        for _ in range(chance.randrange(1, 4)):
            self.poll(chance.choice([0, 1, 2, 5, 30]), 1.0)
            self.poll(chance.choice([0, 0, 10]), min(self.length / 40, 100))
            if machine.result is None:
                self.done.append(chance.choice(troubles))
                getattr(self, self.done[-1])()
        while machine.result is None:
            self.poll(1, self.length / 20)
        self.poll(4, 1.0)

    def poll(self, times, period):
        period = min(period, (self.machine.span or math.inf) / self.machine.hz / 8)
        for _ in range(times):
            self.machine.elapse(0.2 if self.run_state.unconfirmed else period)
            self.see(self.machine.look(self.chance))

    def see(self, timed):
        self.run_state = supervisor.observe(self.run_state, self.rules, timed).state
        self.run_state = supervisor.wait(self.run_state, self.rules, self.machine.now).state

    def some_time(self):
        self.machine.elapse(
            self.chance.choice([2, 60, self.length / 5, 2 * self.length]) * self.chance.random()
        )

    def cable(self):
        self.run_state = supervisor.lose_sight(self.run_state, silent=True)
        self.some_time()

    def away(self):
        stored = Checkpoint.decode(Checkpoint(self.run_state, 0.0, 0.0).encode()).watch
        self.run_state = supervisor.lose_sight(stored, away=True)
        self.some_time()

    def without_power(self):
        self.machine.cut_power()
        self.machine.elapse(self.chance.choice([60, 300, 3600]) * self.chance.uniform(1, 2))

    def cut(self):
        self.machine.elapse(self.chance.random())
        self.run_state = supervisor.lose_sight(self.run_state, silent=True)
        self.without_power()
        self.poll(self.chance.choice([0, 1, 3]), 1.0)
        self.machine.restart()

    def cut_in_cable(self, outage="cable"):
        getattr(self, outage)()
        self.without_power()
        self.machine.restart()
        self.some_time()

    def cut_in_away(self):
        self.cut_in_cable("away")

    def cut_to_same_value(self):
        machine, value = self.machine, self.run_state.counter.mark.value
        self.cable()
        self.without_power()
        machine.restart()
        if machine.state == "running" and machine.counter == 0:
            machine.elapse(value / machine.frequency)
            scan, machine.scan = machine.scan, 0.0
            if machine.state == "running" and machine.counter <= value + 0.5:
                machine.run(min(value + 0.5 - machine.counter, machine.life - machine.cycles))
            self.see(machine.look(self.chance))
            machine.scan = scan

    def pause_in_gap(self):
        self.cable()
        self.machine.halt("paused")
        self.some_time()
        self.machine.restart()
        self.some_time()

    def swap(self):
        machine = self.machine
        self.cable()
        if machine.result is not None and machine.kind != "total":
            machine.elapse(self.chance.uniform(180, 1800))
            machine.next_specimen(int(machine.limit * self.chance.uniform(0.05, 1.4)))
            self.swapped = True
            self.some_time()
            self.poll(3, 1.0)
            while machine.state == "running":
                self.poll(1, machine.limit / machine.hz / 20)

    def wild(self):
        self.machine.elapse(1.0)
        timed = self.machine.look(self.chance)
        value = self.chance.choice([0, self.chance.randrange(self.machine.span or 2**32)])
        self.see(TimedReading(Reading(**vars(timed.reading) | {"count": value}), timed.asked, timed.answered))
        self.poll(2, 1.0)

    @property
    def verdict(self):
        """In capitals if it is wrong. Whoever has changed the specimen knows that when asked."""
        run_state, (outcome, cycles) = self.run_state, self.machine.result
        count = (
            run_state.count
            if run_state.decided
            else run_state.widened(last_count(run_state.counter, self.rules))
        )
        if run_state.phase != "finished" and not run_state.attention:
            return "LOST"
        if self.swapped and run_state.phase != "finished":
            return "asked"
        if not count.lower <= cycles <= count.upper:
            return "OUTSIDE ITS BOUNDS"
        if run_state.outcome not in (None, outcome):
            return "WRONG OUTCOME"
        return "asked" if run_state.phase != "finished" else "bounded" if count.uncertain else "exact"


if __name__ == "__main__":
    for kind in ("volatile", "retentive", "total"):
        verdicts = Counter()
        for seed in range(int(sys.argv[1])):
            history = History(seed, kind, TROUBLES)
            verdicts[history.verdict] += 1
            if history.verdict.isupper() and verdicts[history.verdict] < 15:
                print(seed, history.verdict, history.done, history.machine.result, history.run_state.count)
        print(kind, dict(verdicts))
