"""A script: a workbook on standard input, its sheets as JSON on standard output.

It runs as a process of its own, because calamine reserves memory for the whole rectangle around a sheet's
cells, and ends the process if that fails. A small file could otherwise stop an agent.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY = 2 * 2**30


def _rows(sheet: Any) -> list[tuple[int, list[Any]]]:
    rows = []
    for number, cells in enumerate(sheet.to_python(skip_empty_area=False), 1):
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def main() -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # macOS has no such limit
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            visible = about.visible == SheetVisibleEnum.Visible
            sheets.append((about.name, visible, sheet.merged_cell_ranges or [], _rows(sheet)))
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main()
