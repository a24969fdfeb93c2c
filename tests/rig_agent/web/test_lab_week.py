"""A lab's week in a real browser: a second customer's job, from its first form to its issued report."""

import hashlib
import html
import re

import pytest
from playwright.async_api import expect

from rig_agent.agent import start_agent
from rig_agent.lab import lab_from
from rig_agent.store.events import events_after
from rig_agent.store.files import snapshot
from rig_agent.store.reports import read_issued_report
from tests.rig_agent.report.customer_job import picture
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import WELDS, fixed_advice, machine, results, run_on, state_of
from tests.rig_agent.web.test_operator_day import confirm_start

pytestmark = pytest.mark.asyncio(loop_scope="module")

CUSTOMER = "Müller & <Söhne>"
CALIBRATION = {"date": "2020-01-01", "valid_until": "2999-01-01", "certificate": "C-131"}
BEAM = {"name": "beam", "profile": "manual", "frequency": 50, "lever_arm": 100, "max_moment": 50}


def lab_with(rig, folder):
    axial = {"name": "resonance", "profile": rig.profile, "url": rig.url, "frequency": 105, "control": True}
    axial |= {"max_frequency": 1e10, "max_force": 100, "poll_seconds": 0.02}
    tables = {
        "report": {"lab": "Example Test Lab"},
        "rigs": [axial, BEAM | {"calibrations": [CALIBRATION]}],
        "campaigns": [WELDS | {"customer": "Example Bridges", "rigs": ["resonance"]}],
        "web": {"port": 0},
    }
    return lab_from(tables, folder / "lab.toml")


class Week:
    """What the engineer does, a day at a time."""

    def __init__(self, page):
        self.page, self.dialog = page, page.get_by_role("dialog")

    async def press(self, name, within=None):
        await (within or self.page).get_by_role("button", name=name, exact=True).click()

    async def fill(self, **values):
        for name, value in values.items():
            field = self.dialog.locator(f'[name="{name}"]')
            is_list = await field.evaluate("field => field.localName === 'select'")
            await (field.select_option if is_list else field.fill)(value)

    async def send(self, verb, answer):
        await self.press(verb, self.dialog)
        await expect(self.page.locator("#toast")).to_contain_text(answer)

    async def take_the_job(self):
        await self.press("New campaign…")
        await self.fill(name="shafts", customer=CUSTOMER, material="42CrMo4+QT", load="rotating-bending")
        await self.fill(order="PO 4711", measure="amplitude", limit="600", diameter="7,5")
        await self.dialog.get_by_label("beam").check()
        await self.dialog.get_by_text("The goal", exact=True).click()
        await self.fill(families="weibull")
        await self.send("Make the campaign", "Made campaign shafts, on beam.")
        await expect(self.page.locator("#advice")).to_contain_text("120 MPa stress amplitude")
        await self.press("Add specimens…")
        await self.fill(names="Probe\td [mm]\nW1\t7,52\nW2\t7,48\nW3\t7,50")
        await expect(self.dialog).to_contain_text("Ø 7.52 mm measured")
        await self.send("Add", "W1")
        await expect(self.page.locator("#headline")).to_contain_text("0 of 3 specimens")

    async def run(self, specimen, amplitude, set_points, cycles, **found):
        await self.press("Declare a run: beam")
        await self.fill(specimen=specimen, stress_range=amplitude)
        await expect(self.dialog.locator(".preview")).to_contain_text(re.compile(set_points))
        await self.send("Declare", f"{specimen} on beam at {amplitude} MPa amplitude")
        await self.press("Enter the result: beam")
        await self.fill(outcome="failure" if found else "runout", cycles=cycles, **found)
        await self.send("Close the run", f"{amplitude} MPa amplitude after")

    async def add_photo(self, specimen):
        await self.page.get_by_role("link", name=re.compile(f"Open run .*{specimen}")).click()
        await self.press("Add a photo…")
        photo = {"name": "crack.jpg", "mimeType": "image/jpeg", "buffer": picture((400, 300), "JPEG")}
        await self.dialog.locator("[name=file]").set_input_files(photo)
        await self.fill(caption=f"Fracture surface of {specimen}")
        await self.send("Add the photo", f"of {specimen}.")
        await self.press("Close", self.dialog)

    async def correct_a_diameter(self):
        await self.press("Specimens…")
        await self.press("Correct: specimen W2")
        await self.fill(diameter="7,4", stresses="correct", reason="misread")
        await expect(self.dialog).to_contain_text("the same loads give 361.47")  # 350 · (7.48 / 7.4)³
        await self.send("Correct", "W2")
        await self.press("Close", self.dialog)

    async def issue_the_report(self):
        await self.press("Test report…")
        await expect(self.dialog).to_contain_text("No detail is missing.")
        await self.press("Issue…")
        await self.fill(number="R-1")
        async with self.page.expect_download(timeout=100_000) as downloading:
            await self.press("Issue", self.dialog)
        return (await (await downloading.value).path()).read_bytes()


