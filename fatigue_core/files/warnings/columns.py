"""Warnings about the columns that were not read, and from that of the names."""

import re
from collections.abc import Iterator, Sequence

from fatigue_core.files.body import row_numbers
from fatigue_core.files.headings import plain
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.outcome_words import key, outcomes_mentioned, yes_or_no
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import Column, Table, quoted
from fatigue_core.messages import option
from fatigue_core.runs import Run

_WEIGHT = re.compile(r"count|weights?|case weights?|quantity|qty|anzahl|number of specimens")
_RETEST = re.compile(r"re ?test|hochges|hochsetz")
_RESUMED = re.compile(r"interrupted|unterbrochen")  # as a remark, it does not say how the run ended
_GRIP = re.compile(r"\bgrips?\b|einspann")
# What other code pages turn into: signs that no Western name has, or accented letters in a row.
_GARBLED = re.compile(r"[^ -~äöüÄÖÜßéèêçñåøØ°µ²–]|[^ -~][^ -~ß]")
_RATIO_STEP = 0.1  # of the range, in the mean stress


def _numbers(cells: Sequence[str]) -> list[float]:
    """The cells as numbers; none unless all are."""
    numbers = [number.value("point") for cell in cells if (number := parse_number(cell))]
    return numbers if len(numbers) == len(cells) else []


def _several_ratios(column: Column, cells: Sequence[str], runs: Sequence[Run]) -> Iterator[str]:
    heading = plain(column.heading.text)
    if len(set(cells) - {""}) < 2 or runs[0].stress_ratio is not None:
        return
    if "ratio" in column.heading.tags and "mm" not in heading:
        yield (
            f"Column {column} was not read. If it is σmin/σmax, head it stress_ratio, or name it with "
            f"{option('ratio_column')}."
        )
    if column.heading.role in ("mean", "min") and (means := _numbers(cells)):
        shares = [mean / run.stress_range for mean, run in zip(means, runs, strict=True)]
        if max(shares) - min(shares) > _RATIO_STEP * min(max(map(abs, shares)), 1):
            yield f"Column {column} was not read, but suggests several ratios. Add a column stress_ratio."


def _contradicts(cell: str, run: Run) -> bool:
    said = outcomes_mentioned(_RESUMED.sub("", key(cell)))
    if run.outcome == "invalid" or not cell:
        return False
    if "invalid" in said or (run.failed and _GRIP.search(key(cell))):
        return True
    survived = bool(said - {"failure"}) or key(cell) in ("ro", "dl")
    return survived != ("failure" in said) and survived == run.failed and not _RETEST.search(key(cell))


def _names_retests(cells: Sequence[str], runs: Sequence[Run]) -> bool:
    """Whether a column is unique but for values that come again after a survived run, at another level."""
    last: dict[str, Run] = {}
    for cell, run in zip(cells, runs, strict=True):
        if not cell or (cell in last and (last[cell].failed or last[cell].stress_range == run.stress_range)):
            return False
        last[cell] = run
    return len(last) < len(runs)


def _lost_retests(column: Column, cells: Sequence[str], runs: Sequence[Run], named: bool) -> Iterator[str]:
    headed = _RETEST.search(key(column.heading.text))
    spoken = any(
        (headed and cell and yes_or_no(cell) is not False) or _RETEST.search(key(cell)) for cell in set(cells)
    )
    if not named and (spoken or _names_retests(cells, runs)):
        yield (
            f"Column {column} suggests retests, but each row was read as a new specimen. Name the "
            f"specimens' column with {option('specimen_column')}."
        )
    elif spoken and len({run.specimen for run in runs}) == len(runs):
        yield (
            f"Column {column} speaks of retests, but no specimen has a second run. "
            "Give a retest a row of its own, under the name of its specimen."
        )


def name_warnings(table: Table, rows: Sequence[SheetRow], specimens: Column | None) -> Iterator[str]:
    """About a specimen's name that may have been read in the wrong encoding."""
    if specimens and re.search("Windows-1252|Latin-1", table.sheet.form):
        for row in rows:
            if _GARBLED.search(name := specimens.cell(row)):
                yield (
                    f"The file does not state its encoding, and the name in row {row[0]} was read as "
                    f"{quoted(name)}. If that is garbled, save the file as UTF-8 or xlsx."
                )
                return


def column_warnings(
    table: Table, rows: Sequence[SheetRow], runs: Sequence[Run], used: Sequence[Column], named: bool
) -> Iterator[str]:
    """About columns that were not read, but may change what the results mean."""
    for column in table.columns:
        if column in used or not any(cells := [column.cell(row) for row in rows]):
            continue
        yield from _several_ratios(column, cells, runs)
        if _WEIGHT.fullmatch(plain(column.heading.text)) and max(_numbers(cells), default=1) > 1:
            yield f"Column {column} was not read: each row counts once. Give each specimen its own row."
        contrary = [
            row
            for row, cell, run in zip(rows, cells, runs, strict=True)
            if not cell[:1].isdigit() and _contradicts(cell, run)
        ]
        if contrary:
            yield (
                f"Column {column} casts doubt on the outcome that was read in {row_numbers(contrary)}, as in "
                f"{quoted(column.cell(contrary[0]))}. Check it."
            )
        yield from _lost_retests(column, cells, runs, named)
