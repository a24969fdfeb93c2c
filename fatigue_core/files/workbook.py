"""The sheets of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from fatigue_core.errors import InputError
from fatigue_core.files.limits import SHEET_ROWS, Limits
from fatigue_core.files.numbers import Exact
from fatigue_core.files.other_workbooks import calamine_sheets
from fatigue_core.files.sheets import SEARCHED_ROWS, Sheet, SheetRow, cell_text, chosen_sheets, with_merged

_HIDDEN = re.compile(rb'<row r="(\d+)"[^>]{0,300} hidden="(?:1|true)"')
_REWORDING = re.compile(r'"[^"]*[A-Za-z][^"]*"|[0#],(?![0#])')  # 0.0 "ksi", or #,##0, for thousands
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')


@contextmanager
def _opening(name: str) -> Iterator[None]:
    with warnings.catch_warnings():
        # openpyxl warns of each style and extension that it passes over.
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged workbook raises whatever its zip or XML reader meets
            raise InputError(
                f"{name} is not an xlsx workbook, or is damaged ({type(error).__name__}). "
                "Open it in a spreadsheet and save it as .xlsx or CSV."
            ) from error


def _text(cell: Any) -> str:
    text = cell_text(cell.value)
    # A number format such as ">"0 shows a runout's mark that the value itself lacks.
    marked = isinstance(text, Exact) and any(mark in cell.number_format for mark in ('">', "\\>", "≥"))
    return Exact(f">{text}") if marked else text


class _Page:
    """A worksheet as it looks on screen. openpyxl's fast reader knows no merged cells or hidden rows."""

    def __init__(self, worksheet: Any, xml: bytes, name: str) -> None:
        self._worksheet, self._name = worksheet, name
        self.full_rows = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
        self.unseen = {int(number): "hidden" for number in _HIDDEN.findall(xml)}
        self.formats: dict[int, str] = {}
        self._merged: dict[int, list[tuple[int, int]]] = {}  # by top row: the column, and the last row
        for letters, top, bottom in _MERGED.findall(xml):
            column = column_index_from_string(letters.decode()) - 1
            self._merged.setdefault(int(top), []).append((column, int(bottom)))

    def _cells(self, number: int, cells: Sequence[Any]) -> list[str]:
        if any(cell.value is not None and cell.font.strike for cell in cells):
            self.unseen[number] = "struck through"
        texts = [_text(cell) for cell in cells]
        for index, text in enumerate(texts if number <= SEARCHED_ROWS else ()):
            if isinstance(text, Exact) and _REWORDING.search(cells[index].number_format):
                self.formats[index] = cells[index].number_format
        return texts

    def _filled(self) -> Iterator[SheetRow]:
        self._worksheet.reset_dimensions()  # some programs state a size that cuts rows off
        numbered = enumerate(islice(self._worksheet.iter_rows(), SHEET_ROWS), 1)
        while True:
            with _opening(self._name):
                batch = [(number, self._cells(number, cells)) for number, cells in islice(numbered, 200)]
            if not batch:
                return
            for number, cells in batch:
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield number, cells

    def rows(self) -> Iterator[SheetRow]:
        return with_merged(self._filled(), self._merged)


def _sheet(archive: zipfile.ZipFile, worksheet: Any, name: str) -> Sheet:
    with _opening(name):
        page = _Page(worksheet, archive.read(worksheet._worksheet_path), name)
    source = f'{name}, sheet "{worksheet.title}"'
    return Sheet(
        source,
        f'sheet "{worksheet.title}"',
        page.rows,
        title=worksheet.title,
        unseen=page.unseen,
        formats=page.formats,
        size=page.full_rows,
    )


def workbook_sheets(data: bytes, name: str, limits: Limits, wanted: str | int | None) -> list[Sheet]:
    """The sheets of a workbook that is a zip archive: .xlsx, .xlsb or .ods."""
    with _opening(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        if {"xl/workbook.bin", "content.xml"} & set(archive.namelist()):
            return calamine_sheets(data, name, limits, wanted)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    titles = [(sheet.title, sheet.sheet_state == "visible") for sheet in book.worksheets]
    return [_sheet(archive, book.worksheets[place], name) for place in chosen_sheets(titles, name, wanted)]
