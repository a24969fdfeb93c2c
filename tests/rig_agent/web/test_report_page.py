"""A test report is issued, fetched and checked on the page."""

import pytest
from playwright.async_api import expect

from rig_agent.agent import start_agent
from rig_agent.lab import load_lab
from rig_agent.store.reports import read_issued_report
from tests.rig_agent.report.customer_job import LAB_FILE, store_job
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import fixed_advice
from tests.rig_agent.web.test_operate import command
from tests.rig_agent.web.test_operator_day import button

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def test_what_is_missing_is_shown_before_it_is_issued(browser, tmp_path):
    # Four failures are too few for the slow tests of fit.
    database = store_job(tmp_path, LAB_FILE + "[web]\nport = 0\n", runs=4)
    async with (
        start_agent(load_lab(tmp_path / "lab.toml"), publish=False, advise=fixed_advice) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        dialog = page.locator("#dialog")
        await button(page, "Test report").click()
        await expect(dialog).to_contain_text("Photo: run 4. Open the run, and add one.")
        await dialog.get_by_label("Language").select_option("de")
        await button(dialog, "Issue").click()
        await dialog.get_by_label("Report number").fill("R/7 <b>")
        await dialog.get_by_label("listed as not recorded").check()
        async with page.expect_download(timeout=100_000) as downloading:
            await button(dialog, "Issue").click()
        file = await (await downloading.value).path()
        report, content = read_issued_report(database, "R/7 <b>")
        assert (report.language, report.revision, content) == ("de", 1, file.read_bytes())

        await button(page, "Test report").click()
        await expect(dialog).to_contain_text("R/7 <b>, revision 1")
        await button(dialog, "Check a file").click()
        await dialog.get_by_label("PDF or HTML file").set_input_files(file)
        await button(dialog, "Check").click()
        await expect(page.locator("#toast")).to_contain_text("unchanged. It is the latest.")

        await command(agent.page, f"download '{tmp_path / 'again.pdf'}' --number 'R/7 <b>'")
        assert (tmp_path / "again.pdf").read_bytes() == content
