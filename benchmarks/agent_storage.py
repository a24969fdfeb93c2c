"""The size of a database that holds one very long run, and how much of its end is kept.

    python -m benchmarks.agent_storage [--cycles 1e8]

A specimen is loaded so as to fail at that count. The agent gets every reading that it would get in real
time at 105 Hz and one reading a second, as fast as it can take them.
"""

import argparse
import asyncio
import math
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.agent_process import campaign_keys, rig_keys
from rig_agent.actions import Start
from rig_agent.agent import start_agent
from rig_agent.lab import lab_from
from rig_agent.publishing.messages import Telemetry
from rig_agent.store import read_campaign
from simulators import MATERIAL, Lab, Pace
from simulators.specimen import VirtualSpecimen

STEP = 105
LINES_AT_ONCE = 200


def megabytes(folder):
    return sum(path.stat().st_size for path in folder.glob("lab.db*")) / 1e6


async def measure(cycles, folder):
    damage = VirtualSpecimen("S1", MATERIAL, seed=0).critical_damage
    level = math.exp(MATERIAL.C + damage / (math.log(cycles) - MATERIAL.B))
    async with Lab(pace=Pace(speed=0)) as lab:
        rig = await lab.add("rig", transport="stream-tcp")
        keys = rig_keys(rig, url=f"{rig.url}?timeout=30", poll_seconds=0.01, max_frequency=1e7)
        setup = lab_from(
            {"campaigns": [campaign_keys("c", lab, ["rig"])], "rigs": [keys]}, folder / "lab.toml"
        )
        async with start_agent(setup, page=False, publish=False) as agent:
            await agent.perform(Start(rig="rig", specimen="S1", stress_range=level, stop_cycles=2 * cycles))
            rig.start_by_hand("S1", level, stop_cycles=2 * cycles)
            peak = 0.0
            while rig.state == "running":
                sent = rig.cycles
                for _ in range(LINES_AT_ONCE):
                    rig.run_cycles(STEP)
                    rig.port.tick()
                while next(agent.cache.of_kind(Telemetry)).cycles < sent:  # noqa: ASYNC110
                    await asyncio.sleep(0.002)
                peak = max(peak, megabytes(folder))
            while not read_campaign(setup.database).results:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        (truth,), (record,) = lab.truth(), read_campaign(setup.database).results
    assert (record.outcome, record.cycles, record.uncertain) == (truth.outcome, truth.cycles, False)
    with closing(sqlite3.connect(setup.database)) as db:
        kept = [count for (count,) in db.execute("SELECT cycles FROM samples ORDER BY number DESC")]
    whole = next(n for n in range(1, len(kept)) if kept[n - 1] - kept[n] > STEP)
    print(f"{record.outcome} at {record.cycles:,} cycles, after {math.ceil(truth.cycles / STEP):,} readings")
    print(f"{megabytes(folder):.2f} MB at the end; at most {peak:.2f} MB with the write-ahead log")
    print(f"{len(kept):,} readings kept: the last {whole:,} without a gap, from {kept[whole - 1]:,} cycles")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=float, default=1e8)
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(measure(int(parser.parse_args().cycles), Path(scratch)))
