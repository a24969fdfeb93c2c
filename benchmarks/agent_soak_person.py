"""The technician of the soak: clamps specimens, answers the agent, and never tells it a count."""

import asyncio
import math
import random
import time
from contextlib import suppress
from dataclasses import dataclass, replace

from benchmarks.agent_soak_control import ControlTrials
from benchmarks.agent_soak_results import may_go_undeclared, run_undeclared
from fatigue_core.errors import InputError
from simulators import TrueRun

RUN_SECONDS = (4, 14)
WAIT_SECONDS = 0.25
PATIENCE_SECONDS = 2.0  # between two things that a person tries
ANSWER_SECONDS = 8.0  # a question is left for so long, since the agent may yet find the answer itself
UNSEEN_SECONDS = 45.0  # longer than any outage of the agent
GIVE_UP_SECONDS = 120.0
STALL_SECONDS = 300.0  # for one run, after which the technician leaves the rig, and the soak fails
REOPEN_SECONDS = 120.0  # on a stream of changes alone, a half-open socket looks like a machine at rest
STATE_EVENTS = (
    "run_started",
    "run_resumed",
    "run_confirmed",
    "run_interrupted",
    "run_doubtful",
    "command_failed",
)


@dataclass
class Done:
    """`asked` is None for a run that the agent closed by itself, and else the event that was answered.

    `readable_seconds` is how long the counter held cycles of the run while the agent could reach the machine.
    """

    run_id: int
    truth: TrueRun
    stop_cycles: int
    asked: str | None
    readable_seconds: float = 0.0
    count_lost: bool = False


