"""A table's column of cycles: its scale, and the marks that make a count a runout."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from fatigue_core.files.decimals import Numbers, numbers_of, powers_of
from fatigue_core.files.headings import is_logarithm, plain, read_heading
from fatigue_core.files.hints import Hints
from fatigue_core.files.numbers import Exact, parse_number
from fatigue_core.files.outcome_words import outcome_letter, outcome_word
from fatigue_core.files.remarks import scale_in
from fatigue_core.files.selection import all_rows
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import Column, Table, prefer_words_to_symbols, quoted
from fatigue_core.messages import option

_COUNT = re.compile(
    r"(?P<before>>=?|≥)? *(?P<number>.*?[\d⁰¹²³⁴⁵⁶⁷⁸⁹]) *(?P<factor>k|M|Mio\.?|million|Tsd\.?)?"
    r" *(?i:cycles|zyklen|lastspiele|lw)? *(?P<after>\+|→|->|\(?(?i:run[ -]?out|ro|durchläufer|dl)\)?)?"
)
_LARGEST_LOG10 = 10  # above it, "log" may be the natural logarithm


def log_base(column: Column, hints: Hints) -> float | None:
    """The base of the logarithms in a column of lives; None if it holds the lives themselves."""
    if hints.get("log10") in ("cycles", "both"):
        return 10.0
    if not is_logarithm(column.heading):
        return None
    return math.e if re.search(r"\bln|\blog ?e\b", plain(column.heading.text)) else 10.0


def _plain_logarithms(table: Table, column: Column, hints: Hints) -> bool:
    """Whether the base is stated, or can only be 10."""
    stated = hints.get("log10") in ("cycles", "both") or re.search("10|lg", plain(column.heading.text))
    if stated or log_base(column, hints) != 10:
        return True
    numbers = filter(None, (parse_number(column.cell(row)) for row in table.first_rows()))
    return all(number.smaller <= _LARGEST_LOG10 for number in numbers)


def cycles_column(table: Table, hints: Hints, cure: str) -> Column:
    name = hints.get("cycles_column")
    if name is not None:
        return table.named(name, option("cycles_column"))
    found = table.best_matches("cycles")
    # Beside a running total, the other column holds the cycles of each level.
    found = [column for column in found if "total" not in column.heading.tags] or found
    found = [column for column in found if column.heading.scale != 0.5] or found  # Nf beside 2Nf
    found = prefer_words_to_symbols(found) or [
        column for column in table.with_role("log_cycles") if _plain_logarithms(table, column, hints)
    ]
    if len(found) > 1:
        raise table.error(f"both {found[0]} and {found[1]} could be the cycles. {cure}")
    if not found:
        raise table.error(f"no column is headed as cycles. {table.listing()} {cure}")
    return found[0]


def with_runouts(table: Table, runouts: Column, cycles: Column, numeric: Sequence[Column]) -> Table:
    """For a table laid out for a chart, in which the runouts' cycles or stresses have a column of their own.

    Such a value fills the one cell that its row lacks, and the count is marked as not failed.
    """

    def moved(row: SheetRow) -> SheetRow:
        if not (value := runouts.cell(row)) or not re.search(r"\d", value):
            return row
        lacking = [column for column in numeric if not column.cell(row)]
        if len(lacking) > 1 or not (lacking or value in (column.cell(row) for column in numeric)):
            raise table.error(
                "it is not clear which cell of the row this stands for. Correct it.", row, runouts
            )
        cells = [*row[1], *[""] * (len(table.columns) - len(row[1]))]
        for column in lacking:
            cells[column.index] = value
        count = cells[cycles.index]
        cells[cycles.index] = type(count)(">" + count.lstrip(">≥"))
        return row[0], cells

    return replace(table, chosen=tuple(map(moved, all_rows(table))))


def cycles_scale(table: Table, column: Column, remarks: Sequence[SheetRow], hints: Hints) -> float:
    """How many cycles a 1 in the column stands for."""
    heading, hint = column.heading, hints.get("cycles_scale")
    cure = (
        f"Give {option('cycles_scale', 1000)} for thousands, or {option('cycles_scale', 1)} for single "
        "cycles."
    )
    if not _plain_logarithms(table, column, hints):
        raise table.error(
            'these logarithms may be natural ones. If so, head them "ln N"; if not, give '
            f"{option('log10', 'cycles')}.",
            column=column,
        )
    if hint and heading.scale and hint != heading.scale:
        raise table.error(
            f"the heading gives a factor of {heading.scale:g}, but {option('cycles_scale')} gives "
            f"{hint:g}. Leave the flag out, or correct the heading.",
            column=column,
            code="contradicts_file",
        )
    if scale := hint or heading.scale:
        return scale
    if "#" in heading.tags and "cycles" in heading.tags and heading.role != "log_cycles":
        raise table.error(f"the number in the heading may be a factor. {cure}", column=column)
    if "time" in heading.tags:
        raise table.error(
            f"these are times. Give the cycles, or give {option('cycles_scale')} the cycles in one unit of "
            "time.",
            column=column,
            code="missing_cycles",
        )
    if said := scale_in(remarks):
        raise table.error(f"it says {quoted(said[0])}, but the heading {column} does not. {cure}", said[1])
    return 1.0


def cycles_numbers(
    table: Table, rows: Sequence[SheetRow], column: Column, scale: float, hints: Hints
) -> tuple[Numbers, list[bool]]:
    """The counts, and for each whether it is marked as not failed, as in >10000000."""
    texts, marked = [], []
    runout_cycles, base = hints.get("runout_cycles"), log_base(column, hints)
    for row in rows:
        text = column.cell(row)
        if text[:1].isalpha() and "runout" in (outcome_word(text), outcome_letter(text)):
            if runout_cycles is None:
                raise table.error(
                    f"{quoted(text)} gives no count. Write the cycles that it survived, as in >10000000, "
                    f"or give {option('runout_cycles')}.",
                    row,
                    column,
                    code="missing_cycles",
                )
            count = runout_cycles / scale
            text = Exact(f">{math.log(count, base) if base else count!r}")
        parts = None if len(text) > 60 or text.isdigit() else _COUNT.fullmatch(text)
        if parts and not (parts["factor"] and scale != 1):
            number = parts["number"]
            if parts["factor"]:
                number = _with_factor(number, read_heading(parts["factor"]).scale)
            text = Exact(number) if isinstance(text, Exact) else number
        texts.append(text)
        marked.append(bool(parts and (parts["before"] or parts["after"])))
    numbers = Numbers(column, numbers_of(table, rows, column, texts), whole=scale in (1, 0.5))
    return (powers_of(table, rows, numbers, base) if base else numbers), marked


def _with_factor(number: str, factor: float | None) -> str:
    """2,5 Mio as 2,5e6. 1,250k has two meanings, and stays no number."""
    parsed = parse_number(number)
    return "" if parsed is None or parsed.ambiguous else f"{number}e{3 if factor == 1e3 else 6}"
