"""A rainflow count as CSV files."""

import csv
import io
from collections.abc import Iterable
from os import PathLike

from fatigue_core.damage.counting import RainflowCount
from fatigue_core.files.saving import save


def save_reversals(
    count: RainflowCount, path: str | PathLike[str], filter_range: float = 0.0, unit: str = ""
) -> None:
    """Save as CSV the history's reversals, without the cycles at or below `filter_range`."""
    peaks = count.filtered(filter_range).tolist()
    _save_csv(path, [[f"stress ({unit})" if unit else "stress"], *([peak] for peak in peaks)])


def save_matrix(
    count: RainflowCount, path: str | PathLike[str], classes: int = 32, filter_range: float = 0.0
) -> None:
    """Save as CSV the rainflow matrix: a row for each class of range, a column for each class of mean."""
    counts, *edges = count.matrix(classes, filter_range)
    ranges, means = ([f"{centre:.6g}" for centre in (edge[1:] + edge[:-1]) / 2] for edge in edges)
    rows = ([size, *(f"{cycles:.12g}" for cycles in row)] for size, row in zip(ranges, counts, strict=True))
    _save_csv(path, [["stress_range \\ mean", *means], *rows])


def _save_csv(path: str | PathLike[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    save(path, text.getvalue().encode())
