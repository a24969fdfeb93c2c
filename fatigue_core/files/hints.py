"""What a user can say about a file that the file does not say itself."""

from collections.abc import Sequence
from typing import Literal, TypedDict, get_args

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.runs import is_finite_number

StressKind = Literal["range", "amplitude", "max"]
DecimalMark = Literal["point", "comma"]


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


def check_hints(hints: Hints) -> None:
    """Refuse a hint that is unknown or can never apply."""
    given = {name: value for name, value in hints.items() if value is not None}
    if unknown := hints.keys() - Hints.__annotations__.keys():
        raise TypeError(f"{min(unknown)} is not a hint. Choose from {', '.join(Hints.__annotations__)}.")
    for name, choices in (("stress", get_args(StressKind)), ("decimal", get_args(DecimalMark))):
        if given.get(name, choices[0]) not in choices:
            raise InputError(
                f"{option(name)} is {given[name]!r}. Choose one of {', '.join(choices)}.",
                code="invalid_option",
            )
    for name in ("runout_cycles", "cycles_scale"):
        value = given.get(name, 1)
        if not (isinstance(value, int | float) and is_finite_number(value) and value > 0):
            raise InputError(f"{option(name)} is {value!r}. Give a number above zero.", code="invalid_option")
    ratio = hints.get("ratio")
    if ratio is not None and (ratio != ratio or ratio == 1):
        raise InputError(
            f"{option('ratio')} is {ratio!r}. Give σmin/σmax, which is never 1.", code="invalid_option"
        )
