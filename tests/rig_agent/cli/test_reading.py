"""The files that trip other tools, and the layouts of other people's results."""

import json

import pytest

from fatigue_core import fit, read_results
from fatigue_core.files import parse_results
from planner import Plan, advise


def strengths(path):
    fitted = fit(read_results(path))
    return [fitted.strength(life, share).value for life in (2e6, 5e6) for share in (0.05, 0.5, 0.95)]


@pytest.fixture(scope="module")
def base(awkward):
    return strengths(awkward / "base.csv")


@pytest.mark.parametrize("name", ["amplitudes.csv", "german_sheet.csv"])
def test_another_spelling_of_the_base_file_gives_its_runs(awkward, name):
    results = read_results(awkward / name)
    assert results == read_results(awkward / "base.csv")
    assert (len(results), results[0].stress_range, results[5].cycles) == (19, 280.5, 1_028_926)
    assert results.warnings == ()


@pytest.mark.parametrize("name", ["far_low_runout.csv", "stopped_early.csv"])
def test_a_run_that_tells_nothing_changes_nothing(awkward, base, name):
    assert strengths(awkward / name) == pytest.approx(base, rel=0.01)


def test_one_level_gives_no_slope_and_advice_elsewhere(awkward):
    runs = read_results(awkward / "one_level.csv")
    assert any("no slope" in warning for warning in fit(runs).warnings)
    assert advise(runs, Plan(max_stress_range=320)).next.stress_range != 210


def test_only_runouts_give_advice_higher_up_and_retests(awkward):
    advice = advise(read_results(awkward / "only_runouts.csv"), Plan(max_stress_range=320))
    assert any("Nothing has failed" in warning for warning in advice.warnings)
    assert advice.next.stress_range > 110
    assert advice.retests


@pytest.mark.parametrize(
    ("name", "place"),
    [("run_after_failure.csv", 'row 8: specimen "P02"'), ("negative_cycles.csv", 'row 6, column "cycles"')],
)
def test_a_malformed_file_exits_2_naming_the_place(woehler, awkward, name, place):
    result = woehler("fit", awkward / name)
    assert (result.returncode, result.stdout) == (2, "")
    assert f"{name}, {place}" in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_pasted_text_is_read_from_standard_input(woehler, awkward):
    pasted = (awkward / "base.csv").read_text().replace(",", "\t").replace("stress_range", "Δσ")
    result = woehler("fit", "-", "--model", "basquin", "--json", stdin=pasted)
    assert result.stderr.startswith("Read standard input (UTF-8, tabs): 19 runs of 18 specimens")
    assert json.loads(result.stdout)["counts"]["failures"] == 14


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (
            "Stress (MPa),Thousands of Cycles,Censoring Indicator\n215,61.3,Failed\n130,8000,Censored\n",
            "range",
        ),
        ("Stress S [Mpa],Cycles N [-],Comment\n215.00000,61300,Failure\n130.00000,8000000,RunOut\n", "range"),
        ("specimen,stress_range,cycles,outcome\n001,215,61300,failure\n002,130,8000000,runout\n", None),
    ],
)
def test_layouts_of_public_data_need_at_most_the_kind_of_stress(text, kind):
    results = parse_results(text.encode(), stress=kind)
    assert [(run.stress_range, run.cycles, run.outcome) for run in results] == [
        (215, 61_300, "failure"),
        (130, 8_000_000, "runout"),
    ]
