"""How each run ended: from words, a yes/no column, a mark beside the cycles, or the runout count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from fatigue_core.errors import InputError
from fatigue_core.files.hints import Hints
from fatigue_core.files.levels import Level
from fatigue_core.files.outcome_words import key, outcome_letter, outcome_word, yes_or_no
from fatigue_core.files.sheets import Row
from fatigue_core.files.table import Column, Table, quoted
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

    def stated(self, row: Row) -> Outcome | None:
        cell = self.column.cell(row)
        if not cell:
            return None
        if outcome := self.words.get(key(cell)) or outcome_word(cell):
            return outcome
        sense, answer = _SENSES.get(self.column.heading.role), yes_or_no(cell)
        if sense and answer is not None and key(cell) != "f":
            return sense[0] if answer else sense[1]
        if self.remarks or (self.column.heading.role == "failed" and key(cell) == "f"):
            return None  # F under "Failed" is either "failed" or "false"
        return outcome_letter(cell)

    def names_outcome(self, row: Row) -> bool:
        """Whether the cell is an outcome in words, which no number slipped from the left could be."""
        return self.stated(row) is not None and not self.column.cell(row)[0].isdigit()


def _own_words(pairs: Sequence[str] | None) -> dict[str, Outcome]:
    words: dict[str, Outcome] = {}
    for pair in [pairs] if isinstance(pairs, str) else pairs or ():
        word, _, outcome = pair.rpartition("=")
        if not word.strip() or outcome.strip() not in OUTCOMES:
            raise InputError(
                f"--outcome is {pair!r}. Give the file's word, then = and one of {', '.join(OUTCOMES)}: "
                "for example --outcome 1=failure."
            )
        words[key(word)] = cast(Outcome, outcome.strip())
    return words


def _reader(column: Column, own: Mapping[str, Outcome], remarks: bool = False) -> OutcomeColumn:
    legend = {code: outcome for code, word in column.heading.legend if (outcome := outcome_word(word))}
    words = legend | dict(own)
    for one, other in ("10", "01"):
        if words.get(one) in ("failure", "runout"):
            words.setdefault(other, "runout" if words[one] == "failure" else "failure")
    return OutcomeColumn(column, words, remarks)


def outcome_columns(
    table: Table, rows: Sequence[Row], hints: Hints, taken: Sequence[Column]
) -> list[OutcomeColumn]:
    """The columns that state outcomes. The first is read; the others must not contradict it."""
    own, name = _own_words(hints.get("outcome")), hints.get("outcome_column")
    if name is not None:
        return [] if name == "none" else [_reader(table.named(name, "--outcome-column"), own)]
    free = [column for column in table.columns if column not in taken and any(map(column.cell, rows))]

    def known(reader: OutcomeColumn) -> int:
        return sum(reader.stated(row) is not None for row in rows)

    headed = [_reader(column, own) for column in free if column.heading.role in _HEADED]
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
        _reader(column, own if column.heading.role else {}, remarks=True)
        for column in free
        if column.heading.role in (None, "comment")
    ]
    best = max(others, key=known, default=None)
    if best and known(best) and (not headed or known(best) == len(rows)):
        return [best]
    return headed


def _cells(reader: OutcomeColumn, rows: Sequence[Row]) -> list[str]:
    return [cell for cell in map(reader.column.cell, rows) if cell]


def _unknown(table: Table, row: Row, reader: OutcomeColumn) -> InputError:
    cell = reader.column.cell(row)
    if not cell:
        return table.error(f"the outcome is missing. Write one of {', '.join(OUTCOMES)}.", row, reader.column)
    if yes_or_no(cell) is not None:
        cure = "Give --outcome 1=failure or --outcome 1=runout" if key(cell) in "01" else None
        cure = cure or f"Give --outcome {cell}=failure or --outcome {cell}=runout, and so for each value"
        return table.error(
            f'the heading does not say what {quoted(cell)} means. {cure}; or head the column "failed" or '
            '"runout".',
            row,
            reader.column,
        )
    return table.error(
        f"{quoted(cell)} is not a known outcome. Write one of {', '.join(OUTCOMES)}, or explain it, as "
        f"in --outcome {quoted(cell[:40] + '=failure')}.",
        row,
        reader.column,
    )


def _stated(table: Table, level: Level, readers: Sequence[OutcomeColumn]) -> Outcome | None:
    row = level.row
    said = [(str(reader.column), outcome) for reader in readers if (outcome := reader.stated(row))]
    if readers and readers[0].column.cell(row) and not readers[0].remarks and not readers[0].stated(row):
        raise _unknown(table, row, readers[0])
    said += [("the mark beside the cycles", "runout")] if level.marked else []
    if not said:
        return None
    place, outcome = said[0]
    for elsewhere, other in said[1:]:
        if "invalid" not in (outcome, other) and (outcome == "failure") != (other == "failure"):
            raise table.error(f"{place} says {outcome}, but {elsewhere} says {other}. Correct one.", row)
    return next((other for _, other in said if other in ("invalid", "suspended")), outcome)


def _unmarked(
    levels: Sequence[Level], stated: Sequence[Outcome | None], reader: OutcomeColumn | None
) -> Outcome | None:
    """What the rows left open must be, where the file marks only the other kind."""
    if reader is None:
        return "failure" if any(stated) else None
    said = {reader.stated(level.row) for level in levels} - {None, "invalid"}
    blank = not any(
        reader.column.cell(level.row) for level, word in zip(levels, stated, strict=True) if not word
    )
    if reader.remarks and any(level.marked for level in levels):
        return "failure"
    role = reader.column.heading.role
    if blank and (reader.remarks or role == "survived") and "runout" in said and "failure" not in said:
        return "failure"
    return "runout" if blank and role == "failed" and said == {"failure"} else None


def read_outcomes(
    table: Table, levels: Sequence[Level], readers: Sequence[OutcomeColumn], runout_cycles: float | None
) -> tuple[list[Outcome], str]:
    """Each run's outcome, and a phrase on their source. `runout_cycles` never changes a stated outcome."""
    stated = [_stated(table, level, readers) for level in levels]
    reader = readers[0] if readers else None
    sources = [str(reader.column)] if reader else []
    sources += ["marks beside the cycles"] if any(level.marked for level in levels) else []
    phrase = f"outcomes from {' and '.join(sources)}" if sources else ""
    left = [level for level, outcome in zip(levels, stated, strict=True) if outcome is None]
    if not left:
        return _apply_validity(table, levels, [outcome for outcome in stated if outcome]), phrase

    rest = _unmarked(levels, stated, reader)
    if rest:
        stops = {level.cycles for level, outcome in zip(levels, stated, strict=True) if outcome == "runout"}
        for level in left:
            if rest == "failure" and level.cycles in stops:
                raise table.error(
                    "it has the very cycles of a runout, but is not marked as one. State its outcome.",
                    level.row,
                )
        phrase += f", the others being {rest}s"
    elif reader and not reader.remarks and (runout_cycles is None or {"failure", "runout"} <= set(stated)):
        raise _unknown(table, left[0].row, reader)
    elif runout_cycles is None:
        raise table.error(
            "nothing says whether the specimen failed. Add a column outcome, name one with --outcome-column, "
            "or give --runout-cycles N: runs of N cycles or more are then runouts, and the others failures.",
            left[0].row,
        )
    else:
        phrase += f"{', else ' if phrase else ''}runouts at {runout_cycles:,.0f} cycles or more"
    outcomes = [
        outcome or rest or ("runout" if level.cycles >= (runout_cycles or 0) else "failure")
        for level, outcome in zip(levels, stated, strict=True)
    ]
    return _apply_validity(table, levels, outcomes), phrase


def _apply_validity(table: Table, levels: Sequence[Level], outcomes: list[Outcome]) -> list[Outcome]:
    """A yes/no column "valid" or "excluded" makes runs invalid."""
    for column in table.with_role("valid", "invalid"):
        for index, level in enumerate(levels):
            cell = column.cell(level.row)
            if outcome_word(cell) == "invalid" or yes_or_no(cell) == (column.heading.role == "invalid"):
                outcomes[index] = "invalid"
    return outcomes
