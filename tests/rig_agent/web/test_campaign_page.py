"""Campaigns through the page, the HTTP API and the command line."""

import asyncio
from dataclasses import replace

import httpx
import pytest
from playwright.async_api import expect
from typer.testing import CliRunner

from fatigue_core import InputError
from rig_agent.cli.main import app
from rig_agent.lab.campaign_fields import campaign_fields
from rig_agent.publishing.messages import NextTest
from rig_agent.store import read_campaign
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import WELDS, agent_on, fixed_advice, machine
from tests.rig_agent.web.test_operate import command

pytestmark = pytest.mark.asyncio(loop_scope="module")

NAME = "<b>shafts</b> #1"


async def fill(dialog, **texts):
    for name, text in texts.items():
        await dialog.locator(f'[name="{name}"]').fill(text)


async def test_an_empty_page_leads_to_a_campaign_that_is_changed_copied_and_archived(browser, tmp_path):
    async with (
        machine() as rig,
        agent_on(rig, tmp_path, campaigns=()) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        dialog, tabs = page.get_by_role("dialog"), page.get_by_role("navigation").get_by_role("link")

        async def press(name, within=page):
            await within.get_by_role("button", name=name, exact=True).click()

        await press("New campaign…")
        await fill(dialog, name=NAME, customer="Müller & Söhne", limit="450", diameter="7,5")
        offered = await dialog.locator("[name]").evaluate_all("fields => fields.map((one) => one.name)")
        assert {name for name in campaign_fields() if not name.startswith("max_stress")} <= set(offered)
        await dialog.locator("[name=load]").select_option("rotating-bending")
        await dialog.locator("[name=measure]").select_option("amplitude")
        await dialog.get_by_label("resonance").check()
        await press("Make the campaign")
        await expect(dialog.get_by_role("alert")).to_contain_text("axial load only")
        await dialog.get_by_label("resonance").uncheck()
        await dialog.get_by_label("bench").check()
        await press("Make the campaign")
        await expect(tabs).to_have_text([NAME])
        made = {"customer": "Müller & Söhne", "load": "rotating-bending", "diameter": 7.5, "rigs": ["bench"]}
        made |= {"measure": "amplitude", "max_stress_amplitude": 450}
        assert read_campaign(agent.database).settings == made

        await press("Change campaign…")
        await dialog.get_by_text("The choice of levels").click()
        await fill(dialog, levels="300 350,5", stress_ratio="−1", customer="", reason="agreed")
        await press("Change", dialog)
        await expect(page.locator("#log")).to_contain_text("levels from the default to [300, 350.5]")
        del made["customer"]
        made |= {"levels": [300, 350.5], "stress_ratio": -1}
        assert read_campaign(agent.database).settings == made

        await press("All campaigns…")
        await press(f"Copy: {NAME}")
        await fill(dialog, name="second batch")
        await press("Make the campaign")
        await expect(page.locator("nav [aria-current]")).to_have_text("second batch")
        assert read_campaign(agent.database, "second batch").settings == made

        for verb, expected in (("Archive", ["second batch"]), ("Restore", ["second batch", NAME])):
            await press("All campaigns…")
            await press(f"{verb}: {NAME}")
            await press(verb, dialog)
            await expect(tabs).to_have_text(expected)


async def test_the_api_and_the_commands_take_a_campaigns_keys(tmp_path):
    async with (
        machine() as rig,
        agent_on(rig, tmp_path) as agent,
        httpx.AsyncClient(trust_env=False) as client,
    ):

        async def operate(*words):
            arguments = ["operate", *words, "--url", agent.page]
            return (
                await asyncio.to_thread(CliRunner().invoke, app, arguments, catch_exceptions=False)
            ).output

        answer = await client.post(f"{agent.page}api/add-campaign", json=WELDS | {"name": "bolts", "seed": 3})
        assert answer.json()["text"] == "Made campaign bolts, on resonance, bench."
        change = {"campaign": "bolts", "reason": "faster", "control": True}
        answer = await client.post(f"{agent.page}api/change-plan", json=change)
        assert (answer.status_code, answer.json()["code"]) == (400, "rig_limit")

        flags = ["--stress-ratio", "-inf", "--levels=200,250", "--early-stop", "--seed", "", "--order", "007"]
        await operate("change-plan", "bolts", *flags, "--criteria.stiffness-drop", "0.1", "--reason", "x")
        await operate("add-campaign", "nuts", "--copy-of", "bolts", "--stress-ratio", "-1")
        assert read_campaign(agent.database, "nuts").settings == {
            **{name: value for name, value in WELDS.items() if name != "name"},
            "stress_ratio": -1,
            "levels": [200, 250],
            "early_stop": True,
            "order": "007",
            "criteria": {"stiffness_drop": 0.1},
        }
        with pytest.raises(InputError, match="no marks for thousands"):
            await operate("change-plan", "nuts", "--runout-cycles", "500.000", "--reason", "x")
        await operate("archive-campaign", "nuts")
        assert "nuts: archived, 0 results" in await operate("campaigns")


async def test_the_commands_lower_a_limit_and_keep_finished_campaigns_out_of_the_status(tmp_path):
    def advise(runs, plan, *_, **__):
        return replace(fixed_advice(), next=None, finished="Done.") if plan.seed else fixed_advice()

    jobs = [WELDS | {"name": f"job {seed}", "seed": seed} for seed in range(4)]
    async with machine() as rig, agent_on(rig, tmp_path, advise, campaigns=jobs) as agent:
        await until(lambda: sum(one.finished for one in agent.cache.of_kind(NextTest)) == 3)
        await command(agent.page, "change-limits resonance --max-force 20 --reason cell")
        status = await command(agent.page, "status")
        assert "max_force is lowered to 20 kN (lab file: 100 kN)" in status
        assert status.count("Campaign job") == 1 and "Finished campaigns: 3." in status
        await command(agent.page, "change-limits resonance --max-force '' --reason back")
        status = await command(agent.page, "status --all")
        assert status.count("Campaign job") == 4 and "lowered" not in status
