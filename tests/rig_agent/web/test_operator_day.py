"""A technician's work on the page, in a real browser, against a real agent and a simulated machine."""

import re

import pytest
from playwright.async_api import expect

from planner import advise
from rig_agent.publishing.messages import Model, Proposals
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import WELDS, agent_on, machine, results, run_on, state_of

pytestmark = pytest.mark.asyncio(loop_scope="module")


def button(where, name):
    return where.get_by_role("button", name=name)


async def submit(page, verb, **fields):
    form = page.get_by_role("dialog")
    for name, value in fields.items():
        field = form.locator(f"[name={name}]")
        await (field.select_option if name == "outcome" else field.fill)(value)
    await form.get_by_role("button", name=verb, exact=True).click()
    await expect(form).to_be_hidden()


async def confirm_start(page):
    form = page.get_by_role("dialog")
    await expect(form).to_contain_text("Followed")
    await form.get_by_role("checkbox").check()
    await button(form, "Start the machine").dblclick()
    await expect(form).to_be_hidden()


async def test_a_specimen_goes_from_advice_through_runout_and_retest_to_the_refit(browser, tmp_path):
    # The guess is far too low, so the first advised test runs out.
    campaign = WELDS | {"strength_guess": 110, "levels": [110, 300], "rigs": ["resonance"]}
    async with (
        machine() as rig,
        agent_on(rig, tmp_path, advise, campaigns=[campaign]) as agent,
        open_page(browser, agent.page) as page,
    ):
        card, rows = page.get_by_role("article", name="resonance"), page.locator("#runs tbody tr")
        await expect(page.locator("#advice")).to_contain_text("110 MPa")
        await expect(page.locator("#headline")).to_contain_text("No estimate yet")
        await button(page, "Accept or change").click()
        await expect(page.get_by_role("dialog")).to_contain_text("2.765 kN")
        await button(page, "Start the machine").click()
        assert rig.state == "stopped", "nothing moves before the box is ticked"
        await confirm_start(page)
        await run_on(rig, agent, 4_000_000)
        await expect(card.get_by_role("progressbar")).to_have_attribute("aria-valuenow", "40")
        await run_on(rig, agent, 6_000_000)
        await expect(rows).to_have_text([re.compile(r"S01.*110.*10\s000\s000.*runout")])

        await button(page, "Retest: S01").click()
        ((before,), (proposals,)) = agent.cache.of_kind(Model), agent.cache.of_kind(Proposals)
        assert [retest.stress_range for retest in proposals.retests] == [300]
        await confirm_start(page)
        await run_on(rig, agent, 10_000_000)
        assert rig.state == "tripped"
        await expect(rows.first).to_contain_text(re.compile("S01 retest.*300.*failure"))
        (after,) = await until(lambda: [model for model in agent.cache.of_kind(Model) if model.failures])
        assert (after.retests, after.estimate != before.estimate) == (1, True)
        await expect(page.locator("#headline")).to_contain_text(f"{after.estimate:#.4g} MPa")
        await expect(page.locator("#warnings")).to_contain_text(after.warning_text.splitlines()[0])
        assert results(agent) == [("S01", 110, 10_000_000, "runout"), ("S01", 300, rig.cycles, "failure")]


async def test_a_run_is_started_paused_and_stopped_by_keyboard_on_a_narrow_screen(browser, tmp_path):
    async def tab_to(name):
        focused = button(page, name).and_(page.locator(":focus"))
        await expect(button(page, name)).to_be_enabled()
        for _ in range(30):
            if await focused.count():
                return await page.keyboard.press("Enter")
            await page.keyboard.press("Tab")
        pytest.fail(f"The keyboard does not reach {name}.")

    async with (
        machine() as rig,
        agent_on(rig, tmp_path) as agent,
        open_page(browser, agent.page, 360, field=False) as page,
    ):
        await tab_to("Start: resonance")
        box = await page.get_by_role("dialog").bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 360
        for keys in (["Tab", "Tab", *"200"], ["Tab", "Tab", "Tab", "Space"]):
            for key in keys:
                await page.keyboard.press(key)
        await expect(page.get_by_role("dialog")).to_contain_text("Overridden (240 MPa)")
        await tab_to("Start the machine")
        await run_on(rig, agent, 7000)
        await tab_to("Pause: resonance")
        await expect(page.get_by_role("article", name="resonance")).to_contain_text("Paused")
        await expect(button(page, "Resume: resonance")).to_be_focused()
        await page.keyboard.press("Enter")
        await page.keyboard.press("Space")
        await tab_to("Start the machine")
        await run_on(rig, agent, 1000)
        await tab_to("Stop: resonance")
        await tab_to("Stop and close the run")
        assert await until(lambda: results(agent)) == [("S01", 200, 8000, "suspended")]
        assert await page.evaluate("document.documentElement.scrollWidth") <= 360


