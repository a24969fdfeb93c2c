"""Assigning a file's columns on the page, and using that choice again there and on the command line."""

import json

import pytest
from playwright.async_api import expect

from fatigue_core import read_results
from fatigue_core.files import load_hints
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import agent_on, machine, results

pytestmark = pytest.mark.asyncio(loop_scope="module")

HEADINGS = "Essais de mars\nLot;Nom;Contrainte;Durée;Fin\n"


async def test_columns_are_assigned_saved_and_used_again(browser, tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    first.write_text(HEADINGS + "<b>;E1;100;900000;failed\nx;E2;?;1;failed\n", encoding="utf-8")
    second.write_text(HEADINGS + "<b>;E3;120;400000;failed\n", encoding="utf-8")
    async with (
        machine() as rig,
        agent_on(rig, tmp_path) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        form = page.get_by_role("dialog")
        await page.get_by_role("button", name="Upload").click()
        await form.get_by_label("File", exact=True).set_input_files(first)
        await expect(form.locator(".preview")).to_contain_text("things are unclear")
        await expect(form.get_by_role("cell", name="<b>")).to_be_visible()
        for column, role in (("B", "Specimen"), ("C", "Stress"), ("D", "Cycles")):
            await form.get_by_label(f"Column {column} holds").select_option(label=role)
        await form.get_by_label("Its stresses are").select_option("amplitude")
        await form.get_by_label("Rows by column A").select_option(label="<b>")
        await expect(form.locator(".preview")).to_contain_text("1 run of 1 specimen")
        await form.get_by_label("Save these choices as").fill("Lyon")
        await form.get_by_role("button", name="Add the results").click()
        await expect(form).to_be_hidden()

        await page.get_by_role("button", name="Upload").click()
        await form.get_by_label("File", exact=True).set_input_files(second)
        await form.get_by_label("Read it as saved").select_option("Lyon")
        async with page.expect_download() as download:
            await form.get_by_role("button", name="Download for the command line").click()
        await (await download.value).save_as(tmp_path / "Lyon.json")
        await form.get_by_role("button", name="Add the results").click()
        await expect(form).to_be_hidden()
    assert results(agent) == [("E1", 200, 900_000, "failure"), ("E3", 240, 400_000, "failure")]
    assert json.loads((tmp_path / "Lyon.json").read_bytes())["where"] == ["Lot=<b>"]
    assert read_results(second, **load_hints(tmp_path / "Lyon.json"))[0].stress_range == 240
