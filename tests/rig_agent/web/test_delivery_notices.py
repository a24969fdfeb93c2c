import re

import pytest
from playwright.async_api import expect

from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import agent_on, machine


@pytest.mark.asyncio(loop_scope="module")
async def test_each_problem_has_a_notice_until_it_is_over(browser, mosquitto, tmp_path):
    async with (
        machine() as rig,
        agent_on(rig, tmp_path, broker=mosquitto.url) as agent,
        open_page(browser, agent.page, width=360, field=False) as page,
    ):
        notices = page.locator("#alerts .notice")
        agent.cache.report_problem("The <b>pager</b> is off.", source="pager")
        mosquitto.stop()
        down = re.compile("cannot be reached.*Check that it is running.*Events are kept")
        await expect(notices).to_have_text([down, "lab: The <b>pager</b> is off."])
        assert await page.evaluate("document.documentElement.scrollWidth") == 360
        mosquitto.start()
        await expect(notices).to_have_text(["lab: The <b>pager</b> is off."])
