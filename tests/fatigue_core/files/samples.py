"""One small campaign, and ways to read it."""

import io

import pytest
from openpyxl import Workbook

from fatigue_core import InputError, Run
from fatigue_core.files import parse_results

HEADING = "specimen,stress_range,cycles,outcome\n"
CLEAN = (
    HEADING
    + "A1,281.5,96004,failure\nA2,240,1028926,failure\nA3,170,10000000,runout\nA3,260,412300,failure\n"
)
RUNS = [
    Run("A1", 281.5, 96_004, "failure"),
    Run("A2", 240, 1_028_926, "failure"),
    Run("A3", 170, 10_000_000, "runout"),
    Run("A3", 260, 412_300, "failure"),
]
CELLS = [
    ["specimen", "stress_range", "cycles", "outcome"],
    *([run.specimen, run.stress_range, run.cycles, run.outcome] for run in RUNS),
]


def read(content, **hints):
    return parse_results(content.encode() if isinstance(content, str) else content, "lab.csv", **hints)


def refusal(content, **hints):
    with pytest.raises(InputError) as caught:
        read(content, **hints)
    return str(caught.value)


def workbook(adjust=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if adjust:
        adjust(book)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
