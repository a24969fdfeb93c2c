"""The columns that state outcomes, and what their words, letters and digits mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from fatigue_core.errors import InputError
from fatigue_core.files.hints import Hints
from fatigue_core.files.outcome_words import key, outcome_letter, outcome_word, yes_or_no
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import Column, Table
from fatigue_core.messages import option
from fatigue_core.runs import OUTCOMES, Outcome

_SENSES: dict[str | None, tuple[Outcome, Outcome]] = {
    "failed": ("failure", "runout"),
    "survived": ("runout", "failure"),
}
_HEADED = ("outcome", "failed", "survived")


@dataclass(frozen=True)
class OutcomeColumn:
    column: Column
    words: Mapping[str, Outcome]  # the lab's own, from the hints or a legend in the heading
    remarks: bool = False  # it holds free text, in which some rows name an outcome

    def stated(self, row: SheetRow) -> Outcome | None:
        cell = self.column.cell(row)
        if not cell:
            return None
        if outcome := self.words.get(key(cell)) or outcome_word(cell):
            return outcome
        sense, answer = _SENSES.get(self.column.heading.role), yes_or_no(cell)
        if sense and answer is not None and key(cell) != "f":
            return sense[0] if answer else sense[1]
        return None

    def names_outcome(self, row: SheetRow) -> bool:
        """Whether the cell is an outcome in words, which no number slipped from the left could be."""
        return self.stated(row) is not None and not self.column.cell(row)[0].isdigit()


def _own_words(pairs: Sequence[str] | None) -> dict[str, Outcome]:
    words: dict[str, Outcome] = {}
    for pair in [pairs] if isinstance(pairs, str) else pairs or ():
        word, _, outcome = pair.rpartition("=")
        if not word.strip() or outcome.strip() not in OUTCOMES:
            raise InputError(
                f"{option('outcome')} is {pair!r}. Give the file's word, then = and one of "
                f"{', '.join(OUTCOMES)}: for example {option('outcome', ['1=failure'])}.",
                code="invalid_option",
            )
        words[key(word)] = cast(Outcome, outcome.strip())
    return words


def _legend(column: Column) -> dict[str, Outcome]:
    """From "Status (1 = failed)", or "Censored (0 = yes)"."""
    sense, words = _SENSES.get(column.heading.role), {}
    for code, word in column.heading.legend:
        if outcome := outcome_word(word):
            words[code] = outcome
        elif sense and (answer := yes_or_no(word)) is not None:
            words[code] = sense[0] if answer else sense[1]
    return words


def _letters(column: Column, rows: Sequence[SheetRow]) -> dict[str, Outcome]:
    """Single letters, where they can mean only one thing: R alone may be a rupture, and C a crack."""
    cells = {key(cell) for cell in set(map(column.cell, rows))}
    words = {cell: outcome for cell in cells if (outcome := outcome_letter(cell))}
    if column.heading.role == "failed" and "f" in cells:
        # F under "Failed" is "false" beside T, and "failed" beside R.
        return {"f": "runout"} if "t" in cells else words if len(words) > 1 else {}
    if column.heading.role == "survived" and "f" in cells:
        return words
    if "failure" not in words.values() or {"r", "c"} <= cells:
        return {cell: outcome for cell, outcome in words.items() if len(cell) > 1 or outcome == "failure"}
    return words


def _reader(
    column: Column, rows: Sequence[SheetRow], own: Mapping[str, Outcome], remarks: bool = False
) -> OutcomeColumn:
    letters = _letters(column, rows)
    if remarks:
        letters = {cell: outcome for cell, outcome in letters.items() if len(cell) > 1}
    words = letters | _legend(column) | dict(own)
    for one, other in ("10", "01"):
        if words.get(one) in ("failure", "runout"):
            words.setdefault(other, "runout" if words[one] == "failure" else "failure")
    return OutcomeColumn(column, words, remarks)


def outcome_columns(
    table: Table, rows: Sequence[SheetRow], hints: Hints, taken: Sequence[Column]
) -> list[OutcomeColumn]:
    """The columns that state outcomes. The first is read; the others must not contradict it."""
    own, name = _own_words(hints.get("outcome")), hints.get("outcome_column")
    if name is not None:
        return [] if name == "none" else [_reader(table.named(name, option("outcome_column")), rows, own)]
    free = [column for column in table.columns if column not in taken and any(map(column.cell, rows))]

    def known(reader: OutcomeColumn) -> int:
        return sum(reader.stated(row) is not None for row in rows)

    headed = [_reader(column, rows, own) for column in free if column.heading.role in _HEADED]
    # A column "Runout" that holds the stopping count states no outcome.
    headed = [
        reader
        for reader in headed
        if reader.column.heading.role != "survived"
        or not all(key(cell).replace(" ", "").isdigit() and len(cell) > 4 for cell in _cells(reader, rows))
    ]
    if any(map(known, headed)):
        return sorted(
            headed, key=lambda reader: (reader.column.heading.role != "outcome" or not known(reader),)
        )
    others = [
        _reader(column, rows, own if column.heading.role else {}, remarks=True)
        for column in free
        if column.heading.role in (None, "comment")
    ]
    best = max(others, key=known, default=None)
    if best and known(best) and (not headed or known(best) == len(rows)):
        return [best]
    return headed


def _cells(reader: OutcomeColumn, rows: Sequence[SheetRow]) -> list[str]:
    return [cell for cell in map(reader.column.cell, rows) if cell]
