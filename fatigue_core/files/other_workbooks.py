"""The sheets of an .xls, .xlsb or .ods workbook as rows of text, read by python-calamine."""

import json
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fatigue_core.errors import InputError
from fatigue_core.files.limits import Limits
from fatigue_core.files.sheets import Sheet, SheetRow, cell_text, chosen_sheets, with_merged

_WORKER = Path(__file__).with_name("calamine_worker.py")
_SECONDS = 120


def _sheet(name: str, title: str, merged: list[Any], values: list[Any]) -> Sheet:
    by_top_row = defaultdict(list)
    for (top, column), (bottom, _) in merged:
        by_top_row[top + 1].append((column, bottom + 1))

    def rows() -> Iterator[SheetRow]:
        texts = ((number, [cell_text(value) for value in cells]) for number, cells in values)
        return with_merged((row for row in texts if any(row[1])), by_top_row)

    return Sheet(f'{name}, sheet "{title}"', f'sheet "{title}"', rows, title=title, size=len(values))


def calamine_sheets(data: bytes, name: str, limits: Limits, wanted: str | int | None) -> list[Sheet]:
    try:
        # -P keeps the worker's folder off its path, where numbers.py would hide Python's own.
        done = subprocess.run(
            [sys.executable, "-P", str(_WORKER)],
            input=data,
            capture_output=True,
            timeout=_SECONDS,
            check=True,
        )
    except (subprocess.SubprocessError, OSError) as error:
        raise InputError(
            f"{name} cannot be read as an .xls, .xlsb or .ods workbook: it is damaged, has a password, or "
            "has cells very far apart. Save the table as .xlsx or CSV."
        ) from error
    limits.check_unpacked(len(done.stdout), name)
    sheets = json.loads(done.stdout)
    chosen = chosen_sheets([(title, visible) for title, visible, *_ in sheets], name, wanted)
    return [_sheet(name, sheets[index][0], *sheets[index][2:]) for index in chosen]
