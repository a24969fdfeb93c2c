"""`woehler service`. No test installs one."""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError
from rig_agent.cli import log_file
from rig_agent.cli.main import app
from rig_agent.service import systemd, windows_task
from rig_agent.service.definition import ServiceDefinition

LAB = """
rigs = [{ name = "one", profile = "manual", frequency = 30 }]
campaigns = [{ name = "steel", max_stress_range = 400 }]
"""
ON_WINDOWS = ServiceDefinition(
    "woehler-lab",
    "woehler agent <lab>",
    r"C:\Program Files\R&D\python.exe",
    ("run", r"C:\Prüfung 50% & 90%\lab.toml", "C:\\my logs\\"),
    r"C:\Prüfung 50% & 90%",
    r"HALL\night shift",
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "Prüfung 5%h ${HOME} it's"
    folder.mkdir()
    (folder / "lab.toml").write_text(LAB, encoding="utf-8")
    monkeypatch.chdir(folder)
    return folder


def service(*words):
    result = CliRunner().invoke(app, ["service", *words])
    if isinstance(result.exception, InputError):
        raise result.exception
    return result


def settings(unit):
    return dict(re.findall(r"^(\w+)=(.*)", unit.read_text(encoding="utf-8"), re.MULTILINE))


def as_systemd_reads(line):
    """By systemd.service(5): quotes as in C, then %% and $$. A single one of either would be replaced."""
    assert not re.search(r"[%$]", re.sub(r"%%|\$\$", "", line))
    return [word.replace("%%", "%").replace("$$", "$") for word in shlex.split(line)]


def element(task, name):
    return task.find(f".//{{*}}{name}").text


@pytest.mark.posix("systemd's paths")
def test_the_unit_runs_this_python_on_this_lab_from_anywhere(folder, monkeypatch):
    monkeypatch.setenv("WOEHLER_MQTT_PASSWORD", "s3cret")
    done = service("lab.toml", "--db", "other.db", "--user", "lab", "--port", "8200")
    unit = settings(folder / "woehler-lab.service")
    command = as_systemd_reads(unit["ExecStart"])
    assert command[0] == sys.executable
    assert command[-4:] == ["run", str(folder / "lab.toml"), f"--db={folder / 'other.db'}", "--port=8200"]
    assert (unit["User"], unit["Restart"], unit["StartLimitIntervalSec"]) == ("lab", "always", "0")
    assert unit["WorkingDirectory"] == f"{folder}/".replace("%", "%%")
    checked = subprocess.run([*command, "--check"], cwd="/", capture_output=True, text=True)
    assert f"with the database {folder / 'other.db'}" in checked.stdout, checked.stderr
    assert "WOEHLER_MQTT_PASSWORD" in done.stdout and "systemctl enable --now woehler-lab" in done.stdout
    assert "s3cret" not in done.output + str(unit)


@pytest.mark.posix("systemd")
def test_systemd_finds_no_fault_in_a_unit_with_awkward_paths(folder, tmp_path, monkeypatch, program):
    python = tmp_path / "my 100% $env" / "python"
    python.parent.mkdir()
    python.symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(python))
    done = service("lab.toml", "--db", 'a "b" \\ ;.db', "-o", str(tmp_path), "--user", "root")
    assert "another user with --user" in done.stdout
    command = [program("systemd-analyze"), "verify", "--man=no", tmp_path / "woehler-lab.service"]
    verified = subprocess.run(command, capture_output=True, text=True)
    assert verified.returncode == 0 and "woehler-lab" not in verified.stderr, verified.stderr


def test_the_task_never_ends_by_itself_and_starts_again(folder):
    done = service("run", "lab.toml", "--system", "windows", "--service-name", "hall")
    task = ElementTree.parse(folder / "hall.xml")
    expected = {
        "ExecutionTimeLimit": "PT0S",
        "DisallowStartIfOnBatteries": "false",
        "StopIfGoingOnBatteries": "false",
        "MultipleInstancesPolicy": "IgnoreNew",
        "Repetition/{*}Interval": "PT1M",
        "BootTrigger/{*}Enabled": "true",
        "Command": f'"{sys.executable}"',
        "WorkingDirectory": str(folder),
    }
    assert {name: element(task, name) for name in expected} == expected
    assert element(task, "Arguments").endswith(f'run "{folder / "lab.toml"}"')
    assert "schtasks /Create /F /TN hall" in done.stdout and "it''s" in done.stdout
    assert "port under [web]" in done.stderr


