"""Reading a results file: as one series, or as several by name."""

from collections.abc import Callable, Iterator, Sequence
from os import PathLike
from pathlib import PurePath
from typing import Unpack

from fatigue_core.errors import InputError
from fatigue_core.files.finding import find_table, holds_results
from fatigue_core.files.hints import Hints, check_hints, listed
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.opening import open_sheets
from fatigue_core.files.result_table import read_table
from fatigue_core.files.results import Results
from fatigue_core.files.selection import some_of, split_table
from fatigue_core.files.sheets import Sheet
from fatigue_core.files.table import Table, quoted
from fatigue_core.messages import option

OnError = Callable[[str, InputError], None]


def _sheet_tables(sheets: Sequence[Sheet], hints: Hints) -> dict[str, Table]:
    """The tables of a workbook by title, if the user asks for a series a sheet and no column is so headed."""
    if listed(hints.get("series")) != ["sheet"] or not sheets[0].title:
        return {}
    tables = {sheet.title: table for sheet in sheets if (table := holds_results(sheet, hints))}
    return {} if any(table.matching("sheet") for table in tables.values()) else tables


def _tables(sheets: Sequence[Sheet], hints: Hints) -> Iterator[tuple[str, Table]]:
    if by_sheet := _sheet_tables(sheets, hints):
        for title, table in by_sheet.items():
            yield from ((title, part) for part in split_table(table, hints | {"series": None}).values())
    else:
        yield from split_table(find_table(sheets, hints), hints).items()


def series_of(
    sheets: Sequence[Sheet], name: str, hints: Hints, on_error: OnError | None = None
) -> dict[str, Results]:
    found: dict[str, Results] = {}
    errors: dict[str, InputError] = {}
    for series, table in _tables(sheets, hints):
        try:
            results = read_table(table, f"{name}, series {quoted(series)}" if series else name, hints)
        except InputError as error:
            errors[series] = error
            continue
        # Totals and repeated headings make groups too, which hold no run.
        if results or not series:
            found[series or PurePath(name).stem] = results
    if errors and not (found and on_error):
        series, first = next(iter(errors.items()))
        others = f" Series {some_of(errors)} cannot be read; {option('where')} leaves rows out." * bool(found)
        raise first.within(after=others)
    if not found:
        raise InputError(f"{name} holds no run in any series. Check {option('series')}.", code="no_rows")
    for series, refusal in errors.items():
        assert on_error
        on_error(series, refusal)
    return found


def results_of(sheets: Sequence[Sheet], name: str, hints: Hints) -> Results:
    names: list[str] = []
    found = series_of(sheets, name, hints, lambda series, _: names.append(series))
    if len(names := [*found, *names]) > 1:
        columns = listed(hints.get("series"))
        cure = option("where", [f"{columns[0]}={names[0] if len(columns) == 1 else 'VALUE'}"])
        raise InputError(
            f"{name} holds {len(names):,} series ({some_of(names)}), and one is needed here. Choose it with "
            f"{option('sheet', names[0]) if _sheet_tables(sheets, hints) else cure}.",
            code="several_series",
        )
    return found[names[0]]


def parse_results(data: bytes, name: str = "the results", **hints: Unpack[Hints]) -> Results:
    """Read results from the bytes of a text file or a workbook. `name` stands for it in messages.

    Whatever the file leaves unclear raises InputError, naming the place and the hint that decides it.
    """
    check_hints(hints)
    return results_of(open_sheets(data, name, RESULTS, hints.get("sheet")), name, hints)


def parse_series(
    data: bytes, name: str = "the results", *, on_error: OnError | None = None, **hints: Unpack[Hints]
) -> dict[str, Results]:
    """As `read_series`, from the bytes of a file."""
    check_hints(hints)
    return series_of(open_sheets(data, name, RESULTS, hints.get("sheet")), name, hints, on_error)


def read_results(path: str | PathLike[str], **hints: Unpack[Hints]) -> Results:
    """Read a results file: CSV, TSV, xlsx, xls, xlsb or ods, in English or German.

    >>> runs = read_results("examples/49mnvs3.csv")
    >>> len(runs), runs.unit
    (20, 'MPa')
    """
    return parse_results(RESULTS.read_file(path), str(path), **hints)


def read_series(
    path: str | PathLike[str],
    column: str | int | None = None,
    /,
    *,
    on_error: OnError | None = None,
    **hints: Unpack[Hints],
) -> dict[str, Results]:
    """Read each series of a results file, by name, in the order of the file.

    The names are the values of `column`, which may also be given as `series`: one column, several, or
    "sheet" for the sheets of a workbook. Without it, the file is one series under its own name. A series that
    cannot be read raises InputError, or is left out and passed to `on_error(name, error)`.

    >>> list(read_series("examples/49mnvs3.csv", "outcome"))
    ['failure', 'runout']
    """
    if column is not None:
        hints["series"] = column
    return parse_series(RESULTS.read_file(path), str(path), on_error=on_error, **hints)
