"""The HTTP API, against a real agent."""

import asyncio
import io
from contextlib import asynccontextmanager

import httpx
import openpyxl
import pytest

from tests.rig_agent.web.labs import WELDS, agent_on, machine, results, run_on

RESULT = {"specimen": "S07", "stress_range": 240, "cycles": 812_400, "outcome": "failure"}


@asynccontextmanager
async def api(rig, folder, **options):
    async with (
        agent_on(rig, folder, **options) as agent,
        httpx.AsyncClient(base_url=f"{agent.page}api", trust_env=False, verify=False, timeout=100) as client,
    ):
        yield agent, client


def keyed(key):
    return {"Idempotency-Key": key}


async def test_a_start_sent_five_times_at_once_starts_one_run(tmp_path):
    async with machine() as rig, api(rig, tmp_path) as (agent, client):
        posts = (client.post("start", json={"rig": "resonance"}, headers=keyed("k")) for _ in range(5))
        receipts = [answer.json() for answer in await asyncio.gather(*posts)]
        assert sorted(receipt["repeated"] for receipt in receipts) == [False, True, True, True, True]
        assert {receipt["run_id"] for receipt in receipts} == {1}

        await run_on(rig, agent, 10_000_000)
        late = await client.post("start", json={"rig": "resonance"}, headers=keyed("k"))
        assert (late.json()["repeated"], rig.state) == (True, "tripped")
        assert results(agent) == [("S01", 240, rig.cycles, "failure")]


async def test_a_key_holds_through_a_restart_and_fits_no_other_request(tmp_path):
    async with machine() as rig:
        for repeated in (False, True):
            async with api(rig, tmp_path) as (agent, client):
                answer = await client.post("enter-result", json=RESULT, headers=keyed("sheet-14"))
                other = await client.post("add-specimens", json={"count": 2}, headers=keyed("sheet-14"))
            assert (answer.json()["repeated"], other.status_code) == (repeated, 400)
    assert results(agent) == [("S07", 240, 812_400, "failure")]


async def test_a_refusal_names_its_cause_and_moves_nothing(tmp_path):
    cases = [
        ("start", {"rig": "resonance", "stress_range": 321}, "max_stress_range"),
        ("start", {"rig": "nowhere"}, "resonance, bench"),
        ("start", {"rig": "resonance", "campaign": "bolts"}, "welds"),
        ("pause", {"run_id": 99}, "99"),
        ("correct", {"run_id": 99, "reason": "a mistake", "outcome": "invalid"}, "99"),
    ]
    async with machine() as rig, api(rig, tmp_path) as (agent, client):
        for path, body, cause in cases:
            answer = await client.post(path, json=body)
            assert (answer.status_code, cause in answer.json()["detail"]) == (400, True), answer.text
        assert (rig.state, results(agent)) == ("stopped", [])


async def test_forces_are_those_of_the_specimens_own_section(tmp_path):
    # 8 mm between -182.15 and 327.87 MPa takes 3.66 kN and 12.82 kN.
    campaign = WELDS | {"diameter": 16, "stress_ratio": -182.15 / 327.87}
    async with machine() as rig, api(rig, tmp_path, campaigns=[campaign]) as (_, client):
        await client.post("add-specimens", json={"names": ["thin"], "diameter": 8})
        own = await client.get("forces", params={"stress_range": 510.02, "specimen": "thin"})
        usual = await client.get("forces", params={"stress_range": 510.02})
    assert own.json() == pytest.approx({"static_force": 3.66, "force_amplitude": 12.82}, abs=0.005)
    assert usual.json()["force_amplitude"] == pytest.approx(4 * 12.82, abs=0.02)


async def test_an_upload_is_all_or_nothing_adds_nothing_twice_and_comes_back(tmp_path, awkward):
    def file(name):
        return {"content": (awkward / name).read_bytes(), "params": {"filename": name}}

    async with machine() as rig, api(rig, tmp_path) as (agent, client):
        assert "18 specimens" in (await client.post("results/preview", **file("base.csv"))).json()["text"]
        refused = await client.post("results", **file("negative_cycles.csv"))
        assert (refused.status_code, "negative_cycles.csv" in refused.text, results(agent)) == (400, True, [])
        for name in ("german_sheet.csv", "base.csv"):
            assert (await client.post("results", **file(name))).is_success
        rows = (awkward / "base.csv").read_text().splitlines()[1:]
        assert [(run[0], run[2]) for run in results(agent)] == [
            (row.split(",")[0], float(row.split(",")[2])) for row in rows
        ]
        as_csv, as_xlsx = [await client.get("results", params={"format": kind}) for kind in ("csv", "xlsx")]
    assert as_csv.headers["Content-Disposition"].startswith('attachment; filename="welds-results.csv"')
    assert len(as_csv.text.splitlines()) == 1 + len(rows)
    assert openpyxl.load_workbook(io.BytesIO(as_xlsx.content)).active.max_row == 1 + len(rows)


async def test_the_report_is_written_while_the_agent_runs(tmp_path):
    async with machine() as rig, api(rig, tmp_path) as (_, client):
        early = await client.get("report")
        await client.post("enter-result", json=RESULT | {"specimen": "<b>S07"})
        report = await client.get("report")
    assert (early.status_code, "result" in early.json()["detail"]) == (400, True)
    assert report.headers["Content-Type"].startswith("text/html")
    assert "&lt;b&gt;S07" in report.text


async def test_with_several_campaigns_a_result_goes_where_it_is_sent(tmp_path):
    campaigns = [WELDS, WELDS | {"name": "bolts/M12 #2"}]
    async with machine() as rig, api(rig, tmp_path, campaigns=campaigns) as (agent, client):
        assert "bolts/M12 #2" in (await client.post("enter-result", json=RESULT)).json()["detail"]
        await client.post("enter-result", json=RESULT | {"campaign": "bolts/M12 #2"})
        saved = await client.get("results", params={"campaign": "bolts/M12 #2"})
    assert (results(agent, "welds"), "S07" in saved.text) == ([], True)


async def test_a_refusal_has_a_code_and_names_fields_of_the_request_not_flags(tmp_path):
    async with machine() as rig, api(rig, tmp_path) as (_, client):
        unclear = (await client.post("results/preview", content="stress,cycles\n200,100000\n")).json()
        unknown = (await client.post("enter-result", json=RESULT | {"campaign": "other"})).json()
        malformed = (await client.post("enter-result", json={})).json()
    assert '"stress": "range"' in unclear["detail"] and "--" not in unclear["detail"]
    assert (unknown["code"], unknown["options"]) == ("unknown_campaign", [{"name": "campaign", "values": []}])
    assert malformed["code"] == "malformed_request"