async def test_the_books_are_kept_without_a_terminal(browser, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("Specimen;Stress;Cycles;Outcome\nU1;100;900000;broken\n")
    async with (
        machine() as rig,
        agent_on(rig, tmp_path, control=False, campaigns=[WELDS | {"name": "Nähte 1/2"}]) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        form = page.get_by_role("dialog")
        await button(page, "Add specimens").click()
        await submit(page, "Add", names="<i>1/+#\nB2")
        await expect(page.locator("#headline")).to_contain_text("0 of 2 specimens")
        await button(page, "Declare a run: resonance").click()
        await submit(page, "Declare", stress_range="250")
        rig.start_by_hand("1", 250)
        await run_on(rig, agent, 5000)
        rig.fault("oil_alarm")
        await until(lambda: state_of(agent).attention)
        await expect(page).to_have_title(re.compile("Needs you"))
        await button(page, "Close the run: resonance").click()
        await submit(page, "Close the run", outcome="failure", reason="<script>cracked</script>")
        await expect(page.locator("#log")).to_contain_text("<script>cracked</script>")

        await button(page, "Declare a run: bench").click()
        await submit(page, "Declare", stress_range="21,25")
        await button(page, "Enter the result: bench").click()
        await expect(form).to_contain_text("Suspended, with 0 cycles, takes the run back")
        await submit(page, "Close the run", outcome="suspended", cycles="0")
        await expect(page.locator("#headline")).to_contain_text("1 of 2 specimens")
        await button(page, "Declare a run: bench").click()
        await submit(page, "Declare", stress_range="212,5")
        await button(page, "Enter the result: bench").click()
        await form.get_by_label("Outcome").select_option("runout")
        for mistake, warning in (
            ("100.000.000", "beyond the stopping"),
            ("1 000 000", "short of the stopping"),
        ):
            await form.locator("[name=cycles]").fill(mistake)
            await expect(form.locator(".preview")).to_contain_text(warning)
        await submit(page, "Close the run", outcome="runout", cycles="1e7")
        await button(page, "Correct: run 1").click()
        await submit(page, "Correct", outcome="invalid", reason="Broke in the grip.")

        await button(page, "Upload").click()
        await form.get_by_label("File", exact=True).set_input_files(sheet)
        await expect(form.locator(".preview")).to_contain_text("amplitude")
        await form.get_by_label("Its stresses are").select_option("amplitude")
        await form.get_by_text("More").click()
        await submit(page, "Add the results", ratio="0,1")
        await button(page, "Download").click()
        await form.get_by_label("Document").select_option("results csv")
        async with page.expect_download() as download:
            await submit(page, "Download")
        assert (await download.value).suggested_filename == "Nähte-1-2-results.csv"
        assert "U1,200" in (await (await download.value).path()).read_text()
    assert results(agent) == [
        ("<i>1/+#", 250, 5000, "invalid"),
        ("B2", 212.5, 10_000_000, "runout"),
        ("U1", 200, 900_000, "failure"),
    ]


async def test_the_page_outlives_a_restart_and_a_lost_answer_adds_one_result(browser, tmp_path, free_port):
    async def lose_the_answer(route):
        await route.fetch()
        await route.abort()

    port = free_port()
    async with machine() as rig:
        first = agent_on(rig, tmp_path, port=port)
        agent = await first.__aenter__()
        async with open_page(browser, agent.page, field=False) as page:
            try:
                await page.evaluate("window.loadedOnce = true")
                await expect(page.locator("#advice")).to_contain_text("240 MPa")
                await button(page, "Start: resonance").click()
                await confirm_start(page)
                await run_on(rig, agent, 5000)
                await page.route("**/api/enter-result*", lose_the_answer, times=1)
                await button(page, "Enter a result").click()
                await page.get_by_label("Specimen", exact=True).fill("M1")
                await page.get_by_label("Stress range").fill("150")
                await page.locator("[name=cycles]").fill("10 000 000")
                await page.get_by_label("Outcome").select_option("runout")
                await button(page, "Add the result").click()
                await expect(page.get_by_role("dialog")).to_contain_text("did not answer")
            finally:
                await first.__aexit__(None, None, None)
            card = page.locator("article[aria-label=resonance]")
            await expect(page.locator("#alerts")).to_contain_text("No connection")
            await expect(card).to_contain_text("Last heard")
            rig.run_cycles(4000)
            async with agent_on(rig, tmp_path, port=port) as agent:
                await submit(page, "Add the result")
                await expect(page.locator("#alerts")).to_be_empty()
                await expect(card).to_contain_text(re.compile(r"9\s000 of"))
                assert await page.evaluate("window.loadedOnce")
    assert results(agent) == [("M1", 150, 10_000_000, "runout")]
