"""The page shows the counts of results that the agent sends."""

import pytest
from playwright.async_api import expect

from rig_agent.actions import EnterResult
from rig_agent.publishing.messages import Records
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import agent_on, machine
from tests.rig_agent.web.scenes import mid_campaign
from tests.rig_agent.web.test_page import showing

pytestmark = pytest.mark.asyncio(loop_scope="module")

RESULTS = [
    ("A", 240, 800_000, "failure"),
    ("B", 150, 5_000_000, "runout"),
    ("B", 260, 300_000, "failure"),
    ("C", 170, 900_000, "suspended"),
    ("D", 200, 1_000, "invalid"),
]


async def test_a_suspended_run_is_not_counted_as_a_runout(browser, tmp_path):
    async with machine() as rig, agent_on(rig, tmp_path) as agent:
        for specimen, level, cycles, outcome in RESULTS:
            result = EnterResult(specimen=specimen, stress_range=level, cycles=cycles, outcome=outcome)
            await agent.perform(result)
        async with open_page(browser, agent.page) as page:
            counts = "2 failures · 1 runout · 1 suspended · 1 retest"
            await expect(page.locator("#headline")).to_contain_text(counts)


async def test_the_counts_of_an_older_agent_come_from_its_model(browser):
    cache = mid_campaign()
    assert [records.failures for records in cache.of_kind(Records)] == [None]
    async with showing(browser, cache) as page:
        await expect(page.locator("#headline")).to_contain_text("7 failures · 2 runouts · 1 retest")
