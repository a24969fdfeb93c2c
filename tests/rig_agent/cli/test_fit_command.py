import json
import shlex

import pytest
from pytest import approx
from typer.testing import CliRunner

from fatigue_core import InputError
from rig_agent.cli.fit import app

STUESSI = "--model stuessi --tensile-strength 579 --fatigue-limit 58.57"


@pytest.fixture
def output(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, flags=""):
        arguments = [str(examples / f"{name}.csv"), *shlex.split(flags)]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    return run


@pytest.fixture
def answer(output):
    return lambda name, flags="": json.loads(output(name, f"{flags} --json"), parse_constant=pytest.fail)


def strengths(document):
    return [row["stress_range"] for row in document["quantiles"]]


def test_the_default_fit_prints_its_json_alone(woehler, examples):
    done = woehler("fit", examples / "s355j2n_retests.csv", "--at", "5e6", "--json")
    document = json.loads(done.stdout)
    released = ["model", "method", "unit", "counts", "parameters", "quantiles", "warnings"]
    assert list(document) == [*released, "families"]
    assert (document["model"], document["method"], document["unit"]) == ("weibull", "bayes", "MPa")
    assert document["counts"] == {"specimens": 51, "failures": 51, "runouts": 13, "retests": 13}
    assert [row["probability"] for row in document["quantiles"]] == [0.05, 0.5, 0.95]
    assert all(row["lower"] < row["stress_range"] < row["upper"] for row in document["quantiles"])
    assert strengths(document)[:2] == approx((239, 247), rel=0.02)
    assert any("damage rule" in warning for warning in document["warnings"])
    assert done.stderr.startswith("Read ")


def test_several_ratios_exit_2_with_the_file_and_the_cure(woehler, examples):
    done = woehler("fit", examples / "st52_stress_ratios.csv", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "st52_stress_ratios.csv: The results hold 4 stress ratios" in done.stderr
    assert "--ratio" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("name", "flags", "expected", "within"),
    [
        ("holmen_concrete", "--at 1e6 --probability 0.05 --probability 0.5", (0.649, 0.676), 0.013),
        (
            "s690ql_butt_30mm",
            "--method pwm --fix B=2.94 --fix C=4.0291 --bootstrap 19",
            (177.46, 192.97, 215.40),
            0.05,
        ),
        ("49mnvs3", "--model basquin --at 5e6", (261.42, 287.36, 315.87), 0.01),
        ("st52_stress_ratios", f"{STUESSI} --ratio -inf --at 1e5 --at 5e6", (359.2, 85.6), 0.1),
    ],
)
def test_the_flags_lead_to_the_published_strengths(answer, name, flags, expected, within):
    assert strengths(answer(name, flags)) == approx(expected, abs=within)


def test_the_text_shows_strengths_lives_and_the_comparison(output):
    flags = "--method pwm --fix B=5.83 --fix endurance_limit=22.05 --at 5e6 --compare --bootstrap 0"
    text = output("s690ql_uit_retests", flags)
    (compared,) = [line.split() for line in text.splitlines() if "86.35" in line]
    assert float(compared[3]) == approx(99.24, abs=0.05)
    assert compared[4:] == ["86.35", "+12.9", "+14.9", "%"]
    assert "Expected life" in text
    assert "Equivalent cycles" in text
    assert "Warning: This fit takes first-run failures only" in text


def test_goodness_of_fit_and_its_figures(answer, output, tmp_path):
    flags = "--model basquin --goodness --bootstrap 39"
    section = answer("s690ql_butt_30mm", f"{flags} --plot line.svg --goodness-plot checks.svg")["goodness"]
    assert (section["replicates"], len(section["tests"]), len(section["points"])) == (39, 2, 30)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["checks.svg", "line.svg"]
    assert "Neither test rejects" in output("s690ql_butt_30mm", flags)


def test_mean_stress_curves_state_their_stresses(answer, tmp_path):
    flags = "--model gumbel --submodel linear --constant mean=200 --ratio -0.5 --at 1e5 --probability 0.5"
    document = answer("42crmo4_mean_stress", f"{flags} --haigh-plot haigh.svg")
    at_ratio, at_mean = document["quantiles"]
    assert at_ratio["stress_min"] / at_ratio["stress_max"] == approx(-0.5)
    assert at_mean["stress_min"] + at_mean["stress_max"] == approx(400)
    assert document["covariance"]["C4"]["C4"] > 0
    assert (tmp_path / "haigh.svg").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--fix B", "is not NAME=VALUE"),
        ("--fix B=0 --fix B=1", "twice"),
        ("--probability 5", "between 0 and 1"),
        ("--at 0", "above zero"),
        ("--plot field.jpg", "no figure format"),
        ("--plot nowhere/field.png", "folder does not exist"),
        ("--plot a.png --goodness-plot a.png", "overwritten"),
        ("--haigh-plot haigh.png", "model of mean stress"),
        ("--model basquin --compare", "Leave out --model"),
        ("--model basquin --constant mean=0", "one stress ratio"),
        ("--model gumbel --constant median=0", "cannot be held constant"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(output, tmp_path, flags, words):
    with pytest.raises(InputError, match=words):
        output("49mnvs3", flags)
    assert not list(tmp_path.iterdir())
