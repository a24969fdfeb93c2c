"""From the first reading that shows a trip to its committed `run_finished` at an MQTT subscriber.

    python -m benchmarks.agent_latency [--trips 500]

A tap in each rig's Modbus connection notes when that reading passes. The time therefore holds the second
reading that confirms it, the commit to disk, and the way through Mosquitto. Every result starts a refit.
"""

import argparse
import asyncio
import json
import random
import tempfile
import time

import aiomqtt
import numpy as np

from benchmarks.agent_process import AgentProcess, Broker, campaign_keys, rig_keys
from simulators import Lab, Pace

RIGS = 8
TRIPPED = bytes([4, 32, 0, 3])  # a reply of 16 input registers, the first of which is 3


class Tap:
    def __init__(self, rig):
        self.rig, self.read_at, self.heard = rig, {}, asyncio.Queue()

    async def open(self):
        self.server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        return f"tcp://127.0.0.1:{self.server.sockets[0].getsockname()[1]}"

    async def _relay(self, requests, to_agent):
        replies, to_rig = await asyncio.open_connection("127.0.0.1", self.rig.url.rpartition(":")[2])
        try:
            while request := await requests.read(4096):
                to_rig.write(request)
                reply = await replies.read(4096)
                if reply[7:11] == TRIPPED:
                    self.read_at.setdefault(reply[13:15], time.monotonic())  # by the number of the test
                to_agent.write(reply)
        except ConnectionError:
            pass
        to_rig.close()
        to_agent.close()


async def listen(client, taps):
    async for message in client.messages:
        now, event = time.monotonic(), json.loads(message.payload)
        if event["type"] == "run_finished":
            assert event["outcome"] == "failure", event
            taps[event["rig"]].heard.put_nowait(now)


async def break_specimens(agent, tap, trips, delays):
    rig, chance = tap.rig, random.Random(tap.rig.name)
    while (number := next(trips, None)) is not None:
        level = chance.randrange(220, 320, 5)  # high enough that none runs out, which would show no trip
        assert await agent.ask("start", rig=rig.name, specimen=f"S{number}", stress_range=level)
        await asyncio.sleep(chance.uniform(0.5, 1.5))
        rig.run_cycles(10**7)
        async with asyncio.timeout(60):
            delays.append(await tap.heard.get() - max(tap.read_at.values()))


async def measure(options, folder):
    async with Lab(pace=Pace(speed=100)) as lab, Broker(folder) as broker:
        taps = {f"rig-{n}": Tap(await lab.add(f"rig-{n}")) for n in range(RIGS)}
        keys = [rig_keys(tap.rig, url=await tap.open(), max_frequency=1e7) for tap in taps.values()]
        campaigns = [campaign_keys(name, lab, [name]) for name in taps]
        async with (
            AgentProcess(folder, campaigns, keys, broker) as agent,
            aiomqtt.Client("127.0.0.1", broker.port) as client,
        ):
            await client.subscribe("woehler/+/events", qos=1)
            listening = asyncio.create_task(listen(client, taps))
            trips, delays = iter(range(options.trips)), []
            began = time.monotonic()
            await asyncio.gather(*(break_specimens(agent, tap, trips, delays) for tap in taps.values()))
            busy = sum(agent.processes[1].cpu_times()[:2]) / (time.monotonic() - began)
            listening.cancel()
    median, p90, p99, most = np.percentile(delays, [50, 90, 99, 100]) * 1000
    print(f"{len(delays)} trips, with refits taking {busy:.0%} of a core")
    print(f"median {median:.1f} ms, p90 {p90:.1f} ms, p99 {p99:.1f} ms, longest {most:.1f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trips", type=int, default=500)
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(measure(parser.parse_args(), scratch))
