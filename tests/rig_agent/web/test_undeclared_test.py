"""A test that ended undeclared, and a slow log, on the page and in the terminal."""

import pytest
from playwright.async_api import expect

from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import agent_on, machine, results, state_of
from tests.rig_agent.web.scenes import mid_campaign, reading, running
from tests.rig_agent.web.test_operate import command
from tests.rig_agent.web.test_operator_day import button, submit
from tests.rig_agent.web.test_page import showing

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def break_undeclared(rig, agent, specimen):
    rig.start_by_hand(specimen, 300)
    rig.run_cycles(10**7)
    await until(lambda: state_of(agent).undeclared_cycles == rig.cycles)
    return (specimen, 300, rig.cycles, "failure")


async def test_its_result_is_taken_on_the_page_and_in_the_terminal(browser, tmp_path):
    async with (
        machine() as rig,
        agent_on(rig, tmp_path, control=False) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        card = page.get_by_role("article", name="resonance")
        truth = [await break_undeclared(rig, agent, "A")]
        await expect(card).to_contain_text(f"tripped after {rig.cycles:,} cycles")
        await button(card, "Record its result").click()
        await submit(page, "Add the result", specimen="A", stress_range="300")

        truth.append(await break_undeclared(rig, agent, "B"))
        assert "settle the run" in await command(
            agent.page, "start resonance --specimen B --stress-range 300"
        )
        await button(card, "Settle").click()
        await submit(page, "Close the run")

        truth.append(await break_undeclared(rig, agent, "C"))
        assert "woehler operate record-test resonance" in await command(agent.page, "status")
        await command(agent.page, "record-test resonance C --stress-range 300")

        await break_undeclared(rig, agent, "D")
        await button(card, "Dismiss").click()
        await submit(page, "Dismiss")
        await expect(card).not_to_contain_text("nobody declared")
        assert results(agent) == truth


async def test_a_slow_rig_is_stale_only_after_its_quiet_seconds(browser):
    cache = mid_campaign()
    async with showing(browser, cache) as page:
        card = page.get_by_role("article", name="resonance")
        cache.post(running(quiet_seconds=900))
        cache.put(cache.stamp(reading(1_250_000)), age=1000)
        await expect(card).to_contain_text("No news")
        cache.put(cache.stamp(reading(1_260_000)), age=600)
        await expect(card).not_to_contain_text("No news")
