"""What 1.250 and 1,250 mean: decided from the rest of the file, or else refused."""

from collections.abc import Sequence
from dataclasses import dataclass

from fatigue_core.errors import InputError
from fatigue_core.files.body import row_numbers
from fatigue_core.files.hints import DecimalMark
from fatigue_core.files.numbers import Number, parse_number
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import Column, Table, quoted
from fatigue_core.messages import option

_USUAL_MARK: dict[str | None, DecimalMark] = {",": "point", ";": "comma"}
_WIDEST_SPREAD = 100  # of the stresses of one campaign, highest to lowest
_LARGEST_LOGARITHM = 35
HIGHEST_STRESS = 10_000  # MPa; above the range that any material bears
SMALL_UNITS = ("Pa", "kPa", "psi", "N", "lbf")


class NotANumber(InputError):
    """`rows` are all those in which the column holds none."""

    column: Column
    rows: Sequence[SheetRow]


def not_a_number(table: Table, row: SheetRow, column: Column, later: Sequence[SheetRow] = ()) -> NotANumber:
    formulas = " A formula needs a spreadsheet to have saved its value." * (
        table.sheet.delimiter is None and bool(table.sheet.title)
    )
    text = f"the cell is empty. Fill it in, or remove the row.{formulas}"
    if cell := column.cell(row):
        text = f"{quoted(cell)} is not a number. Correct it, or remove the row."
    text += f" There is no number in {row_numbers(later)} either." if later else ""
    error = NotANumber(table.error(text, row, column).message, code="invalid_table")
    error.column, error.rows = column, [row, *later]
    return error


def two_meanings(table: Table, row: SheetRow, column: Column, number: Number, group: str) -> InputError:
    return table.error(
        f"{quoted(column.cell(row))} can mean {number.point:.10g} or {number.comma:.10g}. Give "
        f"{option('decimal', 'point', group=group)} for the first, or "
        f"{option('decimal', 'comma', group=group)} for the second.",
        row,
        column,
        code="ambiguous_decimal",
    )


@dataclass(frozen=True)
class Numbers:
    """A column's cells as numbers, before the decimal mark is known."""

    column: Column
    cells: list[Number]
    whole: bool = False  # it counts single cycles

    @property
    def proofs(self) -> list[DecimalMark]:
        return [mark for number in self.cells if (mark := number.mark)]

    def values(self, mark: DecimalMark) -> list[float]:
        return [number.value(mark) for number in self.cells]


def numbers_of(table: Table, rows: Sequence[SheetRow], column: Column, texts: Sequence[str]) -> list[Number]:
    """`texts` are the column's cells, less any unit or mark."""
    numbers = [parse_number(text) for text in texts]
    if lacking := [row for row, number in zip(rows, numbers, strict=True) if number is None]:
        raise not_a_number(table, lacking[0], column, lacking[1:])
    return [number for number in numbers if number]


def powers_of(table: Table, rows: Sequence[SheetRow], logarithms: Numbers, base: float) -> Numbers:
    """The values of a column of logarithms. Counts become whole."""
    powers = []
    for row, number in zip(rows, logarithms.cells, strict=True):
        if abs(number.smaller) > _LARGEST_LOGARITHM:
            cell = quoted(logarithms.column.cell(row))
            raise table.error(f"{cell} is too large for a logarithm. Correct it.", row, logarithms.column)
        power = base**number.smaller
        power = float(round(power) if logarithms.whole else f"{power:.10g}")
        powers.append(Number(power, power))
    return Numbers(logarithms.column, powers, logarithms.whole)


class Decimals:
    """Decides the decimal mark of a table's columns. Cycles go first: being whole, they can show the mark."""

    def __init__(
        self,
        table: Table,
        rows: Sequence[SheetRow],
        columns: Sequence[Numbers],
        hint: DecimalMark | None,
        group: str,
    ) -> None:
        self._table, self._rows, self._hint, self._group = table, rows, hint, group
        self._proven = {mark for column in columns for mark in column.proofs}
        self.used: set[DecimalMark] = set(self._proven)

    def resolve(self, numbers: Numbers) -> list[float]:
        proofs = set(numbers.proofs)
        open_cells = [index for index, number in enumerate(numbers.cells) if number.ambiguous]
        if len(proofs) > 1 and (open_cells or numbers.whole):
            raise self._mixed(numbers, max(sorted(proofs), key=numbers.proofs.count))
        if not open_cells:
            return numbers.values("point")
        if self._hint and proofs - {self._hint}:
            raise self._mixed(numbers, self._hint)
        first = open_cells[0]
        mark = self._hint or self._infer(numbers, open_cells)
        if mark is None:
            raise two_meanings(
                self._table, self._rows[first], numbers.column, numbers.cells[first], self._group
            )
        self.used.add(mark)
        return numbers.values(mark)

    def _infer(self, numbers: Numbers, open_cells: list[int]) -> DecimalMark | None:
        proofs = numbers.proofs
        # The mark under which each open cell is the larger number: 96.004 as 96004.
        grouping: set[DecimalMark] = {
            "point" if abs(cell.value("point")) > abs(cell.value("comma")) else "comma"
            for cell in (numbers.cells[index] for index in open_cells)
        }
        known = set(proofs) or self._proven or self.used
        mark = next(iter(known)) if len(known) == 1 else None
        if not known:
            mark = _USUAL_MARK.get(self._table.sheet.delimiter)
        if not numbers.whole and not known:
            return _unproven(numbers, mark, grouping)
        if not numbers.whole:
            return mark if mark and (proofs or _plausible(numbers, mark, mark in grouping)) else None
        if len(grouping) > 1:
            return None
        if mark is None or mark in grouping:
            return grouping.pop()
        whole = all(numbers.cells[index].value(mark).is_integer() for index in open_cells)
        return mark if (whole and proofs) or len(proofs) > len(open_cells) else None

    def _mixed(self, numbers: Numbers, mark: DecimalMark) -> InputError:
        row = next(
            row for row, cell in zip(self._rows, numbers.cells, strict=True) if cell.mark not in (None, mark)
        )
        return self._table.error(
            f"{quoted(numbers.column.cell(row))} does not fit the decimal {mark} taken for this column. "
            "Write all its numbers in one way.",
            row,
            numbers.column,
        )


def _unproven(numbers: Numbers, usual: DecimalMark | None, grouping: set[DecimalMark]) -> DecimalMark | None:
    """With no proof in the file: the one mark that keeps the stresses together, as in 980 and 1,250.

    Failing that, the mark `usual` with the delimiter, but never to make thousands of what may be decimals.
    """
    marks: tuple[DecimalMark, ...] = ("point", "comma")
    together = [mark for mark in marks if _plausible(numbers, mark, as_thousands=False)]
    if len(together) == 1:
        return together[0]
    runs_to_thousands = numbers.column.heading.unit in SMALL_UNITS
    return usual if together and usual not in grouping and not runs_to_thousands else None


def _plausible(numbers: Numbers, mark: DecimalMark, as_thousands: bool) -> bool:
    """Whether a mark taken from outside the column gives values that one campaign could have."""
    if numbers.column.heading.role == "cycles":
        return True
    sizes = [abs(value) for value in numbers.values(mark) if value]
    too_high = max(sizes) > HIGHEST_STRESS and numbers.column.heading.unit not in SMALL_UNITS
    return max(sizes) / min(sizes) < _WIDEST_SPREAD and not (as_thousands and too_high)
