"""What many relayed rigs cost the agent: processor time and memory, round by round.

    python -m benchmarks.agent_relays [--rigs 200] [--rounds 5] [--seconds 60]

Each rig is a Modbus TCP machine in mid-run at 105 Hz, which its own relay reads once a second. The relays
and the simulators share this process; they and Mosquitto are not counted. Exits with status 1 if the agent
and its fitter take half a core or 300 MB, or fall behind.
"""

import argparse
import asyncio
import resource
import tempfile
from pathlib import Path

from benchmarks.agent_load import RIGS_IN_A_CAMPAIGN, snapshot
from benchmarks.agent_process import AgentProcess, Broker, campaign_keys, rig_keys
from rig_agent.drivers import load_profile
from rig_agent.relay.process import RelaySetup, run_relay
from simulators import Lab

MOST_CORES, MOST_MEGABYTES, FEWEST_READINGS = 0.5, 300, 0.9
SETTLE_SECONDS = 30  # for the first advice, and for each rig's first commit
STARTED_TOGETHER = 20


async def start(agent, rig):
    for _ in range(20):
        if await agent.ask("start", rig=rig.name, specimen=rig.name, stress_range=150):
            return rig.start_by_hand(rig.name, 150)
    raise SystemExit(f"{rig.name} took no start: {agent.log.with_name('refusals.log').read_text()[-300:]}")


async def report(agent, options):
    print("round  readings/s a rig  agent cores  fitter cores  agent MB  fitter MB")
    rounds, (began, before, earlier) = [], snapshot(agent)
    for number in range(1, options.rounds + 1):
        await asyncio.sleep(options.seconds)
        now, readings, used = snapshot(agent)
        cores = [(one[0] - old[0]) / (now - began) for one, old in zip(used, earlier, strict=True)]
        rate = (readings - before) / (now - began) / options.rigs
        rounds.append((rate, sum(cores), sum(megabytes for _, megabytes in used)))
        print(
            f"{number:5}  {rate:16.2f}  {cores[0]:11.3f}  {cores[1]:12.3f}  "
            f"{used[0][1]:8.1f}  {used[1][1]:9.1f}",
            flush=True,
        )
        began, before, earlier = now, readings, used
    rates, cores, megabytes = zip(*rounds, strict=True)
    kept_up = sum(rates) / len(rates) >= FEWEST_READINGS
    return kept_up and max(cores) < MOST_CORES and max(megabytes) < MOST_MEGABYTES


async def measure(options, folder, buffers):
    stop, profile = asyncio.Event(), load_profile("sim-modbus")
    async with Lab() as lab, Broker(folder) as broker, asyncio.TaskGroup() as relays:
        rigs = [await lab.add(f"rig-{n}", transport="modbus-tcp") for n in range(options.rigs)]
        for rig in rigs:
            setup = RelaySetup(rig.name, profile, f"{rig.url}?timeout=5", broker.url, Path(buffers))
            relays.create_task(run_relay(setup, stop, lambda text: None))
            await asyncio.sleep(1 / len(rigs))  # real relays do not read in step
        groups = [rigs[n : n + RIGS_IN_A_CAMPAIGN] for n in range(0, len(rigs), RIGS_IN_A_CAMPAIGN)]
        campaigns = [campaign_keys(f"c{n}", lab, [rig.name for rig in one]) for n, one in enumerate(groups)]
        relayed = {"profile": "relay", "control": False, "poll_seconds": 1, "criteria.frequency_drop": 0.05}
        keys = [rig_keys(rig, url=f"{broker.url}/{rig.name}", **relayed) for rig in rigs]
        try:
            async with AgentProcess(folder, campaigns, keys, broker) as agent:
                for n in range(0, len(rigs), STARTED_TOGETHER):
                    await asyncio.gather(*(start(agent, rig) for rig in rigs[n : n + STARTED_TOGETHER]))
                await asyncio.sleep(SETTLE_SECONDS)
                return await report(agent, options)
        finally:
            stop.set()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rigs", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=60, help="of each round")
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    # Real relays have a disk each, and do not hold up the agent's.
    memory = "/dev/shm" if Path("/dev/shm").is_dir() else None
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory(dir=memory) as in_memory:
        raise SystemExit(not asyncio.run(measure(parser.parse_args(), scratch, in_memory)))
