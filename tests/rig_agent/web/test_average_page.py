"""The characteristic value, the curve shapes, retests and their groups, in a real browser."""

import pytest
from playwright.async_api import expect

from rig_agent.publishing.messages import Curves, Model, Proposals
from tests.rig_agent.web.scenes import mid_campaign
from tests.rig_agent.web.test_page import showing

pytestmark = pytest.mark.asyncio(loop_scope="module")

NEW_KEYS = {"characteristic", "confidence", "provisional", "families", "shape_text"}


async def test_the_characteristic_value_leads_and_shapes_and_retests_are_drawn(browser):
    cache = mid_campaign()
    ((model,), (curves,), (proposals,)) = (cache.of_kind(kind) for kind in (Model, Curves, Proposals))
    async with showing(browser, cache, field=True) as page:
        figure = page.locator("#headline .figure")
        await expect(figure).to_contain_text(f"{model.characteristic:.1f} MPa")
        await expect(figure).to_contain_text("with 95 % confidence")
        await expect(page.locator("#headline")).to_contain_text(model.shape_text)
        await expect(page.locator("#legend")).to_contain_text("Median, sharp knee")
        await expect(page.locator("#field")).to_contain_text("50 %")
        marks = await page.evaluate(
            "document.getElementById('field').data.filter(({mode}) => mode == 'markers').flatMap(({x}) => x)"
        )
        (retest,) = curves.retest_lives
        assert retest.total_cycles > retest.cycles == 402_700
        assert retest.total_cycles in marks
        assert retest.cycles not in marks

        offers = [
            proposals.next.model_copy(update={"specimen": f"R{n}", "stress_range": 300 + n, "group": 1})
            for n in range(6)
        ]
        cache.post(proposals.model_copy(update={"retests": tuple(offers)}))
        await expect(page.get_by_text("retest at 303 MPa")).to_be_hidden()
        await page.get_by_text("retest at 300 to 305 MPa").click()
        await expect(page.get_by_text("retest at 303 MPa")).to_be_visible()

        cache.post(Model(**model.model_dump(exclude=NEW_KEYS)))
        await expect(figure).to_contain_text(f"{model.estimate:.1f} MPa rangebest estimate")