@pytest.mark.posix("systemd's paths")
def test_a_relay_keeps_its_command_line_and_its_folder(folder, monkeypatch):
    monkeypatch.setenv("HALL_SECRET", "s3cret")
    broker = "mqtt://servo@127.0.0.1:1?password_env=HALL_SECRET"
    relay = ["relay", "--profile", "mts-dat", "--broker", broker, "--name", "servo-1", "my logs/*.dat"]
    done = service(*relay, "--system", "systemd", "--user", "lab")
    unit = settings(folder / "woehler-relay-servo-1.service")
    assert as_systemd_reads(unit["ExecStart"])[4:] == relay
    assert unit["WorkingDirectory"] == f"{folder}/".replace("%", "%%")
    assert "HALL_SECRET" in done.stdout and "s3cret" not in done.output + str(unit)
    for more, words in (
        (["--replace"], "every start"),
        (["--profile", "mts"], "mts"),
        (["--broker", "server"], "mqtt://HOST"),
        (["--broker", "mqtt://servo:s3cret@127.0.0.1:1"], "holds a password"),
        (["--broker=mqtt://servo:s3cret@127.0.0.1:1"], "holds a password"),
    ):
        with pytest.raises(InputError, match=words):
            service(*relay, *more, "-o", "refused")
    assert not (folder / "refused").exists()


def test_the_task_quotes_as_windows_reads(tmp_path):
    task = ElementTree.fromstring(windows_task.service_file(ON_WINDOWS, tmp_path).content)
    assert element(task, "Command") == r'"C:\Program Files\R&D\python.exe"'
    assert element(task, "Arguments") == (
        r'-P -m rig_agent --log-file "C:\Prüfung 50% & 90%\woehler-lab.log" '
        r'run "C:\Prüfung 50% & 90%\lab.toml" "C:\my logs\\"'
    )


if os.name == "nt":  # only Windows can start this command line

    def test_the_tasks_command_line_runs(folder):
        service("lab.toml")
        task = ElementTree.parse(folder / "woehler-lab.xml")
        line = os.path.expandvars(element(task, "Command")) + f" {element(task, 'Arguments')} --check"
        subprocess.run(line, cwd=element(task, "WorkingDirectory"), check=True)
        assert str(folder / "lab.db") in (folder / "woehler-lab.log").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("write", "changes", "words"),
    [
        (windows_task.task, {"folder": r"C:\50%\%path%"}, "would replace %path%"),
        (systemd.unit, {"python": "/it's/python"}, "another folder"),
        (systemd.unit, {"python": "/bin/python"}, "not the name of a user"),
        (systemd.unit, {"folder": "/lab\nUser=root"}, "line break"),
        (systemd.unit, {"name": "../lab"}, "cannot name a service"),
        (systemd.unit, {"arguments": ("--broker=mqtt://lab:s3cret@hall",)}, "holds a password"),
    ],
)
def test_what_a_file_cannot_hold_is_refused(write, changes, words):
    with pytest.raises(InputError, match=words) as refusal:
        write(replace(ON_WINDOWS, **changes))
    assert "s3cret" not in str(refusal.value)


def test_a_mistake_shows_at_once_and_an_edited_file_is_kept(folder):
    assert "No such option" in service("lab.toml", "--prot", "8200").stderr
    for words, message in ((["other.toml"], "other.toml"), (["lab.toml", "--check"], "at once")):
        with pytest.raises(InputError, match=message):
            service(*words)
    assert os.listdir(folder) == ["lab.toml"]
    assert [service("lab.toml", "-o", "mine").exit_code for _ in range(2)] == [0, 0]
    (folder / "mine").write_bytes(b"edited")
    with pytest.raises(InputError, match="left as it is"):
        service("lab.toml", "-o", "mine")
    assert (folder / "mine").read_bytes() == b"edited"


def test_a_log_file_takes_output_and_errors_and_is_begun_anew_when_long(woehler, tmp_path):
    log = tmp_path / "agent.log"
    with log.open("wb") as file:
        file.truncate(log_file.MAX_BYTES + 1)
    runs = [woehler("--log-file", log, "init", "σ.toml") for _ in range(2)]
    assert [(run.returncode, run.stdout, run.stderr) for run in runs] == [(0, "", ""), (2, "", "")]
    wrote, refused = log.read_text(encoding="utf-8").splitlines()
    assert wrote.startswith("Wrote σ.toml") and refused.startswith("Error: σ.toml exists")
    assert (tmp_path / "agent.log.old").stat().st_size > log_file.MAX_BYTES
