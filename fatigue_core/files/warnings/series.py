"""Noticing a column that splits the results into series, whatever its heading."""

import re
from collections.abc import Iterator, Sequence

from fatigue_core.errors import Notice
from fatigue_core.files.headings import plain
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.selection import labels, some_of
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import Column, Table
from fatigue_core.messages import option
from fatigue_core.runs import Run

_FEWEST_A_SERIES = 3  # failures, on average
_HEADINGS = re.compile(
    r"(test )?(series|material|campaign|group|detail|condition|environment|treatment"
    r"|serie|versuchsreihe|reihe|werkstoff|gruppe|kerbfall)"
)
_TEMPERATURE_STEP = 50  # degrees; more than a specimen warms itself by


def _splitting(cells: dict[Column, list[str]], runs: Sequence[Run]) -> list[Column]:
    first_runs = {run.specimen: index for index, run in reversed(list(enumerate(runs)))}
    failed = [index for index in first_runs.values() if runs[index].failed]
    at_failures = {column: [values[index] for index in failed] for column, values in cells.items()}
    most = len(failed) / _FEWEST_A_SERIES
    candidates = {column: values for column, values in at_failures.items() if 1 < len(set(values)) <= most}
    if not candidates:
        return []
    # Imported here, so that a plain file is read without numpy and scipy.
    from fatigue_core.files.warnings.curves import splitting_columns

    return splitting_columns(candidates, [runs[index] for index in failed])


def _headed_as_series(column: Column, cells: Sequence[str]) -> bool:
    """For tables that are too small to test."""
    heading, values = plain(column.heading.text), set(cells) - {""}
    if heading.startswith("temp"):
        degrees = [number.value("point") for value in values if (number := parse_number(value))]
        return bool(degrees) and max(degrees) - min(degrees) > _TEMPERATURE_STEP
    return len(values) > 1 and _HEADINGS.fullmatch(heading) is not None


def series_warnings(
    table: Table, columns: Sequence[Column], rows: Sequence[SheetRow], runs: Sequence[Run]
) -> Iterator[Notice]:
    """`columns` are those that were not read."""
    cells = {column: labels(column, rows) for column in columns}
    splitting = _splitting(cells, runs)
    headed = [column for column in columns if _headed_as_series(column, cells[column])]
    if not (found := list(dict.fromkeys([*splitting, *headed]))):
        return
    column, *others = found
    values, name = list(dict.fromkeys(cells[column])), table.name_of(column)
    kind = "series that lie on different curves" if splitting else "values"
    also = f" Look at {', '.join(map(str, others[:4]))} too." if others else ""
    yield Notice(
        "several_series",
        f"Column {column} holds {len(values):,} {kind} ({some_of(values, 4)}), and all rows were read as one "
        f"series.{also} Split them with {option('series', name)}, or choose one with "
        f"{option('where', [f'{name}={values[0]}'])}.",
    )
