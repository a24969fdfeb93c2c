import json

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError
from rig_agent.cli.main import app

SMALL = ("--max-stress-range", 320, "--campaigns", 2)


def output(*arguments):
    return CliRunner().invoke(app, ["study", *map(str, arguments)], catch_exceptions=False).stdout


def test_a_study_on_all_cores_gives_a_table_and_a_plot(woehler, tmp_path):
    done = woehler("study", *SMALL, "--strength-guess", 200, "--sizes", "2,4", "--plot", "study.png")
    assert done.returncode == 0, done.stderr
    rows = [line.split()[:2] for line in done.stdout.splitlines() if "±" in line]
    assert rows == [[strategy, size] for strategy in ("adaptive", "fixed", "staircase") for size in "24"]
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")


def test_earlier_results_give_the_material_and_the_frequency_the_days(examples):
    flags = ("--sizes", 3, "--frequency", 50, "--workers", 1, "--json")
    found = json.loads(output(examples / "s690ql_butt_30mm.csv", *SMALL, *flags))
    assert "s690ql_butt_30mm.csv" in found["material"]
    assert len(found["rows"]) == 3
    for row in found["rows"]:
        assert row["machine_days"] == pytest.approx(row["cycles"] / 50 / 86400)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "needs a material"),
        (("--strength-guess", 200, "--sizes", "2.5"), "whole numbers"),
        (("--strength-guess", 200, "--slope", 0), "slope from 1 to 100"),
        (("--strength-guess", 200, "--plot", "study.gif"), "no figure format"),
    ],
)
def test_what_cannot_be_studied_is_refused_at_once(flags, message):
    with pytest.raises(InputError, match=message):
        output(*SMALL, *flags)


def test_a_job_is_quoted_with_a_gain_and_a_related_series(examples):
    flags = ("--related", examples / "s690ql_butt_30mm.csv", "--families", "weibull", "--workers", 1)
    text = " ".join(output(*SMALL, *flags, "--gain", 0.15, "--sizes", 2).split())
    assert "the ratio of the median strength at 2 million cycles" in text
    assert "With the related series, the adaptive strategy shows a gain of 15 %" in text
    assert "Without them, the adaptive strategy" in text
