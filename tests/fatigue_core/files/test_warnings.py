"""A file that can be read, but may not mean what it says, is read with a warning."""

import pytest

from fatigue_core import read_results
from tests.fatigue_core.files.samples import CLEAN, HEADING, RUNS, read

RUNOUT = "A,170,10000000,runout"


def beside(heading, first, second):
    return f"{HEADING.strip()},{heading}\n{RUNOUT},{first}\nB,260,412300,failure,{second}\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN + HEADING + "B1,280,96004,failure\n", "broken at row 6"),
        (CLEAN + "# second batch\nB1,280,96004,failure\n", "broken at row 6"),
        (CLEAN + "#B1,280,96004,failure\n", "does not hide row 6"),
        ("Stress amplitudes of series 4\n\n" + CLEAN, "Row 1 speaks of the amplitude"),
        ("S-N data (ksi)\n\n" + CLEAN, "MPa was assumed"),
        (",Predicted,Crack initiation,\n" + CLEAN, '"Predicted" above "stress_range"'),
        (beside("Material", "S355", "S690"), "one series"),
        (beside("Temperature [°C]", "20", "400"), "one series"),
        (beside("Stress ratio A", "0", "1"), "head it stress_ratio"),
        (beside("Count", "4", "1"), "each row counts once"),
        (beside("Note", "", "broke in the grips"), "casts doubt"),
        (beside("Note", "", "not valid"), "casts doubt"),
        (beside("Note", "crack found later", ""), "casts doubt"),
        (beside("Note", "", "retest of A"), "no specimen has a second run"),
        (beside("Retest cycles", "412300", ""), "no specimen has a second run"),
        (beside("Stamp", "7", "7").replace("specimen", "Welder"), "specimen_column"),
        (f"{HEADING}{RUNOUT}\nA retest,260,412300,failure\n", "two specimens"),
        (f"{HEADING}07,170,10000000,runout\n7b,260,412300,failure\n", "two specimens"),
        (f"{HEADING}{RUNOUT}\n{RUNOUT}\n", "stands twice"),
        (CLEAN.replace("412300", "10412300"), "own level alone"),
        (CLEAN.replace("10000000,runout\nA3", "107,runout\nA4"), "shorter than every failure"),
        (HEADING + "A,280,96.4,failure\n", "cycles_scale=1000"),
        ("cycles,stress_range,outcome\n280,96004,failure\n", "above 10,000 MPa"),
    ],
)
def test_a_doubt_is_said(text, words):
    assert [words in warning for warning in read(text).warnings] == [True]


@pytest.mark.parametrize("lives", [("5000000", "5000000"), ("9999990", "96000")])
def test_failures_that_look_like_runouts(lives):
    (warning,) = read("Δσ,N\n200,{}\n190,{}\n".format(*lives), runout_cycles=1e7).warnings
    assert "Check for runouts" in warning


def test_naming_the_stress_column_does_not_hide_several_ratios():
    (warning,) = read(
        "Sa,Sm,N,Result\n150,0,96000,failed\n150,150,46000,failed\n", stress_column="Sa"
    ).warnings
    assert "several ratios" in warning


@pytest.mark.parametrize(
    ("row", "why"),
    [("Total,,11537230,", "total"), ("Mean value,240,512000,", "average"), ("A4,220,,", "no cycles")],
)
def test_totals_and_untested_specimens_are_left_out_with_a_warning(row, why):
    results = read(f"{CLEAN}{row}\n")
    assert results == RUNS
    assert [("row 6" in warning, why in warning) for warning in results.warnings] == [(True, True)]


@pytest.mark.parametrize(
    "text",
    [
        "Constant amplitude tests\n" + CLEAN,
        beside("Note", "no crack", "crack at the weld toe"),
        beside("Note", "", "The run was interrupted."),
        beside("Temperature", "21.5", "23"),
        f"{HEADING}1.11,170,10000000,runout\n11.1,260,412300,failure\nMax,280,96004,failure\n",
    ],
)
def test_a_valid_file_gives_no_warning(text):
    assert read(text).warnings == ()


def test_published_results_give_no_warning(examples):
    warned = {path.name: read_results(path).warnings for path in examples.glob("*_*.csv")}
    assert len(warned) > 5
    assert not any(warned.values())


NAMED = "ID,Δσ,N\nA1,300,96000\nA2,260,412300\nA3,230,1028900\n"
BARE = "Δσ,N\n300,96000\n260,412300\n230,1028900\n"


@pytest.mark.parametrize("label", ["Ø", "Mittelwerte", "Arithmetic mean", "Average of failures", "Stabw."])
def test_an_average_is_left_out_where_no_outcome_is_stated(label):
    assert len(read(f"{NAMED}{label},263.3,512400\n", runout_cycles=1e7)) == 3


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (NAMED + "FAT class,160,2000000\n", 5),
        (NAMED + "50 % survival,210,2000000\n", 5),
        (BARE + "263.3,512400\n", 5),
        (BARE + "790,1537200\n", 5),
        (BARE + "\n160,2000000\n", 6),
        (NAMED.replace("N\n", "N\n1,2,3\n"), 2),
    ],
)
def test_a_row_that_looks_like_no_test_is_named(text, row):
    (warning,) = read(text, runout_cycles=1e7).warnings
    assert f"row {row} was read as a run" in warning


@pytest.mark.parametrize(
    "text", [NAMED + "\nA4,210,2000100\n", NAMED + "Spare,160,>2000000\n", BARE + "263,513517\n"]
)
def test_a_last_run_is_no_stray_row(text):
    assert read(text, runout_cycles=1e7).warnings == ()


@pytest.mark.parametrize(
    ("name", "codec", "warned"),
    [("Образец", "cp1251", 1), ("試験片", "cp932", 1), ("Größe", "cp1252", 0), ("Образец", "utf-8", 0)],
)
def test_a_garbled_name_is_said(name, codec, warned):
    warnings = read(CLEAN.replace("A", name).encode(codec)).warnings
    assert ["UTF-8" in warning for warning in warnings] == [True] * warned
