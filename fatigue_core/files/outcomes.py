"""How each run ended: from words, a yes/no column, a mark beside the cycles, or the runout count."""

from collections.abc import Sequence

from fatigue_core.errors import InputError
from fatigue_core.files.levels import Level
from fatigue_core.files.outcome_columns import OutcomeColumn
from fatigue_core.files.outcome_words import key, outcome_word, yes_or_no
from fatigue_core.files.selection import some_of
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import Table, quoted
from fatigue_core.messages import option
from fatigue_core.runs import OUTCOMES, Outcome


def _unknown(table: Table, row: SheetRow, reader: OutcomeColumn, others: Sequence[str] = ()) -> InputError:
    cell = reader.column.cell(row)
    if not cell:
        return table.error(f"the outcome is missing. Write one of {', '.join(OUTCOMES)}.", row, reader.column)
    if yes_or_no(cell) is not None:
        cure = (
            f"Give {option('outcome', ['1=failure'])} or {option('outcome', ['1=runout'])}"
            if key(cell) in "01"
            else None
        )
        cure = (
            cure
            or f"Give {option('outcome', [cell + '=failure'])} or {option('outcome', [cell + '=runout'])}, "
            "and so for each value"
        )
        return table.error(
            f"the heading does not say what {quoted(cell)} means. {cure}; or write the outcomes as words.",
            row,
            reader.column,
        )
    nor = f", nor is {some_of(others)}" if others else ""
    return table.error(
        f"{quoted(cell)} is not a known outcome{nor}. Write one of {', '.join(OUTCOMES)}, or say which "
        f"of these it means with {option('outcome', [quoted(cell[:40] + '=OUTCOME')[1:-1]])}.",
        row,
        reader.column,
        code="unknown_outcome",
    )


def _stated(table: Table, level: Level, readers: Sequence[OutcomeColumn]) -> Outcome | None:
    row = level.row
    said = [(str(reader.column), outcome) for reader in readers if (outcome := reader.stated(row))]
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


def _check_sense(
    table: Table, levels: Sequence[Level], stated: Sequence[Outcome | None], reader: OutcomeColumn | None
) -> None:
    """Refuse 0 and 1 that look reversed. Statistics programs often write 1 for a failure under "censored"."""
    if (
        reader is None
        or reader.words.keys() & {"0", "1"}
        or not levels
        or reader.names_outcome(levels[0].row)
    ):
        return
    failures = [level.cycles for level, word in zip(levels, stated, strict=True) if word == "failure"]
    runouts = [level.cycles for level, word in zip(levels, stated, strict=True) if word == "runout"]
    if failures and len(runouts) > 1 and max(runouts) < min(failures):
        raise table.error(
            "by this heading every runout is shorter than every failure, so 0 and 1 may be the other way "
            f"round. Give {option('outcome', ['1=failure'])} or {option('outcome', ['1=runout'])}.",
            column=reader.column,
            code="unknown_outcome",
        )


def read_outcomes(
    table: Table, levels: Sequence[Level], readers: Sequence[OutcomeColumn], runout_cycles: float | None
) -> tuple[list[Outcome], str]:
    """Each run's outcome, and a phrase on their source. `runout_cycles` never changes a stated outcome."""
    reader = readers[0] if readers else None
    if reader and not reader.remarks:
        rows = [
            level.row for level in levels if reader.column.cell(level.row) and not reader.stated(level.row)
        ]
        if rows:
            raise _unknown(table, rows[0], reader, list(dict.fromkeys(map(reader.column.cell, rows)))[1:])
    stated = [_stated(table, level, readers) for level in levels]
    sources = [str(reader.column)] if reader else []
    sources += ["marks beside the cycles"] if any(level.marked for level in levels) else []
    phrase = f"outcomes from {' and '.join(sources)}" if sources else ""
    left = [level for level, outcome in zip(levels, stated, strict=True) if outcome is None]
    if not left:
        _check_sense(table, levels, stated, reader)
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
            "nothing says whether the specimen failed. Add a column outcome, name one with "
            f"{option('outcome_column')}, or give {option('runout_cycles')} N: runs of N cycles or more "
            "are then runouts, and the others failures.",
            left[0].row,
            code="unknown_outcome",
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
