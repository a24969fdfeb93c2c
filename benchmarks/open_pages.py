"""Do open pages delay polling? Times a real agent's readings with no page, and with many.

python -m benchmarks.open_pages [--pages 50] [--rounds 5]

The pages are clients in another process that fetch every file of the page, all at once, and then follow its
feed. They draw nothing: in a lab that is done on other computers. Rounds alternate, so that whatever else the
computer does falls on both alike.
"""

import argparse
import asyncio
import multiprocessing
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import httpx
import numpy as np
from websockets.asyncio.client import connect

from fatigue_core import read_results
from rig_agent.actions import ImportResults, Start
from rig_agent.agent import start_agent
from rig_agent.lab import lab_from
from rig_agent.publishing.messages import Telemetry
from rig_agent.web.assets import STATIC
from simulators import Lab

RIGS = 8
POLL_SECONDS = 0.1
PHASE_SECONDS = 10.0
RESULTS = Path(__file__).parent.parent / "examples" / "s690ql_butt_30mm.csv"


async def _pages(url, number, pipe):
    paths = ["", "plotly/plotly.min.js", *(f"static/{file.name}" for file in STATIC.iterdir())]
    opened, frames = asyncio.Barrier(number + 1), [0] * number

    async def page(index):
        async with httpx.AsyncClient(base_url=url, trust_env=False, verify=False, timeout=120) as client:
            for path in paths:
                async with client.stream("GET", path) as answer:
                    async for _ in answer.raise_for_status().aiter_raw():
                        pass
        async with connect(f"{url.replace('http', 'ws')}api/live", proxy=None) as feed:
            await feed.recv()
            await opened.wait()
            async for _ in feed:
                frames[index] += 1

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(page(index)) for index in range(number)]
        await opened.wait()
        pipe.send("open")
        await asyncio.sleep(PHASE_SECONDS)
        pipe.send(min(frames))
        for task in tasks:
            task.cancel()


def pages(url, number, pipe):
    pipe.send("opening")
    asyncio.run(_pages(url, number, pipe))


class Stopwatch:
    """Gathers the gaps between each rig's readings, and the agent's processor time, phase by phase."""

    def __init__(self, cache):
        self.gaps, self.seconds, self.busy = defaultdict(list), defaultdict(float), defaultdict(float)
        self._phase, self._read = None, {}
        self._post, cache.post = cache.post, self._note

    def _note(self, *messages):
        if isinstance(reading := messages[0] if messages else None, Telemetry):
            now = time.monotonic()
            self.gaps[self._phase].append(now - self._read.get(reading.rig, now))
            self._read[reading.rig] = now
        self._post(*messages)

    async def during(self, phase, waiting):
        self._phase, began, used = phase, time.monotonic(), time.process_time()
        result = await waiting
        self.seconds[phase] += time.monotonic() - began
        self.busy[phase] += time.process_time() - used
        self._phase = None
        return result


async def measure(number, rounds, folder):
    async with Lab() as room:
        rigs = [await room.add(f"rig{index}") for index in range(RIGS)]
        keys = {"frequency": 105, "poll_seconds": POLL_SECONDS, "control": True, "max_force": 100}
        tables = {
            "rigs": [{"name": rig.name, "profile": rig.profile, "url": rig.url, **keys} for rig in rigs],
            "campaigns": [{"name": "welds", "max_stress_range": 400, "stress_ratio": 0.1, "diameter": 8}],
            "mqtt": {"embedded_port": 0},
            "web": {"port": 0},
        }
        async with start_agent(lab_from(tables, folder / "lab.toml")) as agent:
            await agent.perform(ImportResults(runs=tuple(read_results(RESULTS))))
            for rig in rigs:
                await agent.perform(Start(rig=rig.name, stress_range=180))
            await asyncio.sleep(PHASE_SECONDS)
            watch, spawn, frames = Stopwatch(agent.cache), multiprocessing.get_context("spawn"), []
            for _ in range(rounds):
                await watch.during("no page", asyncio.sleep(PHASE_SECONDS))
                ours, theirs = spawn.Pipe()
                (process := spawn.Process(target=pages, args=(agent.page, number, theirs))).start()
                theirs.close()
                await asyncio.to_thread(ours.recv)
                await watch.during(f"{number} opening", asyncio.to_thread(ours.recv))
                frames.append(await watch.during(f"{number} open", asyncio.to_thread(ours.recv)))
                await asyncio.to_thread(process.join)
    print(f"{RIGS} rigs, each read every {1000 * POLL_SECONDS:.0f} ms. Gaps between readings are in ms.")
    print("pages       seconds  readings/s  median    p99  longest  of a core")
    for phase, seconds in watch.seconds.items():
        median, p99, longest = 1000 * np.percentile(watch.gaps[phase], [50, 99, 100])
        rate, share = len(watch.gaps[phase]) / seconds, watch.busy[phase] / seconds
        gaps = f"{median:6.1f}  {p99:5.0f}  {longest:7.0f}"
        print(f"{phase:10}  {seconds:7.0f}  {rate:10.1f}  {gaps}  {share:9.0%}")
    ratio = np.percentile(watch.gaps[f"{number} open"], 99) / np.percentile(watch.gaps["no page"], 99)
    print(f"p99 with pages open over p99 with none: {ratio:.2f}")
    print(f"Every page got at least {min(frames) / PHASE_SECONDS:.1f} frames a second.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pages", type=int, default=50)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(measure(options.pages, options.rounds, Path(scratch)))
