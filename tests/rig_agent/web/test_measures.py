"""Each way in and out of an agent, for levels that are not ranges and loads that are not axial."""

import hashlib

import pytest
from playwright.async_api import expect

from fatigue_core.errors import InputError
from rig_agent.actions import EnterResult, Start
from rig_agent.lab import lab_from
from rig_agent.publishing.messages import NextTest, RigState
from rig_agent.store import read_campaign
from rig_agent.store.requests import StoredRequest
from rig_agent.web.summary import summary
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import WELDS, machine, results, run_on
from tests.rig_agent.web.test_api import api

SHAFTS = {
    "name": "shafts",
    "load": "rotating-bending",
    "measure": "amplitude",
    "max_stress_amplitude": 450,
    "diameter": 7.52,
    "lever_arm": 100,
    "rigs": ["bench"],
}
LINKS = {"name": "links", "unit": "kN", "measure": "maximum", "max_stress_maximum": 50, "stress_ratio": 0.1}


def plan_of(tmp_path, campaign, **bench):
    rigs = [{"name": "bench", "profile": "manual", "frequency": 50} | bench]
    (setup,) = lab_from({"rigs": rigs, "campaigns": [campaign]}, tmp_path / "lab.toml").campaigns.values()
    return setup.plan


def test_a_campaigns_levels_are_typed_in_its_measure_and_held_as_ranges(tmp_path):
    typed = {"levels": [300, 350], "strength_guess": 320, "staircase_step": 10, "min_stress_amplitude": 100}
    plan = plan_of(tmp_path, SHAFTS | typed)
    assert (plan.min_stress_range, plan.max_stress_range, plan.stress_ratio) == (200, 900, -1)
    assert (plan.levels, plan.strength_guess, plan.staircase_step) == ((600, 700), 640, 20)
    assert plan_of(tmp_path, WELDS | {"measure": "amplitude"}).max_stress_range == 320


