"""What the page shows, in a real browser."""

import asyncio
import re
from contextlib import asynccontextmanager
from typing import get_args

import pytest
from playwright.async_api import expect

from rig_agent.publishing.messages import Model, NextTest, Proposals, Records, RigActivity
from rig_agent.publishing.settings import WebSettings
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.web.server import serve_page
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.scenes import campaign_messages, mid_campaign, reading, running

pytestmark = pytest.mark.asyncio(loop_scope="module")

AXES = "['xaxis', 'yaxis'].map(axis => document.getElementById('field').layout[axis].range.map(x => 10 ** x))"
MARKUP = "<img src=x onerror=alert(1)><a href='x'>\"/+#%{x}&amp;"


@asynccontextmanager
async def showing(browser, cache, width=1440, field=False):
    async with (
        serve_page(cache, WebSettings(port=0), operator=object()) as url,
        open_page(browser, url, width, field) as page,
    ):
        yield page


async def test_it_shows_the_rig_the_field_and_the_advice_and_follows_them(browser):
    cache = mid_campaign()
    ((model,), (advice,)) = cache.of_kind(Model), cache.of_kind(NextTest)
    async with showing(browser, cache, field=True) as page:
        rig = page.get_by_role("article", name="resonance")
        for text in ("Running", "S9 at 175 MPa", "1 250 000 of 10⁷", "6.5 h", "82 %", "failure at 99.75 Hz"):
            await expect(rig).to_contain_text(text)
        await expect(page.locator("#headline")).to_contain_text(f"{model.estimate:.1f} MPa")
        await expect(page.locator("#advice")).to_contain_text(advice.reason)
        for text in ("5 %", "50 %", "95 %", f"advised: {advice.stress_range:g} MPa"):
            await expect(page.locator("#field")).to_contain_text(text)
        traces = await page.evaluate("document.getElementById('field').data.map(({x, y}) => [x, y])")
        assert [[10_000_000, 402_700, None], [150, 240, None]] in traces, "the retest is joined to its runout"
        assert traces[-1] == [[1_250_000], [175]]

        cache.post(reading(5_000_000))
        await expect(rig.get_by_role("progressbar")).to_have_attribute("aria-valuenow", "50")
        assert await page.evaluate("document.getElementById('field').data.at(-1).x") == [5_000_000]

        whole = await page.evaluate(AXES)
        await page.get_by_role("button", name="Zoom in").click()
        near = await page.evaluate(AXES)
        assert whole[0][0] < near[0][0] < 2e6 < near[0][1]
        assert near[1][0] < model.lower < model.upper < near[1][1] < whole[1][1]


async def test_advice_that_is_older_than_the_last_result_is_marked_and_not_offered(browser):
    cache = mid_campaign()
    (records,) = cache.of_kind(Records)
    async with showing(browser, cache) as page:
        await page.route("**/api/forces*", lambda route: route.fulfill(json={}))
        accept, free = page.get_by_role("button", name="Accept"), page.get_by_role("article", name="servo")
        await accept.click()
        await page.get_by_label("Specimen").select_option("S7")
        (retest,) = next(cache.of_kind(Proposals)).retests
        await expect(page.get_by_label("Stress range")).to_have_value(f"{retest.stress_range:g}")
        await page.keyboard.press("Escape")

        cache.post(records.model_copy(update={"awaits_fit": True}))
        await expect(page.locator("#headline")).to_contain_text("Awaits the refit")
        await expect(accept).to_be_disabled()
        await expect(free).not_to_contain_text("MPa")


async def test_no_state_is_shown_by_its_colour_alone(browser):
    cache = mid_campaign()
    cache.post(*(running(f"rig {state}", state=state) for state in get_args(RigActivity)))
    cache.post(running("rig lost", connected=False))
    async with showing(browser, cache) as page:
        badges = page.get_by_role("article", name="rig ").locator(".badge")
        await expect(badges).to_have_count(8)
        shapes = await badges.locator("path").evaluate_all("all => all.map(one => one.getAttribute('d'))")
        assert len(set(await badges.all_inner_texts())) == len(set(shapes)) == 8


