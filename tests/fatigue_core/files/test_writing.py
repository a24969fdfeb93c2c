import io

import pytest
from openpyxl import load_workbook

from fatigue_core import InputError, Run, read_results
from fatigue_core.files import results_csv, results_xlsx, write_results
from tests.fatigue_core.files.samples import CLEAN, RUNS, read

FORMULAS = [Run(name, 200, 1000, "failure") for name in ("=1+1", "+A", "-B", "@SUM(A1)", "'=C")]


def test_a_plain_campaign_is_a_plain_results_file():
    assert results_csv(RUNS) == CLEAN


def test_no_csv_cell_begins_as_a_formula():
    text = results_csv(FORMULAS, extra=[{"note": "=A1"}] * 5)
    assert {cell[0] for line in text.splitlines()[1:] for cell in line.split(",")[::4]} == {"'"}
    assert read(text) == FORMULAS


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers():
    data = results_xlsx(FORMULAS, extra=[{"note": "=A1"}] * 5)
    row = load_workbook(io.BytesIO(data)).active[2]
    assert [(cell.value, cell.data_type) for cell in row] == [
        ("=1+1", "s"),
        (200, "n"),
        (1000, "n"),
        ("failure", "s"),
        ("=A1", "s"),
    ]
    assert read(data) == FORMULAS


@pytest.mark.parametrize("name", ["out.csv", "OUT.XLSX"])
def test_a_file_reads_back_with_its_unit(tmp_path, name):
    runs = [Run("Prüfling 1", 1.125, 1000, "failure", -1.0)]
    write_results(tmp_path / name, runs, "ksi")
    back = read_results(tmp_path / name)
    assert (back, back.unit) == (runs, "ksi")
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("name", "words"), [("out.ods", ".csv or .xlsx"), ("no/out.csv", "cannot be written")]
)
def test_a_file_that_cannot_be_written(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        write_results(tmp_path / name, RUNS)
