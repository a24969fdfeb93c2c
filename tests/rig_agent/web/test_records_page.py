"""Specimens and old runs on the page, in a real browser."""

import re

import pytest
from playwright.async_api import expect

from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import agent_on, machine, results, run_on, state_of
from tests.rig_agent.web.test_operator_day import button, submit
from tests.rig_agent.web.test_run_records import picture

pytestmark = pytest.mark.asyncio(loop_scope="module")

MARKUP = "<img src=x onerror=alert(1)>"


async def test_a_specimen_is_pasted_run_annotated_and_corrected(browser, tmp_path):
    async with (
        machine() as rig,
        agent_on(rig, tmp_path, control=False) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        dialog, row = page.get_by_role("dialog"), page.locator("#runs tbody tr").first
        await button(page, "Add specimens").click()
        await dialog.locator("[name=names]").fill("Probe\td [mm]\nA1\t8,01\nA2\t7,985")
        await expect(dialog).to_contain_text("Ø 7.985 mm measured")
        await submit(page, "Add")

        await button(page, "Declare a run: resonance").click()
        await submit(page, "Declare", new_specimen="N1", stress_range="100")
        rig.start_by_hand("N1", 120, stop_cycles=10**7)
        for _ in range(3):
            await run_on(rig, agent, 5000)
        rig.stop_by_hand()
        await until(lambda: state_of(agent).state == "interrupted")
        await expect(button(page, "Carry on")).to_be_visible()
        await button(page, "Close the run").click()
        await submit(
            page,
            "Close the run",
            outcome="failure",
            stress_range="120",
            reason=MARKUP,
            fracture_location="toe",
        )
        await expect(row).to_contain_text(re.compile(f"N1.*120.*failure.*toe.*{re.escape(MARKUP)}"))

        await page.get_by_role("link", name="Open run 1").click()
        await expect(dialog.get_by_role("img", name="Frequency against cycles")).to_be_visible()
        await expect(dialog).to_contain_text("Ø 8 mm, nominal")
        await button(dialog, "Fracture and notes").click()
        await dialog.locator("[name=fracture_origin]").fill("inclusion")
        await button(dialog, "Save").click()
        await button(dialog, "Add a photo").click()
        photo = {"name": "crack.png", "mimeType": "image/png", "buffer": picture("PNG")}
        await dialog.locator("[name=file]").set_input_files(photo)
        await button(dialog, "Add the photo").click()
        await expect(dialog.locator("img")).to_have_js_property("naturalWidth", 40)
        await expect(dialog).to_contain_text("inclusion")
        await dialog.get_by_role("button", name="Close", exact=True).click()

        await page.get_by_role("button", name="Specimens…", exact=True).click()
        await button(dialog, "Correct: specimen N1").click()
        await dialog.locator("[name=diameter]").fill("7,8")
        await expect(dialog).to_contain_text("126.233 MPa")
        await dialog.locator("[name=stresses]").select_option("correct")
        await dialog.locator("[name=reason]").fill("measured afterwards")
        await dialog.get_by_role("button", name="Correct", exact=True).click()
        await expect(dialog).to_contain_text("Ø 7.8 mm measured")
        assert results(agent) == [("N1", pytest.approx(120 * (8 / 7.8) ** 2, rel=1e-5), 15_000, "failure")]
