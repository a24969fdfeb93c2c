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
from fatigue_core.files.limits import MAX_SHEETS, MEGABYTE, SHEET_ROWS, Limits
from fatigue_core.files.numbers import Exact, parse_number
from fatigue_core.files.sheets import SEARCHED_ROWS, Sheet, SheetRow, trim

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
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return trim(str(value))
    # A number format such as ">"0 shows a runout's mark that the value itself lacks.
    marked = any(mark in cell.number_format for mark in ('">', "\\>", "≥"))
    return Exact((">" if marked else "") + repr(value).removesuffix(".0"))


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
        """A level or a name that is merged over several rows of numbers stands in each."""
        held: dict[int, tuple[str, int]] = {}
        for number, cells in self._filled():
            held = {column: entry for column, entry in held.items() if number <= entry[1]}
            for column, (text, _) in held.items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            for column, last in self._merged.get(number, ()):
                if column < len(cells) and any(map(parse_number, cells)):
                    held[column] = (cells[column], last)
            yield number, cells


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


def _chosen(worksheets: Sequence[Any], name: str, wanted: str | int | None) -> Sequence[Any]:
    if not worksheets:
        raise InputError(f"{name} has no sheet of cells. Save the table as .xlsx or CSV.")
    if wanted is None:
        return [sheet for sheet in worksheets if sheet.sheet_state == "visible"] or worksheets
    key = str(wanted).strip().casefold()
    chosen = [sheet for sheet in worksheets if sheet.title.strip().casefold() == key]
    chosen = chosen or [sheet for number, sheet in enumerate(worksheets, 1) if str(number) == key]
    if not chosen:
        titles = ", ".join(f'"{sheet.title}"' for sheet in worksheets)
        raise InputError(f'{name} has no sheet "{wanted}". Choose one of {titles}.')
    return chosen[:1]


def workbook_sheets(data: bytes, name: str, limits: Limits, wanted: str | int | None) -> list[Sheet]:
    with _opening(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limits.unpacked:
            raise InputError(
                f"{name} unpacks to more than {limits.unpacked / MEGABYTE:g} MB, the limit for a "
                f"{limits.kind}. Save the one sheet as CSV."
            )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if len(book.worksheets) > MAX_SHEETS:
        raise InputError(f"{name} has more than {MAX_SHEETS} sheets. Save the one sheet as CSV.")
    return [_sheet(archive, worksheet, name) for worksheet in _chosen(book.worksheets, name, wanted)]
