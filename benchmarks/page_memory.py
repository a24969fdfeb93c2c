"""Does the page's memory stay flat? Feeds one page as fast as it draws, and weighs it as it goes.

python -m benchmarks.page_memory [--updates 4800]

Each update moves the running test, so the S-N field is drawn again. Every 50th begins another run, with the
campaign's messages; every 10th brings an event; every 1,000th breaks the connection.
"""

import argparse
import asyncio
import shutil
import statistics

import psutil

from rig_agent.publishing.messages import Event
from rig_agent.publishing.settings import WebSettings
from rig_agent.web import feed
from rig_agent.web.server import serve_page
from tests.rig_agent.web.browser import chromium, open_page
from tests.rig_agent.web.scenes import campaign_messages, mid_campaign, reading, running

WEIGHINGS = 12
SHOWN = """cycles => new Promise(done => {
    const look = () => document.getElementById('field').data?.at(-1).x[0] === cycles
        ? done() : requestAnimationFrame(look);
    look();
})"""
WATCH_SOCKETS = (
    "WebSocket = class extends WebSocket { constructor(url) { super(url); window.socket = this; } }"
)


def resident_megabytes() -> float:
    family = psutil.Process().children(recursive=True)
    return max(one.memory_info().rss for one in family if "--type=renderer" in " ".join(one.cmdline())) / 1e6


async def measure(updates: int) -> None:
    feed.FRAME_SECONDS = 0.002
    cache = mid_campaign()
    async with (
        serve_page(cache, WebSettings(port=0), operator=object()) as url,
        chromium(shutil.which("chromium")) as browser,
        open_page(browser, url) as page,
    ):
        await page.add_init_script(WATCH_SOCKETS)
        await page.reload()
        inspector = await page.context.new_cdp_session(page)
        heaps = []
        print("updates  script heap, MB  elements  listeners  resident, MB")
        for update in range(1, updates + 1):
            run_id, cycles = 10 + update // 50, 100_000 * (1 + update % 50) + update
            if update % 50 == 0:
                cache.post(running(run_id=run_id), *campaign_messages("welds", "ST"[run_id % 2]))
            if update % 10 == 0:
                cache.post(Event(id=f"e{update}", seq=update, type="run_finished", text=f"Event {update}."))
            if update % 1000 == 500:
                await page.evaluate("socket.close()")
            cache.post(reading(cycles, run_id=run_id))
            await page.evaluate(SHOWN, cycles)
            if update % (updates // WEIGHINGS) == 0:
                for _ in range(3):
                    await inspector.send("HeapProfiler.collectGarbage")
                heap = (await inspector.send("Runtime.getHeapUsage"))["usedSize"]
                dom = await inspector.send("Memory.getDOMCounters")
                heaps.append(heap)
                counts = f"{dom['nodes']:8}  {dom['jsEventListeners']:9}"
                print(f"{update:7}  {heap / 1e6:15.2f}  {counts}  {resident_megabytes():12.0f}", flush=True)
    # The first third is left out: the browser is still compiling what runs often, and the log is filling.
    third = WEIGHINGS // 3
    middle, last = statistics.median(heaps[third:-third]), statistics.median(heaps[-third:])
    print(f"Median heap of the last third over that of the middle third: {last / middle:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--updates", type=int, default=4800)
    asyncio.run(measure(parser.parse_args().updates))