async def test_stale_data_says_so_in_words(browser):
    cache = mid_campaign()
    async with showing(browser, cache) as page:
        rig = page.get_by_role("article", name="resonance")
        cache.put(cache.stamp(reading(1_250_000)), age=600)
        await expect(rig).to_contain_text(re.compile(r"No news.*Last heard 10\smin ago"))
        cache.post(running(connected=False, control=True, attention="The machine does not answer."))
        await expect(rig).to_contain_text("No connection")
        await expect(rig).to_have_class(re.compile("stale"))
        await expect(rig.get_by_role("button")).to_have_text(["Close the run…"])
        await expect(page).to_have_title(re.compile(r"\(1\) Needs you"))
        cache.post(running(), reading(1_300_000))
        await expect(rig).not_to_have_class(re.compile("stale"))


async def test_names_stay_text_and_fit_a_phone(browser):
    async with showing(browser, mid_campaign(MARKUP, MARKUP, MARKUP, MARKUP), width=360, field=True) as page:
        for part in ("#top", "#rigs", "#field", "#runs", "#log"):
            await expect(page.locator(part)).to_contain_text(MARKUP)
        await expect(page.locator("main img, main a")).to_have_count(0)
        assert await page.evaluate("document.documentElement.scrollWidth") <= 360


async def test_the_table_of_runs_fits_a_phone_with_its_buttons(browser):
    cache = mid_campaign()
    (records,) = cache.of_kind(Records)
    noted = records.runs[0].model_copy(update={"note": "Corrected: count from 121,400,000 cycles."})
    cache.post(records.model_copy(update={"runs": (noted, *records.runs[1:])}))
    async with showing(browser, cache, width=360) as page:
        table = page.get_by_role("group", name="Table of runs")
        await expect(table.get_by_role("button")).to_have_count(9)
        assert await table.evaluate("table => table.scrollWidth - table.clientWidth") == 0
        assert (await table.get_by_text(noted.note).bounding_box())["width"] > 250


async def test_a_token_is_asked_for_once(browser, monkeypatch):
    monkeypatch.setenv("WOEHLER_TOKEN", "a-token-of-some-length")
    async with showing(browser, mid_campaign()) as page:
        for token in ("wrong", "a-token-of-some-length"):
            await page.get_by_label("Token").fill(token)
            await page.get_by_role("button", name="Sign in").click()
            await expect(
                page.get_by_text("That is not the token." if token == "wrong" else "Running")
            ).to_be_visible()


async def test_typed_numbers_are_read_or_refused_but_never_misread(browser):
    counts = {"10 000 000": 1e7, "250.000": 250_000, "1,250,000": 1_250_000, "1e7": 1e7, "2.5": None}
    levels = {"212,5": 212.5, "0,650": 0.65, "50.265": 50.265, "1.1250": 1.125}
    levels |= dict.fromkeys(("1,250", "1.250", "-3", "1e999"))
    read = """async ([texts, whole]) => {
        const { readNumber } = await import('./static/format.js');
        return Object.fromEntries(texts.map(text => [text, readNumber(text, whole) || null]));
    }"""
    offered = "import('./static/format.js').then(f => f.readNumber(f.typable(1.125)))"
    async with showing(browser, mid_campaign()) as page:
        assert await page.evaluate(read, [list(counts), True]) == counts
        assert await page.evaluate(read, [list(levels), False]) == levels
        assert await page.evaluate(offered) == 1.125


async def test_a_typed_result_says_whose_it_would_be(browser):
    meanings = {"S7": "a retest of S7", "s 07": "If you mean S7", "S70": "S70 is a new specimen"}
    async with showing(browser, mid_campaign()) as page:
        await page.get_by_role("button", name="Enter a result").click()
        for name, meaning in meanings.items():
            await page.get_by_label("Specimen", exact=True).fill(name)
            await expect(page.locator(".preview")).to_contain_text(meaning)


