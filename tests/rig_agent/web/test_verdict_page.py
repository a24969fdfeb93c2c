"""A verdict and what was borrowed, in a real browser."""

import pytest
from playwright.async_api import expect

from rig_agent.publishing.messages import Model, NextTest, Records
from tests.rig_agent.web.scenes import mid_campaign
from tests.rig_agent.web.test_page import showing

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def test_the_verdict_the_requirement_and_the_borrowing_are_shown_in_the_campaigns_measure(browser):
    cache = mid_campaign()
    ((model,), (advice,), (records,)) = map(cache.of_kind, (Model, NextTest, Records))
    alone = {f"{name}_without_related": 150.0 for name in ("estimate", "lower", "upper")}
    required = {"required_strength": 90.0, "requirement_text": "Required: …", "verdict_text": "Too few."}
    cache.post(
        records.model_copy(update={"measure": "amplitude", "measure_factor": 0.5}),
        model.model_copy(update={"related_text": "Borrowed from <b>old</b>.", **alone}),
        advice.model_copy(update=required | {"verdict_code": 0}),
    )
    async with showing(browser, cache, field=True) as page:
        verdict = page.locator(".requirement")
        await expect(verdict).to_contain_text("Undecided Too few.")
        await expect(page.locator("#headline")).to_contain_text(
            "from <b>old</b>. Without the related series: best estimate 75.00 MPa amplitude"
        )
        await expect(page.locator("#legend")).to_contain_text("Required")
        await page.wait_for_function(
            "() => document.getElementById('field').data?.some(({y}) => y[0] === 45)"
        )
        for keys, text in (
            (
                {"verdict_code": 1, "probability_met": 0.999},
                "Requirement met Probability that it is met: over 99.9",
            ),
            (
                {"verdict_code": 2, "probability_met": 0.032},
                "Requirement not met Probability that it is met: 3.2",
            ),
            ({"verdict_code": 0, "probability_met": 0.6, "finished": True}, "Finished undecided"),
        ):
            cache.post(advice.model_copy(update=required | keys))
            await expect(verdict).to_contain_text(text)
