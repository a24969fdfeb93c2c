"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, get_args

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.runs import is_finite_number

StressKind = Literal["range", "amplitude", "max"]
DecimalMark = Literal["point", "comma"]
Logarithms = Literal["cycles", "stress", "both"]


class Hints(TypedDict, total=False):
    """The command line has a flag for each key. None means not given.

    A column is named by its heading, or by its number counted from 1.
    """

    stress: StressKind | None  # what a column headed just "Stress" or "Load" holds
    stress_column: str | int | None
    cycles_column: str | int | None
    outcome_column: str | int | None  # "none": the file has none
    specimen_column: str | int | None  # "none": the file has none
    outcome: Sequence[str] | None  # the lab's own words, as in "1=failure"
    runout_cycles: float | None  # labels only the rows whose outcome the file does not state
    ratio: float | None  # of a file that states no stress ratio
    unit: str | None  # of a file that names none
    cycles_scale: float | None  # 1000 for lives in thousands
    decimal: DecimalMark | None  # decides numbers such as 1.250
    sheet: str | int | None
    header_row: int | None  # as the file numbers its rows; 0: there are no headings
    cells: str | None  # the part of the sheet to read, as in "B3:F40"
    ratio_column: str | int | None  # "none": the file has none
    min_column: str | int | None  # of minimum stresses, beside `stress_column`
    runout_column: str | int | None  # where the runouts' cycles or stresses stand apart
    log10: Logarithms | None  # which columns hold decimal logarithms
    where: Sequence[str] | Mapping[str, Any] | None  # the rows to read, as in "Material=S355"
    series: str | int | Sequence[str | int] | None  # the columns whose values name the series


def listed(value: Any) -> list[Any]:
    """A hint that may be given several times, as a list."""
    return [] if value is None else list(value) if isinstance(value, list | tuple | set) else [value]


def check_hints(hints: Hints) -> None:
    """Refuse a hint that is unknown or can never apply."""
    given = {name: value for name, value in hints.items() if value is not None}
    if unknown := hints.keys() - Hints.__annotations__.keys():
        raise TypeError(f"{min(unknown)} is not a hint. Choose from {', '.join(Hints.__annotations__)}.")
    for name, kind in (("stress", StressKind), ("decimal", DecimalMark), ("log10", Logarithms)):
        choices = get_args(kind)
        if given.get(name, choices[0]) not in choices:
            raise InputError(
                f"{option(name)} is {given[name]!r}. Choose one of {', '.join(choices)}.",
                code="invalid_option",
            )
    for name in ("runout_cycles", "cycles_scale"):
        value = given.get(name, 1)
        if not (isinstance(value, int | float) and is_finite_number(value) and value > 0):
            raise InputError(f"{option(name)} is {value!r}. Give a number above zero.", code="invalid_option")
    row = given.get("header_row", 0)
    if not (isinstance(row, int) and row >= 0):
        raise InputError(
            f"{option('header_row')} is {row!r}. Give the row's number, or 0 if there are no headings.",
            code="invalid_option",
        )
    ratio = hints.get("ratio")
    if ratio is not None and (ratio != ratio or ratio == 1):
        raise InputError(
            f"{option('ratio')} is {ratio!r}. Give σmin/σmax, which is never 1.", code="invalid_option"
        )
