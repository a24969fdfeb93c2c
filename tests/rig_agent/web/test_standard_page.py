"""The evaluation by a standard, in a real browser."""

import pytest
from playwright.async_api import expect

from fatigue_core import Run, evaluate_standard
from rig_agent.publishing.messages import Records
from tests.rig_agent.web.scenes import mid_campaign
from tests.rig_agent.web.test_page import showing

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def test_the_campaign_s_standard_is_shown_and_another_can_be_chosen(browser):
    cache = mid_campaign()
    (records,) = cache.of_kind(Records)
    runs = [
        Run(row.specimen, row.stress_range, row.cycles, row.outcome) for row in records.runs if row.outcome
    ]
    cache.post(records.model_copy(update={"standard": "iiw"}))
    async with showing(browser, cache, field=True) as page:
        block, welds = page.locator("#standard"), evaluate_standard(runs, "iiw")
        await expect(block).to_contain_text(f"FAT class{welds['detail_category']}")
        await expect(block).to_contain_text("They differ because")
        await expect(block).to_contain_text("not checked against the standard's text")
        label = f"IIW FAT {welds['detail_category']}"
        await expect(page.locator("#legend")).to_contain_text(label)
        drawn = "label => document.getElementById('field').data?.some(({hovertext}) => hovertext === label)"
        await page.wait_for_function(drawn, arg=label)

        await page.get_by_label("Evaluate by a standard").select_option("astm-e739")
        await expect(block).to_contain_text(f"Slope B{evaluate_standard(runs, 'astm-e739')['B']:.4g}")
        cache.post(records.model_copy(update={"runs": records.runs[:1], "ts": records.ts + 1}))
        await expect(block).to_contain_text("needs 3 failures")
