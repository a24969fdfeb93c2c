"""Commissioning and changed set-points, on the page and from the command line."""

import httpx
import pytest
from playwright.async_api import expect

from fatigue_core import InputError
from rig_agent.actions import AddSpecimens, Pause, Start
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import agent_on, machine, state_of
from tests.rig_agent.web.test_operate import command

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def paused_and_changed(agent, rig):
    await agent.perform(Start(rig="resonance", stress_range=250))
    rig.run_cycles(5000)
    await agent.perform(Pause(run_id=1))
    rig.set_by_hand(amplitude=60)


async def test_the_page_commissions_a_rig_and_restores_changed_set_points(browser, tmp_path):
    async with (
        machine() as rig,
        agent_on(rig, tmp_path) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        card, dialog = page.get_by_role("article", name="resonance"), page.get_by_role("dialog")
        await expect(card).to_contain_text("not commissioned")
        await page.get_by_role("button", name="Commission: resonance").click()
        await dialog.get_by_role("checkbox").check()
        await dialog.get_by_role("button", name="Write the set-points").click()
        await expect(dialog).to_contain_text("display of resonance")
        await dialog.get_by_label("Static force").fill(f"{rig.job.static:g}")
        await dialog.get_by_label("Force amplitude").fill(f"{rig.job.amplitude:g}")
        await dialog.get_by_label("Cycle limit").fill(str(rig.job.stop_cycles))
        await dialog.get_by_role("button", name="Compare").click()
        await expect(card).not_to_contain_text("not commissioned")
        assert (state_of(agent).commissioning, rig.commands) == ("confirmed", [])

        await paused_and_changed(agent, rig)
        await page.get_by_role("button", name="Resume: resonance").click()
        await dialog.get_by_role("checkbox").check()
        await dialog.get_by_role("button", name="Start the machine").click()
        await expect(dialog).to_contain_text("amplitude is set to 60 kN")
        await dialog.get_by_label("If its set-points were changed").select_option("restore")
        await dialog.get_by_role("checkbox").check()
        await dialog.get_by_role("button", name="Start the machine").click()
        await expect(dialog).to_be_hidden()
        assert (rig.state, round(rig.job.amplitude, 3)) == ("running", 6.283)


async def test_the_commands_commission_a_rig_and_restore_changed_set_points(tmp_path):
    async with machine() as rig, agent_on(rig, tmp_path) as agent:
        assert "not commissioned" in await command(agent.page, "status")
        assert "amplitude 7 kN" in await command(agent.page, "commission resonance --write-only")
        with pytest.raises(InputError, match="were meant"):
            await command(agent.page, "commission resonance --shown 12 14 54000")
        assert "is commissioned" in await command(agent.page, "commission resonance", "y\n12\n7\n54000\n")

        await paused_and_changed(agent, rig)
        with pytest.raises(InputError, match="--restore-set-points"):
            await command(agent.page, "resume resonance --yes")
        await command(agent.page, "resume resonance --yes --restore-set-points")
        assert (rig.state, round(rig.job.amplitude, 3)) == ("running", 6.283)


async def test_no_forces_are_given_for_a_mistyped_name(tmp_path):
    async with (
        machine() as rig,
        agent_on(rig, tmp_path) as agent,
        httpx.AsyncClient(trust_env=False) as client,
    ):
        await agent.perform(AddSpecimens(names=["B1"], diameter=4))
        answer = await client.get(f"{agent.page.rstrip('/')}/api/forces?stress_range=250&specimen=b1")
        assert answer.status_code == 400 and "'B1'" in answer.json()["detail"]
