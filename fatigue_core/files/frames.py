"""Reading results from a pandas DataFrame, as from a sheet of a workbook. pandas itself is not imported."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any, Protocol, Unpack, cast

from fatigue_core.errors import InputError, Notice
from fatigue_core.files.hints import Hints, check_hints
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.numbers import Exact
from fatigue_core.files.reading import results_of
from fatigue_core.files.results import Results
from fatigue_core.files.sheets import Sheet, SheetRow, trim
from fatigue_core.messages import option
from fatigue_core.runs import Run

FRAME_NAME = "the DataFrame"


class DataFrame(Protocol):
    """The part of a pandas DataFrame that is used."""

    @property
    def columns(self) -> Any: ...

    @property
    def index(self) -> Any: ...

    def items(self) -> Iterable[tuple[Any, Any]]: ...


def is_frame(value: object) -> bool:
    return all(hasattr(value, name) for name in ("columns", "index", "items"))


def _heading(label: object) -> str:
    """The levels of a MultiIndex make one heading, such as a name and its unit."""
    parts = label if isinstance(label, tuple) else (label,)
    return trim(" ".join(str(part) for part in parts if not str(part).startswith("Unnamed: ")))


def _cell(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))  # a number's point is never a mark for thousands
    return trim(str(value))


def _column(label: object, values: Any) -> list[str]:
    # Through `array`, a float32 of 281.1 stays 281.1 and does not become 281.1000061.
    cells = zip(values.array, values.isna(), strict=True)
    return [_heading(label), *("" if missing else _cell(value) for value, missing in cells)]


def _sheet(frame: DataFrame) -> Sheet:
    """A named index is a column too, as after `set_index("specimen")`."""
    index = frame.index
    columns = [
        _column(name, index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name is not None and name not in list(frame.columns)
    ]
    columns += [_column(label, values) for label, values in frame.items()]

    def rows() -> Iterator[SheetRow]:
        for number, row in enumerate(zip(*columns, strict=True), 1):
            cells = list(row)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells

    return Sheet(f"{FRAME_NAME} (its headings are row 1)", "pandas", rows)


def read_frame(frame: DataFrame, **hints: Unpack[Hints]) -> Results:
    """Read results from a pandas DataFrame, with the headings, hints, errors and warnings of `read_results`.

    NaN, None and NA are empty cells. Rows are numbered as in a spreadsheet, so the first run is row 2.
    """
    check_hints(hints)
    if not is_frame(frame):
        raise InputError(
            f"A {type(frame).__name__} is no pandas DataFrame. Give one with a row for each run."
        )
    if hints.get("sheet") is not None:
        raise InputError(f"A DataFrame has no sheets. Leave out {option('sheet')}.", code="invalid_option")
    if len(frame.index) > RESULTS.rows:
        raise RESULTS.too_many_rows(FRAME_NAME)
    return results_of([_sheet(frame)], FRAME_NAME, hints)


def runs_and_warnings(
    runs: Iterable[Run] | DataFrame, ratio: float | None
) -> tuple[Iterable[Run], tuple[Notice, ...]]:
    """Runs as they are, or those of a DataFrame with the reader's warnings, which its owner has not seen."""
    if not is_frame(runs):
        return cast(Iterable[Run], runs), ()
    try:
        results = read_frame(cast(DataFrame, runs), ratio=ratio)
    except InputError as error:
        if not error.options:
            raise
        raise error.within(
            after=" Give such hints to read_frame(frame, ...), and pass on its result."
        ) from None
    return replace(results, warnings=()), results.warnings