def test_a_rigs_limit_holds_for_its_own_kind_of_load(tmp_path):
    shafts = plan_of(tmp_path, SHAFTS, max_moment=16.70, max_force=0.001, lever_arm=200)
    assert shafts.highest_range(shafts.rigs[0]) == pytest.approx(800, rel=1e-4)
    assert shafts.set_points(800, rig="bench").weight == pytest.approx(83.5, rel=1e-4)
    links = plan_of(tmp_path, LINKS, max_force=30)
    assert links.highest_range(links.rigs[0]) == pytest.approx(27)  # from 3 to 30 kN


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"max_stress_range": 900}, "Give only one"),
        ({"stress_ratio": 0.1}, "Give -1"),
        ({"diameter": None, "section_area": 44}, "An area does not give the moment"),
        ({"diameter": None, "width": 5, "thickness": 5}, "round bar or a tube"),
        ({"load": "torsion"}, "Remove lever_arm"),
        ({"load": "bending", "lever_arm": None, "measure": "maximum"}, "stress ratio"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        plan_of(tmp_path, SHAFTS | change)


def test_an_ambiguous_level_is_refused(tmp_path):
    with pytest.raises(InputError, match="measure"):
        plan_of(tmp_path, {"name": "a", "max_stress_amplitude": 450, "strength_guess": 300})


def test_a_key_stored_by_the_release_still_fits_its_request():
    action = EnterResult(specimen="A", stress_range=240, cycles=5, outcome="failure")
    stored = b'EnterResult{"specimen":"A","stress_range":240.0,"cycles":5.0,"outcome":"failure"}'
    assert StoredRequest.of(action, "k").fingerprint == hashlib.sha256(stored).hexdigest()


async def test_rotating_bending_in_amplitudes_through_the_api(tmp_path):
    async with machine() as rig, api(rig, tmp_path, campaigns=[SHAFTS]) as (agent, client):
        told = (await client.get("forces", params={"stress_amplitude": 400})).json()
        assert told == (await client.get("forces", params={"stress_range": 800})).json()
        assert (told["static_force"], told["force_amplitude"], told["static_moment"]) == (None, None, 0)
        assert (told["moment_amplitude"], told["weight"]) == pytest.approx((16.70, 167.0), rel=1e-4)
        (advice,) = await until(lambda: agent.cache.of_kind(NextTest))
        assert (advice.stress_range, advice.force_amplitude) == (240, None)
        assert advice.moment_amplitude == pytest.approx(5.010, rel=1e-4)

        for wrong, cause in [
            ({"stress_amplitude": 451}, "451 MPa amplitude is above the 450"),
            ({"stress_amplitude": 400, "moment_amplitude": 33.4}, "33.4 N·m was confirmed"),
            ({"stress_amplitude": 400, "force_amplitude": 17.77}, "17.77 kN was confirmed"),
            ({"stress_amplitude": 400, "stress_range": 800}, "Give only one"),
        ]:
            assert cause in (await client.post("start", json={"rig": "bench"} | wrong)).json()["detail"]
        start = {"rig": "bench", "stress_amplitude": 400, "moment_amplitude": 16.7}
        text = (await client.post("start", json=start)).json()["text"]
        assert "400 MPa amplitude (bending moment amplitude 16.7 N·m, weight 167 N or 17.03 kg" in text
        state = await until(lambda: next((one for one in agent.cache.of_kind(RigState) if one.run_id), None))
        assert (state.stress_range, state.force_amplitude, round(state.weight)) == (800, None, 167)
        status = summary((await client.get("state")).json())
        assert "S01 at 400 MPa amplitude (bending moment" in status and "kN" not in status

        settled = await client.post("settle", json={"run_id": 1, "outcome": "failure", "cycles": 9000})
        assert "failed at 400 MPa amplitude" in settled.json()["text"]
        fixed = await client.post(
            "correct", json={"run_id": 1, "stress_amplitude": 390, "reason": "a mistake"}
        )
        assert "stress amplitude from 400 to 390" in fixed.json()["text"]
        result = {"specimen": "B", "cycles": 1e7, "outcome": "runout"}
        assert (await client.post("enter-result", json=result)).status_code == 422
        await client.post("enter-result", json=result | {"stress_amplitude": 250})
    assert results(agent) == [("S01", 780, 9000, "failure"), ("B", 500, 1e7, "runout")]
    assert read_campaign(agent.database).records[0].set_points.forces is None


async def test_a_component_is_commanded_in_force_alone(tmp_path):
    async with machine() as rig, api(rig, tmp_path, campaigns=[LINKS]) as (agent, client):
        receipt = await agent.perform(Start(rig="resonance", stress_maximum=10))  # from 1 to 10 kN
        assert "10 kN maximum (static force 5.5 kN, amplitude 4.5 kN)" in receipt.text
        await run_on(rig, agent, 1000)
        assert (rig.job.static, rig.job.amplitude) == pytest.approx((5.5, 4.5))
        stopped = await client.post("stop", json={"run_id": 1})
        assert "unbroken at 10 kN maximum" in stopped.json()["text"]
        await client.post("correct", json={"run_id": 1, "stress_max": 20, "reason": "a mistake"})
    assert results(agent) == [("S01", 18, 1000, "suspended")]


async def test_control_is_refused_for_any_other_load_however_it_comes_about(tmp_path):
    async with machine() as rig:
        with pytest.raises(InputError, match="axial load only"):
            async with api(rig, tmp_path, campaigns=[SHAFTS | {"rigs": None}]):
                pass
        async with api(rig, tmp_path, campaigns=[WELDS, SHAFTS]) as (_, client):
            for path, body in [
                ("add-campaign", SHAFTS | {"name": "more", "rigs": ["resonance"]}),
                ("change-plan", {"campaign": "shafts", "reason": "faster", "rigs": ["bench", "resonance"]}),
                ("change-plan", {"campaign": "welds", "reason": "a mistake", "load": "torsion"}),
            ]:
                assert "axial load only" in (await client.post(path, json=body)).json()["detail"]
            answer = await client.post("start", json={"rig": "resonance", "campaign": "shafts"})
        assert (answer.status_code, rig.state) == (400, "stopped")


async def test_a_change_of_measure_moves_no_level(tmp_path):
    async with machine() as rig, api(rig, tmp_path) as (agent, client):
        for change, limit in [({"measure": "amplitude"}, 320), ({"max_stress_amplitude": 150}, 300)]:
            answer = await client.post("change-plan", json={"campaign": "welds", "reason": "asked"} | change)
            assert answer.status_code == 200, answer.text
            plan = read_campaign(agent.database).plan
            assert (plan.measure, plan.max_stress_range, plan.strength_guess) == ("amplitude", limit, 190)


@pytest.mark.asyncio(loop_scope="module")
async def test_the_page_shows_and_takes_amplitudes(browser, tmp_path):
    async with (
        machine() as rig,
        api(rig, tmp_path, campaigns=[SHAFTS]) as (agent, _),
        open_page(browser, agent.page, field=False) as page,
    ):
        dialog = page.get_by_role("dialog")
        for text in ("120 MPa stress amplitude", "5.010 N·m", "50.10 N (5.109 kg)"):
            await expect(page.locator("#advice")).to_contain_text(text)
        await page.locator("#advice").get_by_role("button", name="Accept or change").click()
        await expect(page.get_by_label("Stress amplitude, MPa")).to_have_value("120")
        await expect(dialog).to_contain_text("Followed")
        await page.get_by_label("Stress amplitude, MPa").fill("400")
        await expect(dialog).to_contain_text("16.70 N·m")
        await dialog.get_by_role("button", name="Declare").click()
        await expect(page.locator("#rigs")).to_contain_text("S01 at 400 MPa amplitude")
        await expect(page.locator("#runs")).to_contain_text("Amplitude, MPa")
        await expect(page.locator("#runs td.number").first).to_have_text("400")
        await expect(page.locator("main")).not_to_contain_text("kN")
        assert read_campaign(agent.database).records[0].stress_range == 800
