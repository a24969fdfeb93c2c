import re
from pathlib import Path

import pytest

from fatigue_core import InputError
from planner import Rig
from rig_agent.lab import load_lab
from rig_agent.lab.summary import summary
from rig_agent.lab.tables import CampaignTable, LabFile, RigTable
from rig_agent.supervisor import Criteria

ROOT = Path(__file__).parents[3]
LAB = """
[[campaigns]]
name = "Schweißnähte"
max_stress_range = 320
stress_ratio = 0.1
diameter = 8
runout_cycles = 5e6

[[rigs]]
name = "left"
profile = "sim-modbus"
url = "tcp://192.0.2.1:502"
frequency = 105
max_force = 100
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "hall.toml").write_bytes(text.encode(encoding))
        return load_lab(tmp_path / "hall.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_lab_file_as_notepad_saves_it(load, tmp_path, encoding):
    lab = load(LAB.replace("\n", "\r\n"), encoding)
    plan = lab.campaigns["Schweißnähte"].plan
    assert (lab.name, lab.database) == ("hall", tmp_path / "hall.db")
    assert (plan.runout_cycles, plan.rigs) == (5e6, (Rig("left", 105, 100),))
    assert plan.section_area == pytest.approx(50.2655, abs=1e-4)
    assert not lab.rigs["left"].keys.control


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_stress_range", "max_stress_rnage", r"campaigns\[1\].max_stress_rnage .* max_stress_range\?"),
        ("max_stress_range = 320", "", r"campaigns\[1\].max_stress_range is missing"),
        ("= 320", "= -320", r"campaigns\[1\] .*max_stress_range is -320"),
        ("= 320", "= nan", "max_stress_range is nan"),
        ("= 320", "= true", "max_stress_range: It is true"),
        ("= 320", "= 320 MPa", "line 4.*without its unit"),
        ("= 0.1", "= 0,1", "line 5.*decimal point"),
        ("= 0.1", "= 1", "stress_ratio is 1"),
        ("diameter = 8", "diameter = 8\nsection_area = 50", "Both diameter and section_area"),
        ("diameter = 8", 'diameter = 8\nunit = "kN"', "unit is kN"),
        ("diameter = 8", 'rigs = ["lefft"]', r"Did you mean left\?"),
        ("diameter = 8", 'priority = "speed"', "priority"),
        ("diameter = 8", "criteria.frequency_drop = 5", "frequency_drop.*0.05 for 5 %"),
        ("[[rigs]]", "[rigs]", "double brackets"),
        ("sim-modbus", "sim-modbuss", r"rigs\[1\] \(left\).*Did you mean sim-modbus\?"),
        ("sim-modbus", "absent.toml", r"rigs\[1\].*absent.toml"),
        ("sim-modbus", "manual", "Remove url"),
        ("tcp://192.0.2.1:502", "192.0.2.1", r"rigs\[1\].*tcp://HOST:PORT"),
        ('url = "tcp://192.0.2.1:502"', "", "url is missing"),
        ("max_force = 100", "control = true", "max_force"),
        ("max_force = 100", 'control = "no"', "control.*true or false"),
        ("max_force = 100", "max_force = 100\ncontrol = true\nunattended = true", "Only a simulated machine"),
        ("max_force = 100", "max_frequency = 50", "max_frequency is below"),
        ("max_force = 100", LAB[LAB.index("[[rigs]]") :], r"rigs\[2\].*same name"),
        ("max_force = 100", LAB[LAB.index("[[rigs]]") :].replace("left", "right"), "the same machine"),
        ("max_force = 100", '[mqtt]\nbroker = "mqtt://me:secret@host"', "mqtt.*environment"),
    ],
)
def test_a_fault_is_named_with_its_place_and_cure(load, old, new, message):
    with pytest.raises(InputError, match=f"hall.toml.*{message}") as refusal:
        load(LAB.replace(old, new))
    assert "secret" not in str(refusal.value)


def test_control_needs_a_profile_that_commands_and_a_section(load):
    with pytest.raises(InputError, match="can only read"):
        load(LAB.replace("sim-modbus", "instron-ascii") + "control = true")
    with pytest.raises(InputError, match="diameter or section_area"):
        load(LAB.replace("diameter = 8", "") + "control = true")


def test_a_criterion_that_the_machine_cannot_show_is_refused(load):
    with pytest.raises(InputError, match="stiffness, which profile instron-ascii does not tell"):
        load(LAB.replace("sim-modbus", "instron-ascii") + "criteria.stiffness_drop = 0.1")


def test_the_summary_says_what_counts_as_a_failure(load):
    text = summary(load(LAB + "criteria.frequency_drop = 0.02"))
    assert "read-only" in text and "the machine's trip or a frequency drop of 2 %" in text


def test_the_template_works_as_it_is_and_with_its_comments_taken_away(load, tmp_path):
    starter = (ROOT / "rig_agent" / "lab" / "starter.toml").read_text(encoding="utf-8")
    assert list(load(starter).rigs) == ["manual"]
    (tmp_path / "resonance.toml").write_text('extends = "sim-modbus"')
    opened = re.sub(r"(?m)^# (?=\[|[\w.]+ = )", "", starter)
    assert list(load(opened).rigs) == ["manual", "resonance", "servo"]


def test_the_examples_load():
    labs = [path for path in (ROOT / "config").glob("*.toml") if "[[campaigns]]" in path.read_text("utf-8")]
    assert len(labs) >= 3 and all(load_lab(path).campaigns for path in labs)


@pytest.mark.parametrize(
    ("page", "table"),
    [("lab-file", LabFile), ("lab-file", CampaignTable), ("lab-file", RigTable), ("judging", Criteria)],
)
def test_every_key_is_documented(page, table):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    assert [key for key in table.model_fields if not re.search(rf"`\[*{key}\]*`", text)] == []
