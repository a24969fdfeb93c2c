"""The sheets of an xlsx workbook as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import openpyxl

from fatigue_core.errors import InputError
from fatigue_core.files.limits import MAX_SHEETS, MEGABYTE, Limits
from fatigue_core.files.numbers import Exact
from fatigue_core.files.sheets import Row, Sheet, trim

_LAST_ROW = 1_048_576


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


def _rows(worksheet: Any, name: str) -> Iterator[Row]:
    worksheet.reset_dimensions()  # some programs state a size that cuts rows off
    numbered = enumerate(islice(worksheet.iter_rows(), _LAST_ROW), 1)
    while True:
        with _opening(name):
            batch = [(number, [_text(cell) for cell in cells]) for number, cells in islice(numbered, 200)]
        if not batch:
            return
        for number, cells in batch:
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells


def workbook_sheets(data: bytes, name: str, limits: Limits, wanted: str | int | None) -> list[Sheet]:
    with _opening(name):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.unpacked:
            raise InputError(
                f"{name} unpacks to more than {limits.unpacked / MEGABYTE:g} MB, the limit for a "
                f"{limits.kind}. Save the one sheet as CSV."
            )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if len(book.worksheets) > MAX_SHEETS:
        raise InputError(f"{name} has more than {MAX_SHEETS} sheets. Save the one sheet as CSV.")
    sheets = [
        Sheet(
            f'{name}, sheet "{page.title}"',
            f'sheet "{page.title}"',
            partial(_rows, page, name),
            title=page.title,
            hidden=page.sheet_state != "visible",
        )
        for page in book.worksheets
    ]
    if wanted is None:
        return [sheet for sheet in sheets if not sheet.hidden] or sheets
    key = str(wanted).strip().casefold()
    chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == key]
    chosen = chosen or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == key]
    if not chosen:
        titles = ", ".join(f'"{sheet.title}"' for sheet in sheets)
        raise InputError(f'{name} has no sheet "{wanted}". Choose one of {titles}.')
    return chosen[:1]