async def test_a_double_click_does_not_confirm_the_form_that_it_opens(browser):
    cache = mid_campaign()
    cache.post(running(control=True))
    async with showing(browser, cache) as page:
        await page.get_by_role("button", name="Stop: resonance").click()
        await page.evaluate("addEventListener('submit', () => (window.sent = true))")
        # The form's button has come up under the pointer, and gets the second click.
        await page.get_by_role("button", name="Stop and close the run").hover()
        await page.mouse.down(click_count=2)
        await page.mouse.up(click_count=2)
        assert not await page.evaluate("window.sent")


async def test_a_refusal_unfolds_the_fields_that_may_cure_it(browser):
    refusal = {"status": 400, "json": {"detail": "Give the cycles that this specimen has run so far."}}
    async with showing(browser, mid_campaign()) as page:
        await page.route("**/api/*", lambda route: route.fulfill(**refusal))
        await page.get_by_role("button", name="Declare a run: servo").click()
        await page.get_by_role("button", name="Declare", exact=True).click()
        await expect(page.get_by_label("Cycles already run")).to_be_visible()


async def test_a_lab_without_rigs_or_a_limit_is_not_told_that_they_are_used_up(browser):
    records, *fit = campaign_messages("welds", "S")
    cache = AgentStateCache("lab")
    cache.post(records.model_copy(update={"planned_specimens": None}), *fit)
    async with showing(browser, cache) as page:
        await expect(page.locator(".stock p")).to_have_text("9 specimens used")
        await expect(page.locator("#advice button")).to_have_text(["Add specimens…"])
        await expect(page.locator(".retests")).to_contain_text("amplitude 5.000 kN")


async def test_a_rigs_button_never_turns_into_another_and_waits_for_the_runs_record(browser):
    cache = mid_campaign()
    (records,) = cache.of_kind(Records)
    cache.post(records.model_copy(update={"runs": records.runs[:-1]}))
    async with showing(browser, cache) as page:
        close = page.get_by_role("button", name="Close the run: resonance")
        await expect(close).to_be_disabled()
        cache.post(records)
        await expect(close).to_be_enabled()
        await close.focus()
        cache.post(running(state="interrupted", attention="The machine shows an alarm."))
        await expect(page.get_by_role("button", name="Carry on: resonance")).to_be_visible()
        await expect(close).to_be_focused()


async def test_a_start_form_that_was_opened_during_a_refit_gets_the_advice(browser):
    cache = mid_campaign()
    (records,) = cache.of_kind(Records)
    cache.post(records.model_copy(update={"awaits_fit": True}))
    async with showing(browser, cache) as page:
        await page.route("**/api/forces*", lambda route: route.fulfill(json={}))
        await page.get_by_role("button", name="Declare a run: servo").click()
        await page.get_by_label("Stress range").fill("123")
        await expect(page.locator(".preview")).to_contain_text("Not ready")
        cache.post(records)
        await expect(page.locator(".preview")).to_contain_text("Advised rangeOverridden")
        await expect(page.get_by_label("Stress range")).to_have_value("123")


async def test_a_click_counts_although_the_forms_preview_arrives_during_it(browser):
    async with showing(browser, mid_campaign()) as page:
        await page.route("**/api/start*", lambda route: route.fulfill(json={"text": "Declared."}))
        async with asyncio.timeout(60):
            asked = asyncio.Queue()
            await page.route("**/api/forces*", lambda route: asked.put_nowait(route))
            await page.get_by_role("button", name="Declare a run: servo").click()
            forces = await asked.get()
        await page.get_by_role("button", name="Declare", exact=True).hover()
        await page.mouse.down()
        async with page.expect_event("requestfinished"):
            await forces.fulfill(json={"static_force": 6.1, "force_amplitude": 5.0})
        await page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        await page.mouse.up()
        await expect(page.locator("#toast")).to_have_text("Declared.")
