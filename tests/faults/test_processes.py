"""`woehler run` in a process of its own, killed or out of disk, while the machines run on in this one."""

import asyncio
import json
import random
import sqlite3
import sys
from contextlib import asynccontextmanager, closing

import httpx
import psutil
import pytest

from rig_agent.store import read_campaign
from simulators import Lab, Pace
from tests.faults.bench import SURVIVES, assert_true
from tests.rig_agent.publishing.parts import until

pytestmark = pytest.mark.subprocesses


def write_lab(path, lab, campaign="", rig_keys=""):
    text = f"""
        mqtt.embedded_port = 0
        web.port = 0
        [[campaigns]]
        name = "c"
        max_stress_range = 320
        stress_ratio = 0.1
        section_area = {lab.area}
        {campaign}
    """
    for rig in lab.rigs.values():
        url = f"{rig.url}?timeout=5"
        text += f"""
            [[rigs]]
            name = "{rig.name}"
            profile = "{rig.profile}"
            url = {json.dumps(url)}
            frequency = {rig.frequency}
            max_frequency = 2e7
            poll_seconds = 0.05
            control = true
            max_force = 100
            {rig_keys}
        """
    path.write_text(text)
    return path


@asynccontextmanager
async def agent(lab_file, *flags):
    """Gives its process and its page, and ends with kill -9."""
    command = [sys.executable, "-m", "rig_agent", "run", lab_file, *flags]
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*command, stdout=pipe, stderr=asyncio.subprocess.STDOUT)
    try:
        said = await process.stdout.readuntil(b"Ctrl+C")
        page = said.decode().partition("Page:")[2].split()[:1]
        async with httpx.AsyncClient(base_url="".join(page), timeout=60, trust_env=False) as client:
            yield process, client
    finally:
        fitters = psutil.Process(process.pid).children()
        process.kill()
        for fitter in fitters:  # it would end by itself, but only after the fit that it is at
            fitter.kill()
        said = (await process.communicate())[0].decode()
    assert "Traceback" not in said


async def start(client, rig, stress_range, stop_cycles):
    body = {"rig": rig.name, "specimen": rig.name, "stress_range": stress_range, "stop_cycles": stop_cycles}
    (await client.post("/api/start", json=body)).raise_for_status()


async def finished(database, number):
    while len(read_campaign(database).results) < number:
        await asyncio.sleep(0.05)


def assert_all_true(database, lab):
    records = sorted(read_campaign(database).records, key=lambda record: record.specimen)
    for record, truth in zip(records, sorted(lab.truth(), key=lambda run: run.specimen), strict=True):
        assert_true(record, truth)
    with closing(sqlite3.connect(database)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        told = db.execute("SELECT run_id FROM events WHERE type = 'run_finished' ORDER BY run_id").fetchall()
    assert told == sorted((record.id,) for record in records)


async def test_machines_break_run_out_and_run_on_while_the_agent_is_dead(tmp_path):
    database = tmp_path / "lab.db"
    async with Lab(pace=Pace(speed=10)) as lab:
        breaks, runs_out = await lab.add("breaks", "servo"), await lab.add("runs-out", transport="modbus-rtu")
        runs_on = await lab.add("runs-on")
        lab_file = write_lab(tmp_path / "lab.toml", lab)
        async with agent(lab_file) as (_, client):
            await start(client, breaks, 250, 10**7)
            await start(client, runs_out, SURVIVES, 10**6)
            await start(client, runs_on, 150, 10**6)
            await until(lambda: runs_on.cycles > 500)
        breaks.run_cycles(10**7)
        runs_out.run_cycles(10**7)
        async with agent(lab_file, "--headless"):
            await finished(database, 2)
            assert runs_on.state == "running"
            runs_on.run_cycles(10**7)
            await finished(database, 3)
        assert [run.outcome for run in lab.truth()] == ["failure", "runout", "runout"]
        assert_all_true(database, lab)


async def test_a_campaign_survives_kills_at_random_moments(tmp_path):
    database, chance = tmp_path / "lab.db", random.Random(4)
    async with Lab(pace=Pace(run_seconds=0.7)) as lab:
        for number, transport in enumerate(["modbus-tcp", "query-serial", "modbus-rtu-tcp"]):
            await lab.add(f"rig-{number}", transport=transport)
        lab_file = write_lab(tmp_path / "lab.toml", lab, "specimens = 10", "unattended = true")
        for _ in range(3):
            async with agent(lab_file, "--headless"):
                begun = len(lab.truth())
                await until(
                    lambda begun=begun: len(lab.truth()) > begun or read_campaign(database).finished, 60
                )
                await asyncio.sleep(chance.uniform(0, 1.2) ** 2)
        async with agent(lab_file, "--headless"):
            while not read_campaign(database).finished:
                await asyncio.sleep(0.1)
        assert len({run.specimen for run in lab.truth()}) == 10
        assert_all_true(database, lab)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the file size of a running process")
async def test_results_are_kept_through_a_full_disk(tmp_path):
    database = tmp_path / "lab.db"
    async with Lab(pace=Pace(speed=10)) as lab:
        breaks, runs_out, idle = [await lab.add(name) for name in ("breaks", "runs-out", "idle")]
        async with agent(write_lab(tmp_path / "lab.toml", lab)) as (process, client):
            await start(client, breaks, 250, 10**7)
            await start(client, runs_out, SURVIVES, 10**6)
            limits = psutil.Process(process.pid)
            limits.rlimit(psutil.RLIMIT_FSIZE, (0, psutil.RLIM_INFINITY))
            breaks.run_cycles(10**7)
            runs_out.run_cycles(10**7)
            with pytest.raises(httpx.HTTPStatusError, match="503"):
                await start(client, idle, 250, 10**7)
            assert idle.state == "stopped"
            assert "free space" in (await client.get("/api/state")).text
            assert read_campaign(database).results == ()

            limits.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
            await finished(database, 2)
        assert_all_true(database, lab)
