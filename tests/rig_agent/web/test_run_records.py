"""Specimens, and what is recorded on runs, through the HTTP API and the commands of a real agent."""

import csv
import io
import math
import shutil
import sqlite3
import time
from contextlib import asynccontextmanager, closing

import httpx
import pytest
from openpyxl import load_workbook
from PIL import ExifTags, Image

from fatigue_core.errors import InputError
from fatigue_core.files import parse_results
from fatigue_core.sections import Section
from rig_agent.report.customer_report.images import prepared
from rig_agent.store import back_up, read_campaign, read_photo
from rig_agent.store.images import media_type_of
from tests.conftest import ROOT
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.labs import WELDS, agent_on, machine, run_on, state_of
from tests.rig_agent.web.test_operate import command

RESULT = {"specimen": "A", "stress_range": 240, "cycles": 812_400, "outcome": "failure"}


def picture(kind, size=(40, 30)):
    data = io.BytesIO()
    Image.effect_noise(size, 60).save(data, kind)
    return data.getvalue()


class Api:
    def __init__(self, agent, client):
        self.agent, self.client = agent, client

    async def post(self, path, status=200, **fields):
        answer = await self.client.post(path, json=fields)
        assert answer.status_code == status, answer.text
        return answer.json().get("text") or answer.json().get("detail")

    async def run(self, run_id=1):
        return (await self.client.get("run", params={"run_id": run_id})).json()

    async def exported(self):
        return list(csv.DictReader(io.StringIO((await self.client.get("results")).text)))


@asynccontextmanager
async def api_on(rig, folder, **keys):
    async with (
        agent_on(rig, folder, **keys) as agent,
        httpx.AsyncClient(base_url=f"{agent.page}api/", trust_env=False, timeout=60) as client,
    ):
        yield Api(agent, client)


async def test_a_corrected_diameter_offers_the_stress_that_the_same_forces_gave(tmp_path):
    async with machine() as rig, api_on(rig, tmp_path) as api:
        added = await api.post("add-specimens", table="Probe;d [mm];Los\nA;8,00;x\nB;80,2;x\nC;;x")
        assert "Check B (Ø 80.2 mm)" in added and "'Los'" in added
        await api.post("start", rig="resonance", specimen="A", stress_range=200)
        await run_on(rig, api.agent, 5000)
        assert "once it has ended" in await api.post("correct-specimen", specimen="A", diameter=7.9)
        await api.post("annotate", run_id=1, note="Warm grip.")
        await run_on(rig, api.agent, 5000)
        await api.post("stop", run_id=1)

        offer = await api.post("correct-specimen", specimen="A", diameter=7.8, reason="misread")
        assert "210.388 MPa" in offer
        kept = await api.run()
        assert (kept["stress_range"], kept["section"]["dimensions"]) == (200, {"diameter": 8})
        assert kept["note"] == "Warm grip." and "210.388" in kept["stress_offer"]

        # A stress that was corrected by hand meanwhile is not corrected twice.
        await api.post("correct", run_id=1, stress_range=210, reason="thinner")
        await command(api.agent.page, "correct-specimen A --correct-stress")
        run = await api.run()
        assert run["stress_range"] == pytest.approx(200 * (8 / 7.8) ** 2, rel=1e-5)
        assert run["set_points"]["force_amplitude"] == pytest.approx(math.pi * 16 * 100 / 1000)
        assert (run["section"]["text"], run["section"]["measured"], run["stress_offer"]) == (
            "Ø 7.8 mm",
            True,
            None,
        )
        assert "changes nothing" in await api.post("correct-specimen", 400, specimen="A", diameter=7.8)

        await command(api.agent.page, "correct-specimen B --diameter 8.02 --new-name B2")
        assert "has been used" in await api.post("correct-specimen", 400, specimen="C", new_name="A")
        assert "no specimen" in await api.post("correct-specimen", 400, specimen="Z", diameter=8)
        assert (await command(api.agent.page, "specimens")).splitlines() == [
            "A   unbroken    Ø 7.8 mm, measured",
            "B2  new         Ø 8.02 mm, measured",
            "C   new         Ø 8 mm, nominal",
        ]


