import json
import shlex
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from fatigue_core import InputError
from rig_agent.cli.damage import app

CONCRETE = "--fix B=-20.7843 --fix C=-1.10607 --fix a=17.5225 --fix b=2.42772 --fix c=3.40031"
WELD = "--fix B=2.94 --fix endurance_limit=56.21 --fix a=12.83 --fix b=1.68 --fix c=2.3"


@pytest.fixture
def output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("blocks.csv").write_text("stress_range,cycles\n0.70,20\n0.75,20\n0.80,10\n0.85,5\n0.90,5\n")
    Path("history.csv").write_text("stress (MPa)\n0\n200\n150\n180\n0\n")
    return lambda flags: CliRunner().invoke(app, shlex.split(flags), catch_exceptions=False).stdout


@pytest.fixture
def answer(output):
    return lambda flags: json.loads(output(f"{flags} --json"), parse_constant=pytest.fail)


def test_the_published_programme_as_json_and_as_text(answer, output):
    flags = f"--blocks blocks.csv {CONCRETE} --start-damage 18 --shuffle 20"
    document = answer(flags)
    chances = [block["probability"] for block in document["blocks"]]
    assert chances == approx((0.035, 0.481, 0.919, 0.997, 1), abs=6e-4)
    assert document["shuffled"]["orders"] == 20
    text = output(flags)
    assert ["0.75", "20", "19.667", "48.1", "%"] in [line.split() for line in text.splitlines()]
    assert "Miner's sum" in text


def test_a_history_gives_its_passes_its_matrix_and_its_filtered_sequence(answer):
    document = answer(f"--history history.csv {WELD} --filtered big.csv --matrix all.csv --matrix-classes 2")
    # The 30 MPa cycle is harmless, and the median life at 200 MPa is exp(2.94 + 14.2625/1.26922).
    assert document["repetitions"][1]["passes"] == approx(1.4354e6, rel=2e-3)
    assert document["load"]["filtered_cycles"] == 1
    assert Path("big.csv").read_text().split("\n") == ["stress (MPa)", "0.0", "200.0", "0.0", ""]
    assert Path("all.csv").read_text().splitlines()[1:] == ["50,0,1", "150,0,1"]
    assert answer(f"--history big.csv {WELD}")["repetitions"] == document["repetitions"]


def test_a_load_is_scaled_into_stress(answer):
    assert answer(f"--history history.csv {WELD} --load-scale 1.5")["load"]["largest_range"] == 300


def test_a_flat_signal_on_standard_input_is_zero_damage(woehler, examples):
    done = woehler("damage", examples / "s690ql_butt_30mm.csv", "--history", "-", "--json", stdin="5\n5\n5\n")
    document = json.loads(done.stdout)
    assert (document["probability"], document["miner_sum"], document["damage"]) == (0, 0, 0)
    assert [row["passes"] for row in document["repetitions"]] == [None] * 3


def test_the_mean_stress_field_is_fitted_and_applied(answer, examples):
    Path("between.csv").write_text("stress_min,stress_max,cycles\n0,140,400000\n")
    results = shlex.quote(str(examples / "st52_stress_ratios.csv"))
    document = answer(f"{results} --model gumbel --submodel linear --blocks between.csv")
    # Three of the six specimens at this level had failed by then.
    assert 0.2 < document["probability"] < 0.8


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (WELD, "either as --blocks"),
        ("--blocks blocks.csv", "Give a results file"),
        (f"--blocks blocks.csv {WELD} --matrix m.csv", "rainflow"),
        (f"--blocks blocks.csv {WELD} --repeat 1.5", "whole number"),
        (f"--history history.csv {WELD} --shuffle 5", "only a block programme"),
        (f"--history history.csv {WELD} --filtered history.csv", "overwritten"),
        (f"--history history.csv {WELD} --filtered a.csv --matrix nowhere/m.csv", "folder does not exist"),
        (f"--history history.csv {WELD} --unit ksi", "is in MPa"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(output, tmp_path, flags, words):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=words):
        output(flags)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_class_needs_no_results(answer, output):
    Path("two.csv").write_text("stress_range,cycles\n100,1e5\n40,2e6\n")
    assert answer("--curve eurocode-3:71 --blocks two.csv")["miner_sum"] == approx(0.24424, rel=5e-5)
    text = " ".join(output("--curve eurocode-3:71 --blocks two.csv").split())
    assert "below 52.31 MPa (5,000,000 cycles), slope 5" in text
    flags = "--curve iiw:90 --history history.csv --mean-stress"
    assert answer(f"{flags} goodman --tensile-strength 500") == answer(f"{flags} goodman:500")
    with pytest.raises(InputError, match="takes the place of a fit"):
        output("blocks.csv --curve iiw:90 --blocks two.csv")
