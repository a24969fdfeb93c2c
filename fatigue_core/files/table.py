"""Finding the table in a file: its sheet, its delimiter and its heading rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from fatigue_core.errors import InputError
from fatigue_core.files.headings import KINDS, STRESS_ROLES, Heading, plain, read_heading
from fatigue_core.files.limits import MAX_COLUMNS
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.outcome_words import outcome_word
from fatigue_core.files.sheets import GAP, SEARCHED_ROWS, Sheet, SheetRow, unwrapped
from fatigue_core.messages import option

_SEARCHED_CELLS = 5_000
_HEADING_ROWS = 3  # a name, a symbol and a unit
_LONGEST_UNIT = 12
_UNIT_NUMBERS = re.compile(r"1|1[,. ']?000|10\^[36]|10[³⁶]|1[eE]\+?0?[36]")
_RULE = re.compile(r"[-=:+| ]*")


def quoted(text: str) -> str:
    """A cell or a heading as a message shows it: short, on one line, without control characters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f'"{" ".join(shown.split())}{"…" if len(text) > 60 else ""}"'


def is_rule(cells: Sequence[str]) -> bool:
    """Whether a row is only a line drawn across the table."""
    return _RULE.fullmatch("".join(cells)) is not None


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading

    def __str__(self) -> str:
        return quoted(self.heading.text) if self.heading.text else f"number {self.index + 1}"

    def cell(self, row: SheetRow) -> str:
        return row[1][self.index] if self.index < len(row[1]) else ""


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    columns: tuple[Column, ...]
    titles: tuple[SheetRow, ...]  # the rows above the headings
    heading_rows: tuple[SheetRow, ...]

    def body(self) -> Iterator[SheetRow]:
        return islice(self.sheet.rows(), len(self.titles) + len(self.heading_rows), None)

    def with_role(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.heading.role in roles]

    def best_matches(self, *roles: str) -> list[Column]:
        found = self.with_role(*roles)
        best = max((column.heading.rank for column in found), default=0)
        return [column for column in found if column.heading.rank == best]

    def named(self, name: str | int, naming_option: str) -> Column:
        """The column with this heading, or else with this number."""
        found = _matching(self.columns, name)
        found = found or [column for column in self.columns if str(column.index + 1) == str(name).strip()]
        if len(found) == 1:
            return found[0]
        problem = "several columns match" if found else "there is no column"
        raise self.error(
            f"{problem} {quoted(str(name))}. {self.listing()} Give {naming_option} a heading or a number."
        )

    def listing(self) -> str:
        if not self.heading_rows:
            return f"The table has {len(self.columns)} columns and no headings."
        shown = [f"{column.index + 1} {column}" for column in self.columns if column.heading.text]
        return f"The columns are {', '.join(shown[:12])}{', …' if len(shown) > 12 else ''}."

    def error(
        self,
        text: str,
        row: SheetRow | None = None,
        column: Column | None = None,
        code: str = "invalid_table",
    ) -> InputError:
        place = [self.sheet.source]
        place += [f"row {row[0]}"] if row else []
        place += [f"column {column}"] if column else []
        return InputError(f"{', '.join(place)}: {text}", code=code)


def _matching(columns: Sequence[Column], name: str | int) -> list[Column]:
    """By the whole heading, or else by the heading without its unit."""
    wanted = plain(str(name))
    headings = [(column, plain(column.heading.text)) for column in columns if column.heading.text]
    return [column for column, text in headings if text == wanted] or [
        column for column, text in headings if re.split(r" ?[\[(]", text)[0] == wanted
    ]


def _numbers_in(cells: Sequence[str]) -> int:
    return sum(parse_number(cell.lstrip(">≥ ")) is not None for cell in cells)


