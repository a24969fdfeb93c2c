import json

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError, read_results
from planner import Pending, Plan, Rig, advise
from rig_agent.actions import AddSpecimens
from rig_agent.agent import start_agent
from rig_agent.cli.main import app
from rig_agent.lab import lab_from

SINGLE_RATIO = {
    "49mnvs3": 600,
    "holmen_concrete": 0.95,
    "s355j2_butt_16mm": 320,
    "s355j2n_retests": 320,
    "s690ql_butt_30mm": 400,
    "s690ql_uit_retests": 300,
}


def output(*arguments):
    return CliRunner().invoke(app, ["next", *map(str, arguments)], catch_exceptions=False).stdout


def sentences(*arguments):
    return " ".join(output(*arguments).split())


@pytest.mark.parametrize(("name", "highest"), SINGLE_RATIO.items())
def test_every_published_file_of_one_ratio_gets_advice(examples, name, highest):
    found = json.loads(output(examples / f"{name}.csv", "--max-stress-range", highest, "--json"))
    assert 0 < found["next"]["stress_range"] <= highest
    assert found["estimate"]["lower"] < found["estimate"]["value"] < found["estimate"]["upper"]
    assert any("damage rule" in warning for warning in found["warnings"]) == (name == "s355j2n_retests")


def test_the_flags_are_the_plans_fields(awkward):
    flags = (
        "--max-stress-range 300 --min-stress-range 150 --levels 160,175 --levels 220 --strength-guess 180 "
        "--target-cycles 5e6 --target-probability 0.1 --runout-cycles 2e7 --specimens 30 --priority time "
        "--early-stop --seed 3 --rig fast=100,50 --rig slow=5 --section-area 100 --ratio 0.1 "
        "--running X=170,1e6@slow --json"
    )
    plan = Plan(
        *(300, 150, [160, 175, 220], 180, 5e6, 0.1, 2e7, 30, "time", True, 3),
        rigs=[Rig("fast", 100, 50), Rig("slow", 5)],
        section_area=100,
        stress_ratio=0.1,
    )
    advice = advise(read_results(awkward / "base.csv"), plan, pending=[Pending("X", 170, 1e6, rig="slow")])
    found = json.loads(output(awkward / "base.csv", *flags.split()))
    assert found["estimate"]["value"] == advice.estimate.value
    assert found["next"]["expected_hours"] == advice.next.expected_hours
    assert [test["specimen"] for test in found["retests"]] == [test.specimen for test in advice.retests]
    assert found["next"]["force_amplitude"] == pytest.approx(advice.next.stress_range * 100 / 2000)
    assert found["target"] == {"cycles": 5e6, "probability": 0.1}


def test_the_text_gives_the_level_the_reason_the_chance_and_each_retest(awkward):
    advice = advise(read_results(awkward / "base.csv"), Plan(300, frequency=80))
    text = sentences(awkward / "base.csv", "--max-stress-range", 300, "--frequency", 80)
    assert f"Next test: a new specimen at {advice.next.stress_range:g} MPa" in text
    assert advice.next.reason in text
    assert all(f"Retest {test.specimen} at {test.stress_range:g} MPa" in text for test in advice.retests)
    assert text.count("Chance of failure") == 1 + len(advice.retests) > 1


def test_without_a_file_it_advises_the_first_test():
    text = sentences("--max-stress-range", 300)
    assert "There are no results yet" in text
    assert "Next test" in text


def test_a_database_brings_its_plan_and_flags_override_it(awkward, tmp_path, woehler):
    (tmp_path / "lab.toml").write_text(
        '[[campaigns]]\nname = "weld"\nmax_stress_range = 290\ntarget_cycles = 5e6\n', encoding="utf-8"
    )
    assert woehler("import", awkward / "base.csv", "lab.toml").returncode == 0
    found = json.loads(output(tmp_path / "lab.db", "--levels", "200", "--json"))
    expected = advise(read_results(awkward / "base.csv"), Plan(290, target_cycles=5e6)).estimate
    assert (found["estimate"]["value"], found["next"]["stress_range"]) == (expected.value, 200)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--max-stress-range is missing"),
        ("--max-stress-range 300 --target-probability 5", "--target-probability is 5.0"),
        ("--max-stress-range 300 --yield-strength 355", "Give --ratio too"),
        ("--max-stress-range 300 --levels 200;240", "--levels 200;240 cannot be read"),
        ("--max-stress-range 300 --rig fast", "--rig fast cannot be read"),
        ("--max-stress-range 300 --running X=200@fast", "rig 'fast', which the plan lacks"),
    ],
)
def test_a_bad_flag_is_named(flags, message):
    with pytest.raises(InputError, match=message):
        output(*flags.split())


def test_several_ratios_exit_2_until_one_is_chosen(examples, woehler):
    arguments = ("next", examples / "st52_stress_ratios.csv", "--max-stress-range", 300)
    refused = woehler(*arguments)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "st52_stress_ratios.csv: The results hold 4 stress ratios" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert "Next test" in output(*arguments[1:], "--ratio", 0)


async def test_the_forces_for_a_new_specimen_are_those_on_its_own_section(tmp_path):
    campaign = {"name": "weld", "max_stress_range": 300, "stress_ratio": 0.1, "section_area": 100}
    lab = lab_from({"campaigns": [campaign]}, tmp_path / "lab.toml")
    async with start_agent(lab, page=False, publish=False, advise=advise) as agent:
        await agent.perform(AddSpecimens(names=("Thin",), area=40))
    found = json.loads(output(lab.database, "--levels", "200", "--json"))
    assert found["next"]["force_amplitude"] == pytest.approx(40 * 200 / 2000)
