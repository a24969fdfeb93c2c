"""Finding the table in a file: its sheet, its delimiter and its heading rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, islice, zip_longest

from fatigue_core.errors import InputError
from fatigue_core.files.headings import KINDS, STRESS_ROLES, Heading, plain, read_heading
from fatigue_core.files.limits import MAX_COLUMNS
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.outcome_words import outcome_word
from fatigue_core.files.sheets import SEARCHED_ROWS, Sheet, SheetRow, numbers_in

_LISTED_COLUMNS = 40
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
    chosen: tuple[SheetRow, ...] | None = None  # the only rows to read
    notes: tuple[SheetRow, ...] = ()  # lone cells among the rows that were not chosen
    passed_over: tuple[str, ...] = ()  # other sheets with stresses and cycles
    beside: str = ""  # the columns of side tables, which are left out

    def body(self) -> Iterator[SheetRow]:
        if self.chosen is not None:
            return iter(self.chosen)
        above = max((number for number, _ in (*self.titles, *self.heading_rows)), default=0)
        return dropwhile(lambda row: row[0] <= above, self.sheet.rows())

    def first_rows(self) -> list[SheetRow]:
        """Those near the top that hold numbers, to judge a column by."""
        return [row for row in islice(self.body(), SEARCHED_ROWS) if numbers_in(row[1]) > 1]

    def with_role(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.heading.role in roles]

    def best_matches(self, *roles: str) -> list[Column]:
        found = self.with_role(*roles)
        best = max((column.heading.rank for column in found), default=0)
        return [column for column in found if column.heading.rank == best]

    def matching(self, name: str | int) -> list[Column]:
        """By the heading as written, or in any case, or else without its unit."""
        wanted = plain(str(name))
        headings = [(column, plain(column.heading.text)) for column in self.columns if column.heading.text]
        return (
            [column for column, _ in headings if column.heading.text == str(name).strip()]
            or [column for column, text in headings if text == wanted]
            or [column for column, text in headings if re.split(r" ?[\[(]", text)[0] == wanted]
        )

    def named(self, name: str | int, naming_option: str) -> Column:
        """The column with this heading, or else with this number."""
        found = self.matching(name)
        found = found or [column for column in self.columns if str(column.index + 1) == str(name).strip()]
        if len(found) == 1:
            return found[0]
        problem = "several columns match" if found else "there is no column"
        raise self.error(
            f"{problem} {quoted(str(name))}. {self.listing()} Give {naming_option} a heading or a number."
        )

    def name_of(self, column: Column) -> str:
        """What names a column in a hint: its heading if that is unique, else its number."""
        text = column.heading.text
        plain_text = text.isprintable() and text != "none"
        return text if plain_text and self.matching(text) == [column] else str(column.index + 1)

    def listing(self) -> str:
        if not self.heading_rows:
            return f"The table has {len(self.columns)} columns and no headings."
        shown = [f"{column.index + 1} {column}" for column in self.columns if column.heading.text]
        more = ", …" if len(shown) > _LISTED_COLUMNS else ""
        return f"The columns are {', '.join(shown[:_LISTED_COLUMNS])}{more}."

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


def prefer_words_to_symbols(columns: Sequence[Column]) -> list[Column]:
    """Of columns with one role: a symbol gives way to a heading in words."""
    return [column for column in columns if not column.heading.is_symbol] or list(columns)


def _is_unit(cell: str) -> bool:
    heading = read_heading(cell)
    return heading.unit is not None and "#" not in heading.tags


def _is_setting(cell: str) -> bool:
    """Whether a cell among the units is a number that cannot be a factor, such as the stopping count."""
    number = parse_number(cell)
    return bool(number and not _UNIT_NUMBERS.fullmatch(cell) and not {1e1, 1e2, 1e3, 1e4, 1e5} & set(number))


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
    if any(
        read_heading(name).role in STRESS_ROLES and _is_unit(cell)
        for cell, name in zip(cells, above, strict=False)
    ):
        return True
    if numbers_in(words) or is_rule(cells):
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


def table_between(sheet: Sheet, top: Sequence[SheetRow], start: int, stop: int) -> Table:
    lines = [cells for _, cells in top[start:stop]]
    lines[1:] = [["" if _is_setting(cell) else cell for cell in cells] for cells in lines[1:]]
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
    return table_between(sheet, top, start, stop)


def table_above(sheet: Sheet, top: Sequence[SheetRow], first: int) -> Table:
    """The table whose numbers begin at `top[first]`, with whatever headings stand right above them."""
    width = sum(map(bool, top[first][1]))
    start = first
    while start > 0 and first - start < _HEADING_ROWS and sum(map(bool, top[start - 1][1])) > width / 2:
        start -= 1
        if not all(cell[:1] in "[(" or not read_heading(cell).tags - {"stress"} for cell in top[start][1]):
            break
    return table_between(sheet, top, start, first)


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
