"""Several series in one file: noticing them, choosing rows, and splitting."""

import numpy as np
import pytest

from fatigue_core import InputError, read_results, read_series
from fatigue_core.files import parse_series
from tests.fatigue_core.files.samples import CELLS, RUNS, read, refusal, workbook

MIXED = """Alloy;T;ID;Δσ;N;Result
S355;20;1;300;96000;failed
S355;20,0;2;200;5000000;runout
s355;400;3;250;41000;failed
S690;20;1;400;88000;failed
Ti64;20;1;n/a;?;see report
Stresses in ksi
"""


def stresses(results):
    return [run.stress_range for run in results]


def simulated(seed, factor, label):
    """24 failures on a curve with a knee; every other one lives `factor` times as long."""
    random = np.random.default_rng(seed)
    lines = ["x,Δσ,N,Result"]
    for row in range(24):
        stress = (400, 330, 270, 230, 210, 200)[row // 4]
        life = 3e8 / (stress - 185) ** 1.7 * 10 ** random.normal(0, 0.15) * factor ** (row % 2)
        lines.append(f"{label(row, stress, life)},{stress},{life:.0f},failed")
    return [warning for warning in read("\n".join(lines)).warnings if warning.code == "several_series"]


def test_a_numbered_series_is_noticed_and_can_be_split(awkward):
    file = awkward / "series_by_number.csv"
    (warning,) = read_results(file).warnings
    assert '"curve_no" holds 2 series' in warning
    assert [(one.name, one.values) for one in warning.options] == [
        ("series", ("curve_no",)),
        ("where", (["curve_no=1"],)),
    ]
    series = read_series(file, "curve_no")
    assert {name: stresses(results)[0] for name, results in series.items()} == {"1": 400, "2": 200}
    assert series["2"] == read_results(file, where=["curve_no=2"])
    assert list(read_series(file)) == ["series_by_number"]


def test_a_column_is_noticed_by_its_effect():
    assert all(simulated(seed, 3, lambda row, *_: row % 2) for seed in range(10))


@pytest.mark.parametrize(
    "label",
    [
        lambda row, stress, life: row % 2,
        lambda row, stress, life: stress / 20,
        lambda row, stress, life: 30 if stress > 250 else 100,
        lambda row, stress, life: "HCF" if life > 3e5 else "LCF",
        lambda row, stress, life: round(life / 1e6),
    ],
)
def test_a_column_without_an_effect_of_its_own_is_not(label):
    assert not any(simulated(seed, 1, label) for seed in range(10))


@pytest.mark.parametrize(
    ("where", "found"),
    [
        (["alloy = s355"], [300, 200, 250]),
        (["Alloy=S355", "T=20"], [300, 200]),
        ({"Alloy": ["S355", "S690"], "T": 400}, [250]),
        (["Alloy!=Ti64", "Alloy!=S355"], [400]),
        (["1=S355", "N>=96000"], [300, 200]),
    ],
)
def test_rows_that_are_not_chosen_are_not_judged(where, found):
    results = read(MIXED, where=where)
    assert (stresses(results), results.unit) == (found, "ksi")


@pytest.mark.parametrize(
    ("where", "words"),
    [
        (["Alloy=S355", "Alloy=S960"], 'no row has "Alloy" = "S960"'),
        (["Alloy=S690", "T=400"], 'one of "20"'),
        (["Colour=red"], "The columns are"),
        (["S355"], "Material=S355"),
        (["T>warm"], "no number"),
    ],
)
def test_a_choice_that_finds_nothing_says_what_there_is(where, words):
    assert words in refusal(MIXED, where=where)


def test_a_series_that_cannot_be_read_is_never_lost_unnoticed():
    with pytest.raises(InputError, match=r'row 6.*Series "Ti64" cannot be read'):
        parse_series(MIXED.encode(), series="Alloy")
    lost = []
    found = parse_series(MIXED.encode(), series=["Alloy", "T"], on_error=lambda name, _: lost.append(name))
    assert (list(found), lost) == (["S355, 20", "S355, 400", "S690, 20"], ["Ti64, 20"])


def test_a_number_with_two_meanings_never_decides_which_rows_are_read():
    text = "Δσ;N;Result\n300;96.004;failed\n400;800;failed\n"
    assert "can mean" in refusal(text, where=["N>1000"])
    assert stresses(read(text, where=["N>1000"], decimal="comma")) == [300]


def test_a_reader_of_one_series_says_how_to_choose():
    assert 'Choose it with where=["Alloy=S355"]' in refusal(MIXED, series="Alloy")
    assert stresses(read(MIXED, series="Alloy", where=["Alloy=S690"])) == [400]


def test_a_name_at_the_top_of_a_block_holds_for_the_block():
    text = "Lot,Δσ,N\nA,300,>1e7\n,290,>1e7\n,280,>1e7\nB,200,>1e7\n,190,>1e7\n,180,>1e7\n"
    assert stresses(parse_series(text.encode(), series="Lot")["A"]) == [300, 290, 280]
    assert stresses(read(text, where=["Lot=B"])) == [200, 190, 180]
    assert len(read(text, where=["Lot!=B"])) == 5


def test_each_sheet_can_be_a_series():
    data = workbook(Notes=[["Tested in air"]], Air=CELLS, Water=CELLS[:2])
    assert parse_series(data, series="sheet") == {"Air": RUNS, "Water": RUNS[:1]}
    assert 'Choose it with sheet="Air"' in refusal(data, series="sheet")
