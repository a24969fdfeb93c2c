import io
import zipfile

import pytest

from fatigue_core import InputError, read_results
from fatigue_core.files.limits import RESULTS
from tests.fatigue_core.files.samples import CELLS, HEADING, refusal, workbook

SHEET = "xl/worksheets/sheet1.xml"


def with_sheet(change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(Data=CELLS))) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            content = change(old.read(name)) if name == SHEET else old.read(name)
            new.writestr(name, content, zipfile.ZIP_DEFLATED, 1)
    return packed.getvalue()


def test_too_many_bytes(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(20_000_001)
    with pytest.raises(InputError, match="larger than 20 MB"):
        read_results(tmp_path / "big.csv")


def test_an_endless_stream_is_cut_off():
    class Endless:
        def read(self, size):
            return b"1" * size

    with pytest.raises(InputError, match="larger than 20 MB"):
        RESULTS.read_stream(Endless(), "standard input")


def test_too_many_rows():
    assert "more than 100,000 rows" in refusal(HEADING + "1,280,96004,failure\n" * 100_001)
    assert "more than 100,000 rows" in refusal("\n" * 2_000_000)


def test_too_many_rows_in_a_workbook():
    rows = b"<row><c><v>1</v></c></row>" * 110_000
    data = with_sheet(lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>"))
    assert "more than 100,000 rows" in refusal(data)


def test_too_many_columns():
    assert "more than 1,000 columns" in refusal("1," * 1_001)


def test_a_workbook_that_unpacks_too_far():
    assert "unpacks to more than 50 MB" in refusal(with_sheet(lambda xml: xml + b" " * 50_000_000))


def test_a_missing_file_and_a_folder(tmp_path):
    for path, words in ((tmp_path / "none.csv", "does not exist"), (tmp_path, "is a folder")):
        with pytest.raises(InputError, match=words):
            read_results(path)