async def test_in_bending_the_stress_follows_the_cube_of_the_diameter(tmp_path):
    shafts = WELDS | {"load": "rotating-bending", "stress_ratio": -1, "rigs": ["bench"]}
    async with machine() as rig, api_on(rig, tmp_path, control=False, campaigns=[shafts]) as api:
        await api.post("add-specimens", table="name;d;di\nT;10;6")
        assert "to Ø 9 mm, bore 6 mm" in await api.post("correct-specimen", specimen="T", diameter=9)
        assert "to Ø 9 mm (measured)" in await api.post("correct-specimen", specimen="T", inner_diameter=0)
        assert "An area does not give" in await api.post("add-specimens", 400, names=["X"], area=50)
        await api.post("start", rig="bench", specimen="A", stress_range=200)
        await api.post("settle", run_id=1, outcome="failure", cycles=1e5)
        await api.post("correct-specimen", specimen="A", diameter=7.5, correct_stress=True)
        run = await api.run()
        assert run["stress_range"] == pytest.approx(200 * (8 / 7.5) ** 3, rel=1e-5)
        assert run["set_points"]["moment_amplitude"] == pytest.approx(math.pi * 8**3 / 32 * 100 / 1000)


async def test_a_new_diameter_of_the_campaign_rewrites_nothing_that_has_run(tmp_path):
    async with machine() as rig:
        async with api_on(rig, tmp_path) as api:
            await api.post("add-specimens", names=["B"])
            await api.post("start", rig="bench", specimen="A", stress_range=200)
            await api.post("settle", run_id=1, outcome="runout", cycles=1e7)
            before = await api.exported()
        async with api_on(rig, tmp_path, campaigns=[WELDS | {"diameter": 10}]) as api:
            assert await api.exported() == before
            assert (before[0]["diameter_mm"], before[0]["dimensions"]) == ("8", "nominal")
            campaign = read_campaign(api.agent.database)
    assert [campaign.section(name) for name in "AB"] == [Section(diameter=8), Section(diameter=10)]


def test_a_run_of_format_1_gets_the_section_that_was_in_force_when_it_began(tmp_path):
    path = shutil.copy(ROOT / "tests" / "data" / "format-1.db", tmp_path)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE campaigns SET plan = json_set(plan, '$.section_area', 100.0)")
        db.execute(
            "INSERT INTO events (id, ts, type, text, needs_person, run_id, details) VALUES "
            "('x', 0, 'run_finished', 'A failed. Settled by a person: crack at the toe', 0, 1, '{}')"
        )
    runs = read_campaign(path).records
    assert [str(run.section) for run in runs] == ["Ø 8 mm"] * 5 + ["Ø 10 mm"]
    assert not any(run.section_measured for run in runs)
    assert (runs[0].note, runs[3].set_points.force_amplitude) == ("crack at the toe", runs[3].force_amplitude)


async def test_what_was_found_reaches_the_export_as_text_and_the_end_is_not_the_click(tmp_path):
    async with machine() as rig, api_on(rig, tmp_path, control=False) as api:
        await api.post("start", rig="resonance", specimen="new one", stress_range=100)
        rig.start_by_hand("new one", 120, stop_cycles=10**7)
        for _ in range(8):
            await run_on(rig, api.agent, 5000)
        stopped = time.time()
        rig.stop_by_hand()
        await until(lambda: state_of(api.agent).state == "interrupted")
        found = {"reason": "=1+1 cracked", "fracture_location": "@fracture", "stress_range": 120}
        assert "at 120 MPa" in await api.post("settle", run_id=1, outcome="failure", **found)
        await api.post("annotate", run_id=1, note="<b>rust</b>", fracture_origin="-surface")

        run, (row,) = await api.run(), await api.exported()
        assert run["started_ts"] < run["ended_ts"] < stopped
        assert run["set_points"]["force_amplitude"] == pytest.approx(math.pi * 16 * 60 / 1000)
        assert run["traces"][0]["signal"] == "frequency" and run["traces"][0]["cycles"][-1] == 40_000
        assert "=1+1 cracked <b>rust</b>" in row["note"] and "from 100 to 120" in row["note"]
        assert (row["fracture_location"], row["fracture_origin"]) == ("'@fracture", "'-surface")
        for kind in ("csv", "xlsx"):
            content = (await api.client.get("results", params={"format": kind})).content
            (back,) = parse_results(content, f"a.{kind}").runs
            assert (back.specimen, back.stress_range, back.outcome) == ("new one", 120, "failure")
        assert "f" not in {cell.data_type for cell in load_workbook(io.BytesIO(content)).active[2]}

        assert "future" in await api.post("annotate", 400, run_id=1, ended=time.time() + 9000)
        assert "before the start" in await api.post("annotate", 400, run_id=1, ended="2020-01-01T00:00")
        await command(api.agent.page, "annotate 1 --note Cracked. --replace-note --fracture-origin ''")
        run = await api.run()
        assert (run["note"], run["fracture_location"], run["fracture_origin"]) == (
            "Cracked.",
            "@fracture",
            None,
        )

        await api.post("start", rig="bench", specimen="M", stress_range=200)
        await command(api.agent.page, "settle bench failure --cycles 5000 --ended 2020-01-02T03:04+01:00")
        assert (await api.exported())[1]["ended"] == "2020-01-02T02:04:00+00:00"


