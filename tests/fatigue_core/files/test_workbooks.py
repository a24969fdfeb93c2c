import datetime

import pytest
from openpyxl.styles import Font

from tests.fatigue_core.files.samples import CELLS, CLEAN, RUNS, read, refusal, workbook

NOTES = [["Tested in air"], ["Thickness", 16]]


def test_the_one_sheet_with_a_table_is_found():
    results = read(workbook(Notes=NOTES, Data=[[], [None, "Series 4"], *([None, *row] for row in CELLS)]))
    assert results == RUNS
    assert '(sheet "Data")' in results.summary


def test_several_tables_need_a_choice_of_sheet():
    data = workbook(First=CELLS[:2], Second=CELLS)
    assert '"First", "Second". Choose one with sheet' in refusal(data)
    assert read(data, sheet="second") == read(data, sheet=2) == RUNS
    assert 'Choose one of "First", "Second"' in refusal(data, sheet="Third")
    assert "has no sheets" in refusal(CLEAN, sheet="First")


def test_a_hidden_sheet_is_read_only_by_name():
    data = workbook(lambda book: setattr(book["Old"], "sheet_state", "hidden"), New=CELLS, Old=CELLS[:2])
    assert read(data) == RUNS
    assert read(data, sheet="Old") == RUNS[:1]


def test_a_numeric_cell_has_one_meaning():
    (run,) = read(workbook(Data=[CELLS[0], [7, 1.125, "96.004", "Bruch"]]))
    assert (run.specimen, run.stress_range, run.cycles) == ("7", 1.125, 96_004)


def test_a_number_format_can_mark_a_runout():
    rows = [["Δσ", "N"], [300, 96_000], [200, 1e7]]
    data = workbook(lambda book: setattr(book["Data"]["B3"], "number_format", '">"0'), Data=rows)
    assert [run.outcome for run in read(data)] == ["failure", "runout"]


def test_a_name_or_level_merged_over_rows_stands_in_each():
    def merge(book):
        for cells in ("A1:D1", "B3:B4", "A5:A6"):
            book["Data"].merge_cells(cells)

    results = read(workbook(merge, Data=[["Series 4"], *CELLS]))
    assert [(run.specimen, run.stress_range) for run in results] == [
        ("A1", 281.5),
        ("A2", 281.5),
        ("A3", 170),
        ("A3", 260),
    ]


def test_rows_out_of_sight_are_read_with_a_warning():
    def conceal(book):
        book["Data"].row_dimensions[2].hidden = True
        book["Data"]["C3"].font = Font(strike=True)

    results = read(workbook(conceal, Data=CELLS))
    assert results == RUNS
    assert [warning.partition(" in the")[0] for warning in results.warnings] == [
        "Read row 2, although hidden",
        "Read row 3, although struck through",
    ]


def test_a_csv_file_opened_into_one_column():
    assert read(workbook(Data=[[line] for line in CLEAN.splitlines()])) == RUNS


@pytest.mark.parametrize(
    ("cell", "words"),
    [("=2*140", "formula"), (datetime.datetime(2024, 5, 12), "not a number"), ("#REF!", "#REF!")],
)
def test_a_cell_without_a_number_is_refused(cell, words):
    message = refusal(workbook(Data=[*CELLS, ["A4", cell, 96_000, "failure"]]))
    assert 'sheet "Data", row 6' in message
    assert words in message


def test_a_cut_workbook_is_refused():
    assert "damaged" in refusal(workbook(Data=CELLS)[:-200])


@pytest.mark.parametrize(
    ("life", "cell", "shown", "warned"),
    [
        ("N", "A2", '0.0 "ksi"', 1),
        ("N", "A2", '0.0 "N/mm²"', 0),
        ("N [10³]", "B2", "#,##0,", 1),
        ("N", "B2", '0 "Tsd."', 1),
        ("N", "B2", '#,##0,"k"', 0),
    ],
)
def test_a_number_format_that_changes_the_meaning_is_said(life, cell, shown, warned):
    rows = [["Δσ", life, "Result"], [30, 96_000, "failed"]]
    data = workbook(lambda book: setattr(book["Data"][cell], "number_format", shown), Data=rows)
    assert len(read(data).warnings) == warned