class Person:
    def __init__(self, agent, db, lab, rig, keys, seed):
        self._agent, self._db, self._lab, self._rig, self._keys = agent, db, lab, rig, keys
        self._control, self.undeclared = keys["control"], False
        self._chance = random.Random(f"{seed}/{rig.name}/person")
        self._last_id = self.continued = 0
        self.stalled, self.relay = False, None
        self.half_open_at = -math.inf
        self.done, self.power_cuts, self._readable_seconds = [], None, 0.0
        self.trials = ControlTrials(agent, lab, rig, seed)

    def read_through(self, relay):
        """What was read into a buffer that is then deleted was never readable for the agent."""
        self.relay, relay.on_loss = relay, lambda: setattr(self, "_readable_seconds", 0.0)

    async def work(self, numbers):
        while (number := next(numbers, None)) is not None:
            speed = self._lab.pace.speed * self._rig.frequency
            stop_cycles = round(speed * self._chance.uniform(*RUN_SECONDS))
            last = self.done[-1].truth if self.done else None
            retest = last and last.outcome == "runout" and self._chance.random() < 0.5
            # The agent rightly refuses a specimen whose last run is stored as invalid, or as a failure.
            retest = retest and self._outcome(self.done[-1].run_id) not in ("invalid", "failure")
            life = max(stop_cycles * self._chance.uniform(0.4, 1.4), 4000)
            level = round(self._lab.field.strength(life, 0.5))
            self.undeclared = may_go_undeclared(self._rig, self._keys, self._chance)
            run = self._run_undeclared if self.undeclared else self._run
            specimen = last.specimen if retest else f"S{number}"
            try:
                await asyncio.wait_for(run(specimen, level, stop_cycles), STALL_SECONDS)
            except TimeoutError:
                self.stalled = True
                print(f"STALLED: {specimen} on {self._rig.name}, which is {self._rig.state}")
                return

    async def _run_undeclared(self, specimen, level, stop_cycles):
        def recorded():
            return self._newest_run() != self._last_id

        self.trials.confirm(level)
        await run_undeclared(self._agent, self._db, self._rig, specimen, level, stop_cycles, recorded)
        if recorded():
            self._last_id = self._newest_run()
            self.done.append(Done(self._last_id, self._rig.runs[-1], stop_cycles, "undeclared_test"))

    async def _run(self, specimen, level, stop_cycles):
        rig, earlier = self._rig, len(self._rig.runs)
        if self._keys.get("shared_counter"):
            rig.stop_by_hand()  # takes the last specimen out, so that the station's count waits for the next
        self.trials.confirm(level)
        while (run_id := self._newest_run()) == self._last_id:
            fields = {"specimen": specimen, "stress_range": level, "stop_cycles": stop_cycles}
            if not await self._agent.ask("start", rig=rig.name, **fields):
                await asyncio.sleep(0.5)
        self._last_id, self._readable_seconds = run_id, 0.0
        while len(self._rig.runs) == earlier:
            if self._control:
                await asyncio.sleep(PATIENCE_SECONDS)
                if len(self._rig.runs) == earlier:
                    await self._agent.ask("resume", run_id=run_id)
            else:
                with suppress(InputError):  # an interlock holds
                    rig.start_by_hand(specimen, level, stop_cycles=stop_cycles)
                await asyncio.sleep(0.1)
        if self._control:
            await self.trials.sometimes(run_id, lambda: self._status(run_id) == "open")
        await self._see_to_the_end(run_id)
        # To the machine, a run that was stopped, zeroed and resumed is two.
        parts = self._rig.runs[earlier:]
        truth, before = parts[-1], sum(part.cycles for part in parts[:-1])
        if all((part.specimen, part.stress_range) == (truth.specimen, truth.stress_range) for part in parts):
            truth = replace(truth, cycles=before + truth.cycles, life=truth.life and before + truth.life)
            self.continued += len(parts) - 1
        asked = await self._answer(run_id, truth, stop_cycles)
        self.done.append(Done(run_id, truth, stop_cycles, asked, self._readable_seconds, self._count_lost))

    async def _see_to_the_end(self, run_id):
        due = time.monotonic() + PATIENCE_SECONDS
        while self._rig.runs[-1].outcome is None:
            await self._wait()
            status = self._status(run_id)
            if self._rig.faulted or (self._rig.state == "running" and status != "doubtful"):
                due = time.monotonic() + PATIENCE_SECONDS
            elif time.monotonic() > due:
                due = time.monotonic() + PATIENCE_SECONDS
                truth = self._rig.runs[-1]
                if status == "finished" or (truth.life and truth.cycles >= truth.life):
                    self._rig.stop_by_hand()
                    continue
                resumed = await self._agent.ask("resume", run_id=run_id)
                if resumed and not self._control and self._rig.runs[-1].outcome is None:
                    with suppress(InputError):
                        self._rig.resume_by_hand()

    async def _answer(self, run_id, truth, stop_cycles):
        ended, asked = time.monotonic(), None
        while self._status(run_id) not in ("finished", "withdrawn"):
            await self._wait()
            waited, event = time.monotonic() - ended, self._last_state_event(run_id)
            wanted = event == "run_doubtful" or (
                event in ("run_interrupted", "command_failed") and waited > ANSWER_SECONDS
            )
            if waited > UNSEEN_SECONDS and self._alerted_of_no_cycles(run_id):
                # It ran to its end unread, and a power cut then took its count: there is no result to give.
                if await self._agent.ask("settle", run_id=run_id, outcome="invalid"):
                    return "run_not_started"
            elif wanted or waited > GIVE_UP_SECONDS:
                asked = event if wanted else "nothing"
                await self._agent.ask("settle", run_id=run_id, outcome=outcome_of(truth, stop_cycles))
        return asked

    @property
    def _count_lost(self):
        return self.power_cuts.last_at >= self._rig.movements[-1].began

    async def _wait(self):
        await asyncio.sleep(WAIT_SECONDS)
        agent, rig = self._agent, self._rig
        silent = rig.transport == "changes-tcp" and time.monotonic() - self.half_open_at < REOPEN_SECONDS
        silent |= "changes" in rig.transport and rig.state != "running"  # it prints nothing at rest
        # A shared counter says nothing of a station that has stopped, and a fault of one is a fault of all.
        stopped = self._keys.get("shared_counter") and (
            rig.state != "running"
            or any(one.faulted for one in self._lab.rigs.values() if one.port is rig.port)
        )
        if (
            agent.working
            and (self.relay is None or self.relay.working)
            and not (rig.faulted or silent or stopped or self._count_lost)
        ):
            self._readable_seconds += WAIT_SECONDS

    def _alerted_of_no_cycles(self, run_id):
        alerts = self._one(
            "SELECT count(*) FROM events WHERE run_id = ? AND type = 'run_not_started'", run_id
        )
        return alerts and self._one("SELECT cycles FROM runs WHERE id = ?", run_id) == 0

    def _newest_run(self):
        return self._one("SELECT coalesce(max(id), 0) FROM runs WHERE rig = ?", self._rig.name)

    def _status(self, run_id):
        return self._one("SELECT status FROM runs WHERE id = ?", run_id)

    def _outcome(self, run_id):
        return self._one("SELECT outcome FROM runs WHERE id = ?", run_id)

    def _last_state_event(self, run_id):
        return self._one(
            f"SELECT type FROM events WHERE run_id = ? AND type IN {STATE_EVENTS} ORDER BY seq DESC", run_id
        )

    def _one(self, query, *values):
        return self._db.execute(f"{query} LIMIT 1", values).fetchall()[0][0]


def outcome_of(truth, stop_cycles):
    """A machine that lost its counter in a power cut is stopped past the stopping count: a runout too."""
    return "runout" if truth.outcome == "suspended" and truth.cycles >= stop_cycles else truth.outcome
