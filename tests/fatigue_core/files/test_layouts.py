"""Tables among other things, and the way through where guessing fails."""

import json

import pytest

from fatigue_core import InputError, read_results
from fatigue_core.files import load_hints, save_hints
from fatigue_core.files.preview import preview_table
from tests.fatigue_core.files.samples import CELLS, CLEAN, HEADING, RUNS, read, refusal, workbook

BODY = CLEAN.removeprefix(HEADING)


def numbers(results):
    return [(run.stress_range, run.cycles, run.outcome[0]) for run in results]


@pytest.mark.parametrize(
    ("name", "count", "first", "runouts"),
    [
        ("comment_heading.txt", 5, (310, 84_000, "f"), 1),
        ("unit_row_with_limit.csv", 4, (420, 2_000_000, "r"), 1),
        ("number_beside_heading.csv", 3, (400, 52_000, "f"), 0),
        ("niobium.csv", 3, (500, 40_000, "f"), 0),
    ],
)
def test_awkward_layouts_read_without_a_hint(awkward, name, count, first, runouts):
    results = read_results(awkward / name)
    assert (len(results), numbers(results)[0], results.warnings) == (count, first, ())
    assert sum(not run.failed for run in results) == runouts


def test_odd_rows_at_another_ratio_do_not_matter(awkward):
    file = awkward / "compression_magnitude.csv"
    assert [run.stress_range for run in read_results(file, ratio=0.1)] == [270, 234, 207, 180]
    with pytest.raises(InputError, match=r"row 6.*compressive magnitude.*write -28\."):
        read_results(file, ratio=10)


def test_equal_round_failures_below_the_runouts(awkward):
    (warning,) = read_results(awkward / "two_stop_counts.csv", runout_cycles=1e7).warnings
    assert "4 runs (rows 7, 8, 9, 10) as failed at exactly 2,000,000" in warning


@pytest.mark.parametrize(
    ("lives", "warned"),
    [
        ([61_234, 2_000_013, 2_000_040, 3_412_345], True),
        ([61_234, 500_000, 500_000, 500_000, 3_412_345], True),
        ([61_000, 240_000, 240_000, 1_200_000, 1_200_000, 3_400_000], False),
    ],
)
def test_ties_are_distinguished_from_coarse_rounding(lives, warned):
    text = "Δσ,N\n" + "".join(f"{400 - 20 * row},{life}\n" for row, life in enumerate(lives))
    assert bool(read(text, runout_cycles=1e7).warnings) == warned


def beside(*side):
    main = [*CLEAN.splitlines(), *[",,,"] * 9]
    return "".join(f"{left},,{right}\n" for left, right in zip(main, side, strict=False))


@pytest.mark.parametrize(
    "text",
    [
        "% Welds, lot 4\n% specimen; stress_range; cycles; outcome\n" + BODY.replace(",", " "),
        "# Welds\n# specimen Δσ [MPa] N outcome\n" + BODY.replace(",", "\t"),
        "# Welds\n# specimen Δσ N outcome\n# - MPa - -\n" + BODY.replace(",", " "),
        HEADING + ",[MPa],1000000,\n" + BODY,
        HEADING + "No.,MPa,5000000,failed or runout\n" + BODY,
        beside("x,y", *(f"{row},{2 * row}" for row in range(9))),
        beside("Slope,5.2", "Mean,240", "", "", ""),
        beside("Stress,Probability", *(f"{row}00,0.{row}" for row in range(1, 9))),
        "".join(
            f"{line},{more}\n"
            for line, more in zip(CLEAN.splitlines(), ["Sr,Nb", *["0.1,0.03"] * 4], strict=True)
        ),
    ],
)
def test_what_surrounds_a_table_does_not_change_it(text):
    assert (read(text), read(text).warnings) == (RUNS, ())


def test_outcomes_after_an_empty_column_are_no_side_table():
    assert read(CLEAN.replace(",outcome", ",,x").replace(",fail", ",,fail").replace(",run", ",,run")) == RUNS


def test_settings_above_a_table_are_not_its_headings():
    assert numbers(read("Max stress,300,,Cycles,1e7\n\nΔσ,N\n200,>1e7\n")) == [(200, 1e7, "r")]


def test_a_small_r_may_be_a_radius():
    assert read("Δσ,N,r,R\n200,>1e7,2,0.1\n")[0].stress_ratio == 0.1
    assert read("Δσ,N,r\n200,>1e7,1\n")[0].stress_ratio is None
    (warning,) = read("Δσ,N,r\n200,>1e7,0.5\n").warnings
    assert 'ratio_column="none"' in warning
    assert read("Δσ,N,r\n200,>1e7,0.5\n", ratio_column="none")[0].stress_ratio is None


@pytest.mark.parametrize(
    ("heading", "cell", "hints"),
    [
        ("log10(N)", "5.000", {}),
        ("lg N", "5", {}),
        ("logNf", "5", {}),
        ("log10_cycles", "5", {}),
        ("ln N", "11.512925", {}),
        ("N", "5", {"log10": "cycles"}),
    ],
)
def test_lives_as_logarithms(heading, cell, hints):
    results = read(f"Δσ\t{heading}\tResult\n200\t{cell}\tfailed\n", **hints)
    assert (results[0].cycles, "to the power of" in results.summary) == (100_000, True)


