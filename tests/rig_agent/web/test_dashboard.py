"""`woehler dashboard`, fed by a Mosquitto on which real agents publish."""

import asyncio
import re
import sys
from contextlib import asynccontextmanager

import aiomqtt
import httpx
import pytest
from playwright.async_api import expect

from fatigue_core.files import parse_results
from planner import advise
from rig_agent.actions import EnterResult, ImportResults, Start
from rig_agent.publishing.messages import Model, Records, Trace
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import WELDS, agent_on, machine, run_on


@asynccontextmanager
async def dashboard(broker):
    command = [sys.executable, "-m", "rig_agent", "dashboard", "--broker", broker, "--port", "0"]
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    try:
        yield re.search(r"http://\S+", (await process.stdout.readline()).decode()).group()
    finally:
        process.terminate()
        await process.communicate()


@pytest.mark.asyncio(loop_scope="module")
async def test_opened_late_it_shows_every_agent_from_the_broker_alone(browser, mosquitto, tmp_path, awkward):
    earlier = ImportResults.of(None, parse_results((awkward / "base.csv").read_bytes(), "base.csv"))
    halls = {"folder": tmp_path, "broker": mosquitto.url}
    async with machine() as rig:
        async with agent_on(rig, name="hall 1", campaigns=[WELDS | {"name": "bolts"}], **halls) as ended:
            await ended.perform(EnterResult(specimen="B8", stress_range=200, cycles=9e5, outcome="failure"))
            await until(lambda: any(records.runs for records in ended.cache.of_kind(Records)))
        async with agent_on(rig, name="hall 2", advise=advise, **halls) as agent:
            await agent.perform(earlier)
            await agent.perform(Start(rig="resonance", specimen="W9", stress_range=150))
            await run_on(rig, agent, 5000)
            await until(lambda: list(agent.cache.of_kind(Trace)))
            await until(lambda: any(model.failures for model in agent.cache.of_kind(Model)), 90)
            async with aiomqtt.Client("127.0.0.1", mosquitto.port) as other:
                await other.publish("woehler/stray/rigs/x/state", b'{"rig": ', qos=1, retain=True)

            async with dashboard(mosquitto.url) as url, open_page(browser, url) as page:
                await expect(page.get_by_role("article")).to_have_count(4)
                await expect(page.locator("#alerts .notice")).to_have_text([re.compile("^hall 1 is offline")])
                await expect(page.locator("#runs")).to_contain_text("B8")
                await page.get_by_role("link", name="welds hall 2").click()
                await expect(page.locator("#runs tbody tr")).to_have_count(len(earlier.runs) + 1)
                await expect(page.locator("#headline")).not_to_contain_text("Awaits")
                (model,) = agent.cache.of_kind(Model)
                await expect(page.locator("#headline")).to_contain_text(f"{model.estimate:.1f} MPa")
                await expect(page.locator("#field")).to_contain_text(re.compile("W9.*95\\s%"))
                await expect(page.locator("#log")).to_contain_text("Started W9 on resonance")
                await expect(page.get_by_role("img", name="Frequency against cycles")).to_have_count(1)
                await expect(page.get_by_role("button")).to_have_text(["Zoom in"])

                await run_on(rig, agent, 2000)
                await expect(page.locator("#rigs")).to_contain_text(re.compile(r"7\s000 of"))
                async with httpx.AsyncClient(trust_env=False, verify=False) as client:
                    assert (await client.post(f"{url}api/stop", json={"run_id": 1})).status_code == 404
                mosquitto.stop()
                await expect(page.locator("#alerts")).to_contain_text("cannot be reached")
                mosquitto.start()
                await expect(page.locator("#top")).to_contain_text("Live")


def test_an_address_beyond_loopback_is_refused_without_a_token(woehler, free_port):
    done = woehler("dashboard", "--broker", f"mqtt://127.0.0.1:{free_port()}", "--host", "0.0.0.0")
    assert (done.returncode, "WOEHLER_TOKEN" in done.stderr) == (2, True)
