"""Workbooks in the formats .xls, .xlsb and .ods."""

import io
import struct
import zipfile

import pytest
import xlwt

from tests.fatigue_core.files.samples import CELLS, RUNS, read, refusal


def packed(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def xls(rows):
    book, data = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "Tested in air")
    sheet = book.add_sheet("Data")
    for number, cells in enumerate(rows):
        for index, value in enumerate(cells):
            if value == "A3":
                continue
            sheet.write(number + 2, index + 1, value)
    sheet.write_merge(5, 6, 1, 1, "A3")
    book.save(data)
    return data.getvalue()


def ods(rows, repeated=1):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    start = f'<table:table-row table:number-rows-repeated="{repeated}">'
    body = "".join(f"{start}{''.join(map(cell, cells))}</table:table-row>" for cells in rows)
    table = f'<table:table table:name="Data">{body}</table:table>'
    return packed(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


def xlsb(rows, far=False):
    """The least that the format's specification, MS-XLSB, needs for one sheet of values."""

    def record(kind, content=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def row(number, cells, first=0):
        found = record(0, struct.pack("<I", number) + bytes(13))
        for index, value in enumerate(cells, first):
            kind, content = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
            found += record(kind, struct.pack("<II", index, 0) + content)
        return found

    cells = b"".join(row(*entry) for entry in enumerate(rows)) + (row(1_048_575, [1], 16_383) if far else b"")
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 3)) + record(145) + cells
    book = record(131) + record(143) + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))
    link = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    return packed(
        {
            "xl/workbook.bin": book + record(144) + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


@pytest.mark.parametrize("write", [xls, ods, xlsb])
def test_each_format_reads_as_the_clean_file(write):
    results = read(write(CELLS))
    assert (results, results.warnings) == (RUNS, ())
    assert 'sheet "Data"' in results.summary


def test_rows_and_columns_keep_their_numbers():
    assert 'sheet "Data", row 8' in refusal(xls([*CELLS, ["A4", "n/a", 96_000, "failure"]]))
    assert read(xls(CELLS), sheet=2, cells="B3:E4") == RUNS[:1]


def test_the_limits_hold():
    assert "more than 100,000 rows" in refusal(ods([[1, 2]], repeated=101_000))
    assert "unpacks to more than 50 MB" in refusal(packed({"content.xml": " " * 50_000_001}))


def test_a_small_file_cannot_take_all_the_memory():
    assert "very far apart" in refusal(xlsb(CELLS, far=True))