def _spread(above: Sequence[str], cells: Sequence[str]) -> list[str]:
    """The upper row, with a heading that spans several columns standing over each.

    So "Stress [ksi]" holds for both "Max" and "Min", and "Life [10³]" for "Nf" beside "Initiation".
    """
    spread = [*above, *[""] * (len(cells) - len(above))]
    for index in range(1, len(cells)):
        if spread[index] or not (spread[index - 1] and cells[index - 1] and cells[index]):
            continue
        group, left, own = map(read_heading, (spread[index - 1], cells[index - 1], cells[index]))
        kinds = all(part.tags and part.tags <= set(KINDS) for part in (left, own))
        lives = group.role == "cycles" and "?" in left.tags and own.role in ("cycles", "failed")
        if kinds or lives:
            spread[index] = group.text
    return spread


def _continues_headings(cells: Sequence[str], above: Sequence[str]) -> bool:
    """Whether a row under the first heading row holds more of the headings, such as their units."""
    words = [cell for cell in cells if cell and not _UNIT_NUMBERS.fullmatch(cell)]
    headings = [read_heading(word) for word in words]
    if _numbers_in(words) or is_rule(cells):
        return False
    if any(map(outcome_word, words)):
        return sum(map(bool, _spread(above, cells))) > sum(map(bool, above))
    # A short word under the stress or the life may be a unit that is not known, and must not be lost.
    if any(
        0 < len(cell) <= _LONGEST_UNIT
        and cell != "-"
        and cell in words
        and read_heading(name).role in (*STRESS_ROLES, "cycles")
        for cell, name in zip(cells[1:], above[1:], strict=False)
    ):
        return True
    return any(
        heading.unit or heading.scale or heading.role in (*STRESS_ROLES, "cycles") or heading.text[0] in "[("
        for heading in headings
    )


def _table(sheet: Sheet, top: Sequence[SheetRow], start: int, stop: int) -> Table:
    lines = [cells for _, cells in top[start:stop]]
    stacked = zip_longest(*map(_spread, lines, [*lines[1:], []]), fillvalue="")
    texts = [" ".join(part for part in parts if part not in ("", "-", "1")) for parts in stacked]
    if start == stop:
        texts = [""] * len(top[start][1])
    columns = tuple(Column(index, read_heading(text)) for index, text in enumerate(texts))
    return Table(sheet, columns, tuple(top[:start]), tuple(top[start:stop]))


def headed_table(sheet: Sheet, top: Sequence[SheetRow], start: int) -> Table:
    """The table whose headings begin at `top[start]`, and go on through any rows of symbols and units."""
    stop = start + 1
    while stop < min(len(top), start + _HEADING_ROWS) and _continues_headings(top[stop][1], top[start][1]):
        stop += 1
    return _table(sheet, top, start, stop)


def table_above(sheet: Sheet, top: Sequence[SheetRow], first: int) -> Table:
    """The table whose numbers begin at `top[first]`, with whatever headings stand right above them."""
    width = sum(map(bool, top[first][1]))
    start = first
    while start > 0 and first - start < _HEADING_ROWS and sum(map(bool, top[start - 1][1])) > width / 2:
        start -= 1
        if not all(cell[:1] in "[(" or not read_heading(cell).tags - {"stress"} for cell in top[start][1]):
            break
    return _table(sheet, top, start, first)


def top_rows(sheet: Sheet) -> list[SheetRow]:
    """The rows searched for headings. A wrong delimiter may trip over quotation marks; that ends them."""
    top: list[SheetRow] = []
    try:
        for row in islice(sheet.rows(), SEARCHED_ROWS):
            if len(row[1]) > MAX_COLUMNS:
                raise InputError(
                    f"{sheet.source}, row {row[0]} has more than {MAX_COLUMNS:,} columns. "
                    "Check that it is the right file, with one row for each value."
                )
            top.append(row)
    except InputError:
        if sheet.delimiter is None or (not top and sheet.delimiter == ","):
            raise
    return top


def _score(table: Table, names: Sequence[str]) -> tuple[int, int]:
    """How many of stress and life the headings give, then how many headings are known at all."""
    named = sum(bool(_matching(table.columns, name)) for name in names)
    core = bool(table.with_role(*STRESS_ROLES)) + bool(table.with_role("cycles"))
    return min(core + named, 2), named + sum(column.heading.role is not None for column in table.columns)


