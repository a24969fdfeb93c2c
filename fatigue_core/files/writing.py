"""Results as CSV and xlsx that read back the same, and that no spreadsheet takes for formulas."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from fatigue_core.errors import InputError
from fatigue_core.files.numbers import plain_number
from fatigue_core.files.saving import save
from fatigue_core.runs import Run

Extra = Sequence[Mapping[str, object]] | None
"""Further columns: one mapping for each run."""

_FORMULA = re.compile(r"'*[=+\-@]")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ufffe\uffff]+")


def guard(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else _UNPRINTABLE.sub(" ", str(value)).strip()


def _rows(runs: Sequence[Run], unit: str, extra: Extra) -> list[list[str | float]]:
    columns: dict[str, list[object]] = {
        "specimen": [str(run.specimen) for run in runs],
        "stress_range": [float(run.stress_range) for run in runs],
        "cycles": [float(run.cycles) for run in runs],
        "outcome": [run.outcome for run in runs],
    }
    if any(run.stress_ratio is not None for run in runs):
        columns["stress_ratio"] = [run.stress_ratio for run in runs]
    if unit != "MPa":
        columns["unit"] = [unit] * len(runs)
    for name in dict.fromkeys(name for values in extra or () for name in values):
        columns.setdefault(name, [values.get(name) for values in extra or ()])
    return [list(columns), *([_cell(value) for value in row] for row in zip(*columns.values(), strict=True))]


def results_csv(runs: Sequence[Run], unit: str = "MPa", extra: Extra = None) -> str:
    """specimen,stress_range,cycles,outcome; then stress_ratio and unit where needed, then `extra`."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guard(cell) if isinstance(cell, str) else plain_number(cell) for cell in row]
        for row in _rows(runs, unit, extra)
    )
    return text.getvalue()


def results_xlsx(runs: Sequence[Run], unit: str = "MPa", extra: Extra = None) -> bytes:
    """The columns of `results_csv` as a workbook."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    rows = _rows(runs, unit, extra)
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "results", "A2"
    for number, row in enumerate(rows, 1):
        for index, value in enumerate(row, 1):
            if isinstance(value, str) or not math.isfinite(value):
                # The reader drops one guarding apostrophe, so text that begins with one needs another.
                text = guard(value) if isinstance(value, str) and value[:1] == "'" else str(value)
                cell = sheet.cell(number, index, text)
                cell.data_type, cell.quotePrefix = "s", True
            else:
                # As text, because openpyxl would round a float to 16 digits.
                sheet.cell(number, index, repr(float(value)).removesuffix(".0")).data_type = "n"
    for index, column in enumerate(zip(*rows, strict=True), 1):
        sheet.cell(1, index).font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(index)].width = (
            min(max(len(str(c)) for c in column), 50) + 3
        )
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def write_results(
    path: str | PathLike[str], runs: Sequence[Run], unit: str = "MPa", extra: Extra = None
) -> None:
    """Write a .csv or an .xlsx file, whole or not at all."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        save(path, results_xlsx(runs, unit, extra))
    elif suffix == ".csv":
        text = results_csv(runs, unit, extra)
        # Excel reads UTF-8 as such only after a byte-order mark.
        save(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
    else:
        raise InputError(f"{path} names no format for results. End the name with .csv or .xlsx.")