async def test_a_photo_is_checked_served_as_an_image_and_kept_in_a_backup(tmp_path):
    async with machine() as rig, api_on(rig, tmp_path) as api:
        await api.post("enter-result", **RESULT)

        async def add(content, name="a.html"):
            query = {"run_id": 1, "filename": name}
            return await api.client.post(
                "add-photo", params=query, content=content, headers={"Content-Type": "image/png"}
            )

        large = picture("PNG", (600, 400))
        assert len(large) > 2**16 and (await add(large)).is_success
        (tmp_path / "b.png").write_bytes(picture("JPEG"))
        await command(api.agent.page, f"add-photo 1 '{tmp_path / 'b.png'}' --caption 'from above'")
        assert "Photo 2" in await command(api.agent.page, "show-run 1")
        served = [await api.client.get("photo", params={"photo_id": number}) for number in (1, 2)]
        assert [one.headers["content-type"] for one in served] == ["image/png", "image/jpeg"]
        assert (served[0].content, served[0].headers["x-content-type-options"]) == (large, "nosniff")

        assert "already" in (await add(large)).text
        assert (await add(b"<svg xmlns='http://www.w3.org/2000/svg'/>", "a.png")).json()[
            "code"
        ] == "not_an_image"
        assert "10,000,000 bytes" in (await add(large + bytes(10**7))).text
        back_up(api.agent.database, tmp_path / "copy.db")
        await command(api.agent.page, "remove-photo 2 --reason 'another specimen'")
        await add(picture("WEBP"))
        assert [photo["photo_id"] for photo in (await api.run())["photos"]] == [1, 3]
    assert read_photo(tmp_path / "copy.db", 1) == large


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
def test_only_a_whole_image_is_a_photo(kind):
    whole = picture(kind, (200, 200))
    assert media_type_of(whole, "a") == f"image/{kind.lower()}"
    for content in (whole[: len(whole) // 2], whole[:12] + b"<html>", picture("GIF"), b""):
        with pytest.raises(InputError, match="not a complete"):
            media_type_of(content, "a")


def test_a_small_file_of_very_many_pixels_is_refused():
    data = io.BytesIO()
    Image.new("1", (10_000, 6000)).save(data, "PNG")
    with pytest.raises(InputError, match="50 megapixels"):
        media_type_of(data.getvalue(), "a")


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
async def test_where_a_photo_was_taken_stays_in_the_database(tmp_path, kind):
    exif, file = Image.Exif(), io.BytesIO()
    exif[ExifTags.Base.Orientation] = 6
    exif[ExifTags.IFD.GPSInfo] = {
        ExifTags.GPS.GPSLatitude: (48.0, 8.0, 0.0),
        ExifTags.GPS.GPSMapDatum: "SITE",
    }
    Image.new("RGB", (40, 30), "red").save(file, kind, exif=exif, xmp=b"<GPSLatitude>SITE</GPSLatitude>")
    async with machine() as rig, api_on(rig, tmp_path) as api:
        await api.post("enter-result", **RESULT)
        await api.client.post("add-photo", params={"run_id": 1}, content=file.getvalue())
        served = (await api.client.get("photo", params={"photo_id": 1})).content
    assert read_photo(api.agent.database, 1) == file.getvalue() and b"SITE" in file.getvalue()
    for content, tags, size in (
        (served, {274: 6}, (40, 30)),
        (prepared(file.getvalue()).content, {}, (30, 40)),
    ):
        with Image.open(io.BytesIO(content)) as image:
            assert (dict(image.getexif()), image.size, b"SITE" in content) == (tags, size, False)


async def test_an_entered_result_gets_its_rig_later_and_a_followed_run_keeps_its_own(tmp_path):
    async with machine() as rig, api_on(rig, tmp_path) as api:
        await api.post("enter-result", **RESULT)
        assert "not among the rigs" in await api.post("annotate", 400, run_id=1, rig="beam")
        await command(api.agent.page, "annotate 1 --rig bench")
        assert [(await api.run())[key] for key in ("rig", "frequency")] == ["bench", 5]
        await api.post("start", rig="bench", stress_range=200)
        assert "was recorded on bench" in await api.post("annotate", 400, run_id=2, rig="resonance")