def _candidates(sheet: Sheet, top: Sequence[SheetRow]) -> Iterator[Table]:
    left = _SEARCHED_CELLS
    for start, (_, cells) in enumerate(top):
        if (left := left - sum(map(bool, cells))) < 0:
            return
        # A lone cell on the left is a title; further right it is the top of a heading.
        if (any(cells[1:]) and _numbers_in(cells) < 2) and not is_rule(cells):
            yield headed_table(sheet, top, start)


def _fits_gaps(table: Table) -> bool:
    """Whether wide gaps split the first row as they do the headings: single spaces are then inside cells."""
    first = next(table.body(), None) if table.sheet.delimiter == GAP else None
    return first is not None and len(first[1]) == len(table.columns)


def _aligned_by_tabs(table: Table) -> bool:
    """Whether tabs were typed until the columns lined up, so that several stand for one."""
    if table.sheet.delimiter != "\t":
        return False
    rows, width = [cells for _, cells in islice(table.body(), SEARCHED_ROWS)], len(table.columns)
    filled = {sum(map(bool, cells)) for cells in (table.heading_rows[0][1], *rows)}
    return len(filled) == 1 and any(any(cells[width:]) for cells in rows)


def find_table(sheets: Sequence[Sheet], names: Sequence[str | int | None], group: str = "") -> Table:
    """The table of stresses and cycles. `names` are the columns that the user has named."""
    wanted = [str(name) for name in names if name is not None]
    tops = [(sheet, top_rows(sheet)) for sheet in sheets]
    best: list[tuple[tuple[int, int], Table]] = []
    for sheet, top in tops:
        scored = [(_score(table, wanted), table) for table in _candidates(sheet, top)]
        if scored and not _aligned_by_tabs((found := max(scored, key=lambda pair: pair[0]))[1]):
            best.append(found)
        if best and best[-1][0][0] == 2 and (sheet.delimiter == "," or _fits_gaps(best[-1][1])):
            break
    complete = [table for score, table in best if score[0] == 2]
    if len(complete) > 1 and complete[0].sheet.delimiter is None:
        titles = ", ".join(quoted(table.sheet.title) for table in complete)
        file = complete[0].sheet.source.rpartition(', sheet "')[0]
        raise InputError(
            f"{file} has a table on each of the sheets {titles}. Choose one with "
            f"{option('sheet', group=group)}.",
            code="ambiguous_sheet",
        )
    if complete:
        return max(best, key=lambda pair: pair[0])[1]
    split = any(any(cells[1:]) for sheet, top in tops if sheet.delimiter in (",", ";") for _, cells in top)
    if not split and (inner := [again for sheet, top in tops for again in unwrapped(sheet, top)]):
        return find_table(inner, names, group)
    numbered = _by_numbers(tops)
    if numbered and not numbered.heading_rows:  # a sparse row of units may part the numbers from the headings
        for score, table in best:
            if score[0] and (*table.titles, *table.heading_rows) == numbered.titles:
                return table
    return numbered or _last_resort(best, tops)


def _by_numbers(tops: Sequence[tuple[Sheet, list[SheetRow]]]) -> Table | None:
    """Where the headings are not known: the split that gives the most rows with two numbers."""
    counted = [
        ([index for index, (_, cells) in enumerate(top) if _numbers_in(cells) >= 2], sheet, top)
        for sheet, top in tops
    ]
    numeric, sheet, top = max(counted, key=lambda entry: len(entry[0]))
    return table_above(sheet, top, numeric[0]) if numeric else None


def _last_resort(
    best: list[tuple[tuple[int, int], Table]], tops: Sequence[tuple[Sheet, list[SheetRow]]]
) -> Table:
    if any(score[1] for score, _ in best):
        return max(best, key=lambda pair: pair[0])[1]
    found = "holds no table of stresses and cycles" if any(top for _, top in tops) else "is empty"
    raise InputError(
        f"{tops[0][0].source} {found}. Give it a heading row with stress_range and cycles, and for "
        "results also specimen and outcome."
    )
