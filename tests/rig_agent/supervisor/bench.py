"""A run followed by the supervisor alone, on a clock that the test moves."""

from rig_agent import supervisor
from rig_agent.drivers.contract import Reading
from rig_agent.supervisor import Criteria, Rules, TimedReading

HZ = 100


class Bench:
    def __init__(self, first=0, test=None, stop_cycles=1_000_000, forces=None, rules=None, **criteria):
        self.rules = Rules(stop_cycles, 2 * HZ, Criteria(**criteria), forces, **(rules or {}))
        self.now, self.test, self.value = 0.0, test, first
        self.run_state = supervisor.begin(TimedReading(Reading(first, "stopped", test=test), 0.0, 0.0), 0.0)
        self.events = []

    def take(self, step):
        self.run_state = step.state
        self.events += step.events

    def see(self, count, state="running", after=1.0, times=1, **signals):
        self.value = count
        for _ in range(times):
            self.now += after
            timed = TimedReading(Reading(count, state, test=self.test, **signals), self.now - 0.001, self.now)
            self.take(supervisor.observe(self.run_state, self.rules, timed))
            self.take(supervisor.wait(self.run_state, self.rules, self.now))

    def run(self, seconds, state="running", **signals):
        """A reading each second of a machine that runs on."""
        for _ in range(seconds):
            span = self.rules.counter_span
            self.see((self.value + HZ) % span if span else self.value + HZ, state, **signals)

    def rest(self, state, more=0, **signals):
        self.see(self.value + more, state, times=2, **signals)

    def blind(self, seconds, silent=False):
        self.run_state = supervisor.lose_sight(self.run_state, silent)
        self.now += seconds

    @property
    def event_types(self):
        return [event.type for event in self.events]

    @property
    def result(self):
        return self.run_state.phase, self.run_state.outcome, self.run_state.count.cycles
