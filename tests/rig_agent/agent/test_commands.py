"""`init`, `run`, `demo`, `import`, `export` and `backup`, each in a process of its own."""

import csv
import io
import json
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import httpx
import pytest

from fatigue_core import Run, read_results
from rig_agent.actions import ImportResults
from rig_agent.cli.main import main
from rig_agent.store import read_campaign
from rig_agent.store.importing import import_into

QUICK = ("--headless", "--run-seconds", 0.15)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@contextmanager
def started(folder, log, *command):
    """Yields the process, and what gives its output so far."""
    with (folder / log).open("wb") as file:
        process = subprocess.Popen(list(map(str, command)), cwd=folder, stdout=file, stderr=subprocess.STDOUT)
    try:
        yield process, lambda: (folder / log).read_text(encoding="utf-8")
    finally:
        process.kill()
        process.wait()


def command(*arguments):
    return sys.executable, "-m", "rig_agent", *arguments


def rows(records):
    return [
        (one["specimen"], float(one["stress_range"]), float(one["cycles"]), one["outcome"]) for one in records
    ]


def test_a_killed_demo_carries_on_and_its_events_export_and_simulators_agree(
    tmp_path, woehler, program, free_port
):
    port = free_port()
    flags = (*QUICK, "--db", "demo.db", "--broker", f"mqtt://127.0.0.1:{port}")
    listen = (program("mosquitto_sub"), "-h", "127.0.0.1", "-p", port, "-q", 1, "-t", "woehler/+/events")
    with started(tmp_path, "broker.log", program("mosquitto"), "-v", "-p", port) as (_, broker):
        wait_for(lambda: "running" in broker())
        with started(tmp_path, "heard.log", *listen) as (_, heard):
            wait_for(lambda: "SUBACK" in broker())
            with started(tmp_path, "demo.log", *command("demo", *flags, "--specimens", 6, "--seed", 1)):
                wait_for(lambda: heard().count("run_started") >= 4)
            assert not read_campaign(tmp_path / "demo.db").finished
            demo = woehler("demo", *flags)
            assert (demo.returncode, demo.stderr) == (0, "")
            wait_for(lambda: "campaign_finished" in heard())
    events = {event["id"]: event for event in map(json.loads, heard().splitlines())}.values()
    exported = list(csv.DictReader(io.StringIO(woehler("export", "demo.db").stdout)))
    truth = json.loads((tmp_path / "demo.db.simulators.json").read_text())["runs"]

    finished = rows(event for event in events if event["type"] == "run_finished")
    assert sorted(finished) == sorted(rows(exported)) == sorted(rows(truth))
    assert len({row["specimen"] for row in exported}) == 6
    assert {row["rig"] for row in exported} == {"resonance", "servo"}
    assert all(row["cycles_lower"] == row["cycles_upper"] for row in exported)
    assert f"{len(truth)} of their {len(truth)} runs" in demo.stdout
    assert "simulator's truth  163.0 MPa" in demo.stdout


def test_the_day_of_a_lab_from_init_to_backup(tmp_path, woehler, examples):
    results = examples / "s690ql_uit_retests.csv"
    assert woehler("init").returncode == 0
    with (tmp_path / "lab.toml").open("a") as file:
        file.write("\n[mqtt]\nembedded_port = 0\n")
    with started(tmp_path, "agent.log", *command("run", "lab.toml", "--port", 0)) as (agent, output):
        page = wait_for(lambda: re.search(r"Page: +(\S+)\n", output()))[1]
        assert httpx.get(f"{page}api/state", trust_env=False).status_code == 200
        assert "Imported 14 runs" in woehler("import", results, "lab.toml").stdout
        wait_for(lambda: "Imported 14 runs" in output())

        second = woehler("run", "lab.toml")
        assert (second.returncode, second.stdout) == (2, "")
        assert second.stderr.startswith("Error: Another agent is running on lab.db")

        assert woehler("backup", "lab.db", "copy.db").returncode == 0
        assert woehler("export", "lab.db", "-o", "out.xlsx").returncode == 0
        agent.terminate()
        assert agent.wait(60) == 0 or sys.platform == "win32"
    assert "Traceback" not in output()
    assert read_results(tmp_path / "out.xlsx").runs == read_campaign(tmp_path / "copy.db").runs
    assert read_results(tmp_path / "out.xlsx").runs == read_results(results, ratio=0.1).runs


@pytest.fixture
def refused(tmp_path, monkeypatch, capsys):
    """The message of a command that exits 2 and changes no file."""

    def files():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.suffix != ".lock"}

    def run(*arguments):
        before = files()
        monkeypatch.setattr(sys, "argv", ["woehler", *map(str, arguments)])
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        with pytest.raises(SystemExit) as ended:
            main()
        for number, handler in handlers.items():
            signal.signal(number, handler)
        assert ended.value.code == 2 and files() == before
        return capsys.readouterr().err

    monkeypatch.chdir(tmp_path)
    import_into(tmp_path / "lab.db", ImportResults(runs=[Run("A", 240, 812_400, "failure")]))
    (tmp_path / "lab.toml").write_text('[[campaigns]]\nname = "lab"\nmax_stress_range = 320\n')
    (tmp_path / "bad.toml").write_text('[[campaigns]]\nname = "lab"\nmax_stress_range = "high"\n')
    return run


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run bad.toml", "bad.toml: campaigns[1].max_stress_range"),
        ("run absent.toml", "absent.toml"),
        ("run lab.toml --broker http://127.0.0.1", "mqtt://HOST:PORT"),
        ("run lab.toml --db absent/lab.db", "a folder that exists"),
        ("init", "lab.toml exists"),
        ("demo --headless --db lab.db", "not a demo"),
        ("demo --headless --db lab.toml", "not a woehler database"),
        ("export absent.db", "no database absent.db"),
        ("export lab.db -o lab.db", ".csv"),
        ("export lab.db --samples 9", "no run 9"),
        ("import lab.db results.csv", "Give the results first"),
        ("backup lab.db lab.toml", "replaces nothing"),
    ],
)
def test_bad_input_exits_2_and_changes_no_file(refused, arguments, words):
    assert words in refused(*arguments.split())


def test_an_agent_leaves_a_newer_database_untouched(refused):
    with closing(sqlite3.connect("lab.db")) as db:
        db.execute("PRAGMA user_version = 1000")
    assert "newer woehler" in refused("run", "lab.toml")