async def test_a_rotating_bending_job_goes_to_its_report_while_an_axial_test_runs(browser, tmp_path):
    async with (
        machine() as rig,
        start_agent(lab_with(rig, tmp_path), publish=False, advise=fixed_advice) as agent,
        open_page(browser, agent.page, field=False) as page,
    ):
        week = Week(page)
        await page.get_by_label("Operator").fill("day shift")
        await week.press("Remember")
        await week.press("Start: resonance")
        await confirm_start(page)
        await run_on(rig, agent, 5000)

        await week.take_the_job()
        # M = σa·π·d³/32, and the weight is M over 100 mm.
        await week.run("W1", "400", r"16\.70 N·m.*167\.0 N \(17\.03 kg\)", "81 200", fracture_location="neck")
        await run_on(rig, agent, 5000)
        await week.run(
            "W2", "350", r"14\.38 N·m.*143\.8 N \(14\.66 kg\)", "455 000", fracture_location="neck"
        )
        await week.run("W3", "280", r"11\.60 N·m.*116\.0 N \(11\.83 kg\)", "1e7")

        await week.press("Limits: beam")
        await week.fill(max_moment="15", reason="worn bearing")
        await week.send("Change the limits", "max_moment from 50 N·m to 15 N·m")
        await expect(page.get_by_role("article", name="beam")).to_contain_text("Limit lowered to 15 N·m")
        await week.press("Declare a run: beam")
        await week.fill(specimen="W3", stress_range="400")
        await week.press("Declare", week.dialog)
        await expect(week.dialog).to_contain_text("16.57 N·m, above the max_moment of beam (15 N·m)")
        await week.press("Cancel")

        await week.add_photo("W1")
        await week.press("Test report…")
        await expect(week.dialog).to_contain_text("Photo: run 3.")
        await week.press("Give the campaign's details…")
        await week.fill(environment="Laboratory air", failure_criterion="Complete fracture")
        await week.send("Change", "Changed campaign shafts")
        await week.add_photo("W2")
        await week.correct_a_diameter()
        handed_over = await week.issue_the_report()

        await run_on(rig, agent, 5000)
        assert (state_of(agent).state, state_of(agent).cycles) == ("running", 15_000)

    assert results(agent, "shafts") == [
        ("W1", 800, 81_200, "failure"),
        ("W2", pytest.approx(700 * (7.48 / 7.4) ** 3, rel=1e-5), 455_000, "failure"),
        ("W3", 560, 10_000_000, "runout"),
    ]
    report, kept = read_issued_report(agent.database, "R-1")
    assert (kept, report.checksums["pdf"]) == (handed_over, hashlib.sha256(handed_over).hexdigest())
    source = read_issued_report(agent.database, "R-1", file_format="html")[1].decode()
    text = " ".join(html.unescape(re.sub("<.*?>", " ", source, flags=re.S)).split())
    for detail in (CUSTOMER, "PO 4711", "C-131", "Complete fracture", "Fracture surface of W2", "misread"):
        assert detail in text
    assert re.search(r"W1 [^W]*7\.52[^W]*measured[^W]*16\.7", text) and "day shift" in text
    assert "Example Bridges" not in text and "resonance" not in text and "Draft" not in text
    with snapshot(agent.database) as db:
        events = [event for event in events_after(db, 0) if event.campaign == "shafts"]
    assert {event.operator for event in events} == {"day shift"}