def test_logarithms_that_are_not_plain():
    text = "log Δσ;log N;Result\n2;11,5;failed\n"
    assert "natural" in refusal(text, cycles_column=2, stress_column=1)
    assert numbers(read(text.replace("11,5", "5"), stress_column=1, log10="both")) == [(100, 100_000, "f")]


def test_helper_sheets_are_skipped_with_a_warning():
    curve = [["Stress range", "Cycles"], [300, 1e5], [200, 1e6]]
    results = read(workbook(Blank=CELLS[:1], Curve=curve, Wide=[[1] * 1001], Data=CELLS))
    assert results == RUNS
    assert ['sheet "Curve"' in warning for warning in results.warnings] == [True]


def test_a_cell_range_chooses_among_tables_side_by_side():
    text = "Δσ,N,Result,,Δσ,N,Result\n280,96004,failed,,240,128926,failed\n,,,,220,300100,failed\n"
    assert 'cells="A:C" or "E:G"' in refusal(text)
    assert numbers(read(text, cells="a:c")) == [(280, 96_004, "f")]
    assert len(read(text, cells="$E$1:$G$3")) == len(read(text, stress_column=5, cycles_column=6)) == 2


def test_the_message_about_a_second_block_gives_the_way_to_each():
    text = CLEAN + "Series B\nB1,280,96004,failure\n"
    assert 'cells="1:5", or those below with cells="7:" and header_row=1' in refusal(text)
    assert read(text, cells="1:5") == RUNS
    assert [run.specimen for run in read(text, cells="7:", header_row=1)] == ["B1"]


def test_the_header_row_may_be_far_down_and_in_any_language():
    text = "1;2;3;4\n" * 300 + "Haut;Bas;2024;Fin\n300;30;96000;rompu\n"
    columns = {"stress_column": "Haut", "min_column": 2, "cycles_column": 3, "outcome_column": "Fin"}
    (run,) = read(text, header_row=301, stress="max", outcome=["rompu=failure"], **columns)
    assert (run.stress_range, run.stress_ratio, run.cycles) == (270, 0.1, 96_000)
    assert "no headings in row 400" in refusal(text, header_row=400)
    assert "B3:F40" in refusal(text, cells="F9:A1")


@pytest.mark.parametrize("text", ["Δσ,N,x\n300,96000,\n200,,1e7\n", "Δσ,N,x\n300,96000,\n,1e7,200\n"])
def test_runouts_in_a_column_of_their_own(text):
    assert numbers(read(text, runout_column="x")) == [(300, 96_000, "f"), (200, 1e7, "r")]


def test_all_cells_without_a_number_are_named_with_the_way_past_them():
    text = CLEAN + "A4,200,NaN,failure\nA5,200,,failure\n"
    assert 'row 7 either. To read the file without such rows, give where=["cycles!=NaN"]' in refusal(text)
    assert read(text, where=["cycles!=NaN", "cycles!="]) == RUNS


def test_all_that_is_unclear_comes_in_one_message():
    message = refusal("Lives in thousands\nStress,N,Result\n200,96,ok\n190,960,nok\n")
    assert message.startswith("lab.csv: 3 things are unclear.")
    assert [
        words for words in ('stress="range"', "cycles_scale", '"ok"', '"nok"') if words not in message
    ] == []
    message = refusal("Contrainte,Durée\n200,96000\n")
    assert all(name in message for name in ("stress_column", "cycles_column", "runout_cycles", "amplitude"))
    assert message.count("The columns are") == 1


def test_a_saved_choice_reads_the_next_file(tmp_path):
    file = tmp_path / "lab.json"
    save_hints(file, {"stress": "range", "stress_column": "Höhe", "where": {"Lot": 2}, "unit": None})
    assert json.loads(file.read_bytes()) == {"stress": "range", "stress_column": "Höhe", "where": ["Lot=2"]}
    assert numbers(read("Lot,Höhe,N\n1,9,9\n2,200,>1e7\n", **load_hints(file))) == [(200, 1e7, "r")]


@pytest.mark.parametrize(
    "text", ["[1]", "{", '{"colour": 1}', '{"ratio": "x"}', '{"unit": 3}', '{"stress": "x"}']
)
def test_a_damaged_choice_is_refused(tmp_path, text):
    (tmp_path / "lab.json").write_text(text)
    with pytest.raises(InputError, match="no saved choice"):
        load_hints(tmp_path / "lab.json")


def test_a_file_that_cannot_be_read_is_still_shown():
    table = preview_table(b"Title\nLot;Stress;Dauer\na;200;96000\nb;190;97000\n", "lab.csv")
    assert (table.rows[0], table.heading_rows) == ((1, ["Title"]), [2])
    assert [column.role for column in table.columns] == [None, "stress_column", None]
    assert table.columns[0].values == ["a", "b"]
    table = preview_table(workbook(One=CELLS, Two=CELLS), "lab.xlsx")
    assert (table.sheets, table.sheet, len(table.rows)) == (["One", "Two"], "One", 5)
