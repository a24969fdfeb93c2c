"""Things in a results file that were read as written, but that its owner should look at."""

import re
from collections.abc import Iterator, Sequence

from fatigue_core.files.body import row_numbers
from fatigue_core.files.headings import plain
from fatigue_core.files.outcome_words import key, outcome_word
from fatigue_core.files.sheets import Row
from fatigue_core.files.table import Column, Table, quoted
from fatigue_core.fitted import Notice
from fatigue_core.runs import Run

_SERIES = re.compile(r"(test )?(series|material|campaign|group|serie|versuchsreihe|reihe|werkstoff|gruppe)")
_WEIGHT = re.compile(r"count|weights?|case weights?|quantity|qty|anzahl|number of specimens")


def _column_doubts(column: Column, rows: Sequence[Row], runs: Sequence[Run], named: bool) -> Iterator[str]:
    heading, cells = plain(column.heading.text), [column.cell(row) for row in rows]
    values = list(dict.fromkeys(cell for cell in cells if cell))
    if _SERIES.fullmatch(heading) and len(values) > 1:
        yield (
            f"Column {column} holds {len(values)} values ({quoted(values[0])}, {quoted(values[1])}), and all "
            "rows were read as one series. Keep each series in a file or sheet of its own."
        )
    if _WEIGHT.fullmatch(heading) and set(values) - {"1"}:
        yield f"Column {column} was not read: each row counts once. Give each specimen its own row."
    if "ratio" in column.heading.tags and len(values) > 1 and runs[0].stress_ratio is None:
        yield f"Column {column} was not read. If it is σmin/σmax, head it stress_ratio."
    contrary = [
        row
        for row, cell, run in zip(rows, cells, runs, strict=True)
        if (word := outcome_word(cell)) and run.outcome not in (word, "invalid")
        if word == "invalid" or (word == "failure") != run.failed
    ]
    if contrary:
        yield f"Column {column} names another outcome than was read, in {row_numbers(contrary)}. Check it."
    if not named and (re.search("retest|hochgesetzt", heading) or _names_retests(cells, runs)):
        yield (
            f"Column {column} suggests retests, but each row was read as a new specimen. "
            "Name the specimens' column with --specimen-column."
        )


def _names_retests(cells: Sequence[str], runs: Sequence[Run]) -> bool:
    """Whether a column is unique but for values that come again after a survived run, at another level."""
    last: dict[str, Run] = {}
    for cell, run in zip(cells, runs, strict=True):
        if not cell or (cell in last and (last[cell].failed or last[cell].stress_range == run.stress_range)):
            return False
        last[cell] = run
    return len(last) < len(runs)


def _run_doubts(rows: Sequence[Row], runs: Sequence[Run], named: bool) -> Iterator[str]:
    fractional = [row for row, run in zip(rows, runs, strict=True) if run.cycles < 1e4 and run.cycles * 4 % 1]
    if fractional:
        yield (
            f"The cycles are not whole numbers in {row_numbers(fractional)}. "
            "If the lives are in thousands, give --cycles-scale 1000."
        )
    if hashed := [row for row in rows if re.match(r"#\s*\D", row[1][0])]:
        yield f"A leading # does not hide {row_numbers(hashed)}. To leave a run out, mark it invalid."
    spellings: dict[str, Run] = {}
    for run in runs if named else ():
        earlier = spellings.setdefault(key(run.specimen).replace(" ", ""), run)
        if earlier.specimen != run.specimen and not earlier.failed and re.search("[a-z]", key(run.specimen)):
            yield (
                f"{quoted(earlier.specimen)} and {quoted(run.specimen)} were read as two specimens. "
                "If the second is a retest, spell them alike."
            )
            return


def doubts(
    table: Table, rows: Sequence[Row], runs: Sequence[Run], used: Sequence[Column], named: bool
) -> list[Notice]:
    texts = list(_run_doubts(rows, runs, named))
    for column in table.columns:
        if runs and column not in used:
            texts += _column_doubts(column, rows, runs, named)
    return [Notice("reading", text) for text in texts]
