"""The soak's ways to lose a result: resets in a gap, sleep, a stop reported once, and undeclared tests."""

import asyncio
import math
import time
from contextlib import suppress

from benchmarks.agent_soak_counters import possible_fault
from fatigue_core.errors import InputError

BLACKOUT_SHARE = 0.5  # of the power cuts, with --hasty
UNDECLARED_SHARE = 0.15  # of the runs on a rig that allows it
LOGGED_SECONDS = 0.3  # by then a log has some rows
GIVE_UP_SECONDS = 120.0
SLEEP_SECONDS = (6, 10)


async def add_result_rigs(add):
    for kind in ("resonance", "servo"):
        await add(kind, "state-log")
    await add("resonance", "changes-tcp")
    for transport, control in (("modbus-tcp", True), ("modbus-tcp", False), ("query-tcp", False)):
        await add("resonance", transport, tells_power_ups=False, control=control)


class PowerCuts:
    def __init__(self, rig, speed, chance, hasty):
        self._rig, self._speed, self._chance, self._hasty = rig, speed, chance, hasty
        self._last = (0, 0)
        self.last_at = -math.inf

    async def cause(self, seconds):
        """The name of what was done."""
        rig = self._rig
        since = rig.cycles - (self._last[1] if self._last[0] == len(rig.runs) else 0)
        # Cycles that no row ever held, with no fall in the count, leave nothing for any reader to find.
        if rig.transport.endswith("log") and since < LOGGED_SECONDS * self._speed * rig.frequency:
            return "power cuts left out before a log's first rows"
        self._last, self.last_at = (len(rig.runs), rig.cycles), time.monotonic()
        if not self._hasty or self._chance.random() > BLACKOUT_SHARE:
            rig.fault("power_cut", seconds, restart=self._hasty)
            return "power cuts"
        rig.fault("power_cut", 60)
        await asyncio.sleep(seconds)
        rig.clear()
        rig.fault(possible_fault(rig, "cable_out"), unread := self._chance.uniform(2, 10))
        await asyncio.sleep(unread)
        return "power cuts with the restart unread"


async def sleep_agent(agent, seconds):
    processes, agent.asleep = agent.processes, True
    try:
        for process in processes:
            process.suspend()
        await asyncio.sleep(seconds)
    finally:
        for process in processes:
            process.resume()
        agent.asleep = False


def may_go_undeclared(rig, keys, chance):
    """Where the machine says why it has stopped, and nothing but its trip is to end the run."""
    profile = rig.profile if keys["profile"] == "relay" else keys["profile"]
    says_why = profile in (
        "sim-modbus",
        "sim-query",
        "sim-stream",
        "sim-mqtt",
        "sim-opcua",
    ) and keys.get("criteria.trip", True)
    return says_why and not keys["control"] and chance.random() < UNDECLARED_SHARE


async def run_undeclared(agent, db, rig, specimen, level, stop_cycles, recorded):
    """Run a test at the panel alone, and then take the offered result."""
    earlier = len(rig.runs)
    (seq,) = db.execute("SELECT max(seq) FROM events").fetchall()[0]
    while len(rig.runs) == earlier or rig.runs[-1].outcome is None:
        with suppress(InputError):  # an interlock holds
            if len(rig.runs) == earlier:
                rig.start_by_hand(specimen, level, stop_cycles=stop_cycles)
            elif not rig.faulted:
                rig.resume_by_hand()
        await asyncio.sleep(0.25)
    query = (
        "SELECT 1 FROM events WHERE rig = ? AND seq > ? AND type = 'undeclared_test' "
        "AND json_extract(details, '$.outcome') = ?"
    )
    deadline = time.monotonic() + GIVE_UP_SECONDS
    while time.monotonic() < deadline and not recorded():
        await asyncio.sleep(0.25)
        if db.execute(query, [rig.name, seq, rig.runs[-1].outcome]).fetchall():
            await agent.ask("record-test", rig=rig.name, specimen=specimen, stress_range=level)
