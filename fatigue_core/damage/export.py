"""A rainflow count as CSV files."""

import csv
import io
from collections.abc import Iterable

from fatigue_core.damage.counting import RainflowCount


def reversals_csv(count: RainflowCount, filter_range: float, unit: str) -> str:
    """The history's reversals, without the cycles at or below `filter_range`."""
    peaks = count.filtered(filter_range).tolist()
    return _csv([[f"stress ({unit})" if unit else "stress"], *([peak] for peak in peaks)])


def matrix_csv(count: RainflowCount, classes: int, filter_range: float) -> str:
    """The rainflow matrix: a row for each class of range, and a column for each class of mean."""
    counts, *edges = count.matrix(classes, filter_range)
    ranges, means = ([f"{centre:.6g}" for centre in (edge[1:] + edge[:-1]) / 2] for edge in edges)
    rows = ([size, *(f"{cycles:.12g}" for cycles in row)] for size, row in zip(ranges, counts, strict=True))
    return _csv([["stress_range \\ mean", *means], *rows])


def _csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
