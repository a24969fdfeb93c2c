"""Comparing campaigns over HTTP, and in a real browser."""

import httpx
import pytest
from playwright.async_api import expect

from fatigue_core import compare_series
from fatigue_core.files import results_csv
from tests.fatigue_core.test_compare_series import QUICK, line
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import WELDS, agent_on, machine

pytestmark = pytest.mark.asyncio(loop_scope="module")

PEENED = "<b>peened</b> & 1,5"
SERIES = {"welds": line(1, ratio=0.0), PEENED: line(2, 125, ratio=-1.0)}
CAMPAIGNS = [
    WELDS | QUICK | {"name": name, "stress_ratio": runs[0].stress_ratio, "measure": "amplitude"}
    for name, runs in SERIES.items()
]


async def fill(client):
    for name, runs in SERIES.items():
        answer = await client.post("api/results", params={"campaign": name}, content=results_csv(runs, "MPa"))
        assert answer.is_success, answer.text
    assert (await client.post("api/archive-campaign", json={"campaign": "welds"})).is_success


async def test_an_archived_campaign_is_compared_with_an_open_one_and_the_report_is_saved(browser, tmp_path):
    expected = compare_series(SERIES, [1e6, 2e5], **QUICK)
    async with (
        machine() as rig,
        agent_on(rig, tmp_path, campaigns=CAMPAIGNS) as agent,
        httpx.AsyncClient(base_url=agent.page, timeout=60) as client,
        open_page(browser, agent.page) as page,
    ):
        await fill(client)
        refusal = await client.get("api/compare", params={"campaign": ["welds", "other"]})
        assert (refusal.status_code, refusal.json()["code"]) == (400, "unknown_campaign")

        dialog = page.get_by_role("dialog")
        await page.get_by_role("button", name="All campaigns…").click()
        await dialog.get_by_role("button", name="Compare…").click()
        await expect(dialog.get_by_label("welds 24 results, archived")).to_be_checked()
        await dialog.get_by_label("Lives").fill("1000000 200000")
        await dialog.get_by_role("button", name="Compare", exact=True).click()
        await expect(dialog).to_contain_text("with a semicolon between them")
        await dialog.get_by_label("Lives").fill("1e6; 200 000")
        await dialog.get_by_role("button", name="Compare", exact=True).click()
        await expect(dialog.locator(".finding").first).to_have_text(expected.sentence.replace(",000", " 000"))
        await expect(dialog.get_by_role("group", name="Mean stress")).to_contain_text("the usual M")
        await expect(dialog.locator(".curves .legend")).to_contain_text(PEENED)
        await expect(dialog.locator(".haigh .ytitle")).to_have_text("Stress amplitude, MPa")
        drawn = await dialog.locator(".curves").evaluate("plot => plot.data[4].y")
        assert drawn == pytest.approx([run.stress_range / 2 for run in SERIES["welds"]])

        await dialog.get_by_label("Language").select_option("de")
        async with page.expect_download() as download:
            await dialog.get_by_role("button", name="Report as HTML").click()
        report = (await (await download.value).path()).read_text(encoding="utf-8")
        assert f"{expected.ratios[0].value:.3f}".replace(".", ",") in report and "[English" not in report
        await expect(dialog.locator(".curves .legend")).to_contain_text(PEENED)

        # A finding never stands under a choice that it does not belong to.
        await dialog.get_by_label("Reference").select_option(PEENED)
        await expect(dialog.locator(".finding")).to_have_count(0)
