"""`woehler compare`, and its report."""

import ast
import html
import json
import re
import shlex
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError, Results, Run, compare_series, read_results
from fatigue_core.files import results_csv
from rig_agent.cli.main import app
from rig_agent.report.comparison import compose_comparison
from rig_agent.report.document import Picture
from rig_agent.report.translation import read_catalogue, sentences
from tests.conftest import ROOT
from tests.fatigue_core.test_compare_series import QUICK, line, scaled
from tests.rig_agent.report.source_texts import texts_in
from tests.rig_agent.report.test_translation import fixed_parts


def woehler(command):
    return CliRunner().invoke(app, shlex.split(command), catch_exceptions=False).stdout


def compared(arguments):
    return json.loads(woehler(f"compare {arguments} --families weibull --json"))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, runs in {"welded": line(1), "peened": line(2, 125), "thin": line(3)[:2]}.items():
        (tmp_path / f"{name}.csv").write_text(results_csv(runs, "MPa"))


def test_files_give_the_library_s_json_in_the_measure_asked_for():
    found = compared("welded.csv peened.csv thin.csv --at 1e6 --at 3e5 --measure amplitude")
    series = [read_results(f"{name}.csv") for name in ("welded", "peened", "thin")]
    assert found == compare_series(series, [1e6, 3e5], measure="amplitude", **QUICK).to_dict()
    assert [(one["series"], one["reference"]) for one in found["ratios"]] == [("peened", "welded")] * 2
    strength = found["series"][0]["strengths"][0]
    assert strength["stress_amplitude"] == strength["stress_range"] / 2
    assert "Series “thin” has 2 failures, and a comparison needs 3. It is left out." in found["warnings"]


def test_campaigns_are_compared_as_their_files_are(tmp_path):
    tables = (f'[[campaigns]]\nname = "{name}"\nmax_stress_range = 400\n' for name in ("welded", "peened"))
    (tmp_path / "lab.toml").write_text('database = "lab.db"\n' + "".join(tables))
    for name in ("welded", "peened"):
        woehler(f"import {name}.csv lab.toml --campaign {name}")
    expected = compared("peened.csv welded.csv --at 1e6")["ratios"]
    for chosen in ("--campaign peened --campaign welded", "peened welded", "--reference peened"):
        assert compared(f"lab.db {chosen} --at 1e6")["ratios"] == expected
    assert compared("peened.csv lab.toml --campaign welded --at 1e6")["ratios"] == expected
    with pytest.raises(InputError, match="Choose among: welded, peened"):
        compared("lab.db --campaign welded --campaign other")
    with pytest.raises(InputError, match="Leave out --where"):
        compared("lab.db --where a=1")


def test_a_file_is_split_by_a_column_or_by_its_ratios(examples, tmp_path):
    file = examples / "st52_stress_ratios.csv"
    found = compared(f"'{file}' --series stress_ratio --where stress_ratio=0 --where stress_ratio=-1")
    (usual,), (ratio,) = found["mean_stress_sensitivity"], found["ratios"]
    assert (ratio["series"], ratio["reference"]) == ("-1", "0")
    assert usual["value"] == pytest.approx(ratio["value"] - 1)
    assert any("Choose other lives with --at." in warning for warning in found["warnings"])
    text = woehler(f"compare '{file}' --reference=-1 --families weibull --haigh-plot haigh.svg")
    assert "stronger than “R = −1”" in " ".join(text.split()) and "R = −1 to R = 0 (the usual M)" in text
    assert (tmp_path / "haigh.svg").stat().st_size


def test_an_unreadable_series_is_refused_so_that_the_reference_cannot_change(examples, tmp_path):
    (tmp_path / "a.csv").write_text((examples / "st52_stress_ratios.csv").read_text().replace("94700", "n/a"))
    with pytest.raises(InputError, match=r"row 2.*--where leaves rows out"):
        compared("a.csv --series stress_ratio")


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("welded.csv", "split a file by a column with --series"),
        ("thin.csv welded.csv peened.csv", "“thin” has 2 failures"),
        ("welded.csv peened.csv --campaign a", "Leave out --campaign"),
        ("welded.csv peened.csv --name a", "one name of its own"),
        ("welded.csv peened.csv --reference a", "one of: welded, peened"),
        ("welded.csv peened.csv --at 0", "Give a number above zero"),
        ("welded.csv peened.csv --at 2e16", "Choose a nearer one with --at"),
        ("welded.csv peened.csv --plot welded.csv", "would be overwritten"),
        ("welded.csv peened.csv -o report.doc", "End the name with .html or .pdf"),
        ("welded.csv peened.csv --plot a.svg --haigh-plot b.svg", "two or more known stress ratios"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_file(arguments, cure, tmp_path):
    with pytest.raises(InputError, match=re.escape(cure)):
        compared(arguments)
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv"}


def test_the_report_keeps_names_as_text_and_its_command_repeats_it(tmp_path):
    names = "--name '<b>1,250.5</b>' --name '$\\peened$. Failure'"
    first = compared(f"welded.csv peened.csv {names} --seed 3 -o a.html -o a.pdf --plot a.svg")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert first["sentence"] in html.unescape(page) and "<b>1," not in page
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    command = html.unescape(re.search(r"woehler (compare .*) -o comparison.pdf", page)[1])
    assert json.loads(woehler(f"{command} --json")) == first


def test_a_german_report_is_german_throughout_but_for_the_names():
    flat = line(2, 120, slope=8, ratio=0.1, levels=(1.0, 1.14, 1.3, 1.48))
    flat += [Run("R", 90, 5e6, "runout", 0.1), Run("R", 170, 1e5, "failure", 0.1)]
    in_ksi = Results(tuple(scaled(line(3, ratio=-1, levels=(1.3,), each=4), 1 / 6.9)), "ksi")
    series = {"Failure. 1,250.5": line(1, ratio=0), "a“b”": flat, "c": in_ksi, "d": line(1), "e": line(4)[:1]}
    found = compare_series(series, [2e6, 1e5], 0.05, loads={"c": "axial"}, **QUICK)
    assert {"no_slope", "curves_cross", "shared_results"} <= {notice.code for notice in found.warnings}
    document = compose_comparison(found, "de", arguments=["a.csv"])
    assert document.untranslated == ()
    assert "über „Failure. 1,250.5“ (90-%-Intervall: " in document.blocks[0].text
    curves, haigh = (block.figure for block in document.blocks if isinstance(block, Picture))
    assert curves.legends[0].get_texts()[0].get_text() == "Failure. 1,250.5"
    assert haigh.axes[0].get_xlabel() == "Mittelspannung (MPa)"
    pair = replace(found, series=found.series[:2], ratios=found.ratios[::3], haigh=())
    assert compose_comparison(pair, "de").untranslated == ()


def test_every_warning_of_a_comparison_has_its_german():
    keys = "\n".join(read_catalogue("de")).lower()
    files = [*ROOT.glob("fatigue_core/comparison/*.py"), ROOT / "rig_agent/store/compared_campaigns.py"]
    texts = [text for path in files for text in texts_in(ast.parse(path.read_text(encoding="utf-8")))]
    parts = [
        part.strip(" “”")
        for text in texts
        for sentence in sentences(text.strip())
        if "\0" not in sentence
        for phrase in re.split(r"[(:]", sentence)
        for part in fixed_parts(phrase)
    ]
    assert [part for part in parts if part.lower() not in keys] == []
