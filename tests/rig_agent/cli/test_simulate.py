import json
import subprocess
import sys

import pytest

from fatigue_core.errors import InputError
from rig_agent.cli.simulate_session import parse_rigs, parse_schedule
from rig_agent.drivers import Connections
from rig_agent.lab import load_lab
from simulators import TRANSPORTS, read_truth
from tests.rig_agent.drivers.polling import read_until


async def test_every_transport_is_served_as_its_lab_file_says_and_obeys_typed_commands(tmp_path):
    rigs = [f"--rig={name}=servo:{name}" for name in TRANSPORTS] + ["--rig=second=resonance:modbus-rtu"]
    flags = ["--run-seconds=0.01", "--lab-file=sim.toml", "--truth=truth.json", "--json"]
    command = [sys.executable, "-m", "rig_agent", "simulate", *rigs, *flags]
    with subprocess.Popen(
        command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def say(line):
            print(line, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        try:
            announced = json.loads(process.stdout.readline())["rigs"]
            lab = load_lab(tmp_path / "sim.toml")
            assert [rig["name"] for rig in announced] == list(lab.rigs) == [*TRANSPORTS, "second"]
            assert "no command" in say("help me")["error"]
            async with Connections() as connections:
                for count, (name, rig) in enumerate(lab.rigs.items(), 5000):
                    say(f"start {name} S{count} 100 {count}")
                    driver = connections.open(rig.profile, rig.keys.url).driver
                    await read_until(driver, lambda reading, count=count: reading.count == count)
                say("fault second emergency_stop")
                await read_until(driver, lambda reading: reading.state == "emergency_stop")
        finally:
            process.communicate("quit\n")
    assert process.returncode == 0
    assert [(run.rig, run.outcome) for run in read_truth(tmp_path / "truth.json")] == [
        (name, "runout") for name in lab.rigs
    ]


def test_commands_and_faults_come_at_set_times(woehler, tmp_path):
    schedule = ["--at=0.2:quit", "--at=0:start servo S1 250", "--at=0.1:fault servo oil_alarm"]
    done = woehler("simulate", *schedule, "--truth=truth.json", stdin="")
    assert done.returncode == 0
    assert "woehler probe --profile sim-query" in done.stdout
    assert done.stdout.splitlines()[-1].startswith("servo: oil_alarm")
    assert read_truth(tmp_path / "truth.json")[0].outcome is None


def test_a_lab_file_of_the_users_own_is_never_overwritten(woehler, tmp_path):
    (tmp_path / "lab.toml").write_text("name = 'mine'")
    done = woehler("simulate", "--lab-file", "lab.toml", stdin="quit\n")
    assert (done.returncode, (tmp_path / "lab.toml").read_text()) == (2, "name = 'mine'")


def test_copies_keep_their_lines_apart():
    specs = parse_rigs(["a=resonance:modbus-rtu", "b=servo:a"], copies=2)
    assert [(spec.name, spec.transport) for spec in specs[2:]] == [("a-2", "modbus-rtu"), ("b-2", "a-2")]


def test_a_malformed_flag_shows_the_right_form():
    with pytest.raises(InputError, match="NAME=KIND"):
        parse_rigs(["a="], 1)
    with pytest.raises(InputError, match="SECONDS:COMMAND"):
        parse_schedule(["soon"])
