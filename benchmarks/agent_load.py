"""What many rigs cost the agent: processor time and memory, minute by minute.

    python -m benchmarks.agent_load [--rigs 64] [--minutes 10] [--embedded]

Half of the rigs speak Modbus TCP and half a line protocol on serial ports. All are in mid-run at 105 Hz
and are polled ten times a second. The simulators and Mosquitto run in other processes and are not counted.
"""

import argparse
import asyncio
import sqlite3
import tempfile
import time
from contextlib import closing

from benchmarks.agent_process import AgentProcess, Broker, campaign_keys, rig_keys
from simulators import Lab

RIGS_IN_A_CAMPAIGN = 8


def snapshot(agent):
    """The time, the readings stored so far, and the processor seconds and megabytes of each process."""
    with closing(sqlite3.connect(agent.database)) as db:
        (readings,) = db.execute(
            "SELECT sum((SELECT max(number) FROM samples WHERE run_id = runs.id)) FROM runs"
        ).fetchone()
    used = [(sum(one.cpu_times()[:2]), one.memory_info().rss / 1e6) for one in agent.processes]
    return time.monotonic(), readings, used


async def measure(options, folder):
    async with Lab() as lab, Broker(folder) as broker:
        transports = ("modbus-tcp", "query-serial")
        rigs = [await lab.add(f"rig-{n}", transport=transports[n % 2]) for n in range(options.rigs)]
        groups = [rigs[n : n + RIGS_IN_A_CAMPAIGN] for n in range(0, len(rigs), RIGS_IN_A_CAMPAIGN)]
        campaigns = [campaign_keys(f"c{n}", lab, [rig.name for rig in one]) for n, one in enumerate(groups)]
        keys = [rig_keys(rig, **{"criteria.frequency_drop": 0.05}) for rig in rigs]
        async with AgentProcess(folder, campaigns, keys, None if options.embedded else broker) as agent:
            for rig in rigs:
                assert await agent.ask("start", rig=rig.name, specimen=rig.name, stress_range=150)
            await asyncio.sleep(30)
            print("minute  polls/s a rig  agent cores  fitter cores  agent MB  fitter MB")
            began, before, earlier = snapshot(agent)
            for minute in range(1, options.minutes + 1):
                await asyncio.sleep(60)
                now, readings, used = snapshot(agent)
                cores = [(one[0] - old[0]) / (now - began) for one, old in zip(used, earlier, strict=True)]
                rate = (readings - before) / (now - began) / len(rigs)
                print(
                    f"{minute:6}  {rate:13.1f}  {cores[0]:11.3f}  {cores[1]:12.3f}  "
                    f"{used[0][1]:8.1f}  {used[1][1]:9.1f}",
                    flush=True,
                )
                began, before, earlier = now, readings, used


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rigs", type=int, default=64)
    parser.add_argument("--minutes", type=int, default=10)
    parser.add_argument("--embedded", action="store_true", help="use the agent's own broker")
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(measure(parser.parse_args(), scratch))
