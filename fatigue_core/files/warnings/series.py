"""Noticing a column that splits the results into different curves, whatever its heading.

The failures are fitted by one curve, log N = a + b·log S + c·(log S)², and then again with a level, or a
level and a slope, for each value of the column. An F-test says whether that is more than chance.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fatigue_core.errors import Notice
from fatigue_core.files.headings import plain
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.selection import labels, some_of
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import Column, Table
from fatigue_core.messages import option
from fatigue_core.runs import Run

Floats = NDArray[np.float64]
Groups = NDArray[np.intp]

_FALSE_ALARMS = 0.01  # a table, shared among its columns
_SCATTER_LEFT = 0.9  # at most; with thousands of rows, a difference that does not matter is still significant
_LEAST_SCATTER = 0.02  # in log10 N; lives computed from a curve have none
_CLEAR_GAP = 0.3  # in log10 N, between the lives of two series
_FEWEST_A_SERIES = 3  # failures, on average
_HEADINGS = re.compile(
    r"(test )?(series|material|campaign|group|detail|condition|environment|treatment"
    r"|serie|versuchsreihe|reihe|werkstoff|gruppe|kerbfall)"
)
_TEMPERATURE_STEP = 50  # degrees; more than a specimen warms itself by


def _residual(table: Floats, groups: Groups, slopes: bool) -> tuple[float, int]:
    """The sum of squares and its degrees of freedom. `table` has log N, log S, and the other terms."""

    def sums(values: Floats) -> Floats:
        return np.stack([np.bincount(groups, column) for column in values.T], axis=1, dtype=float)

    sizes = np.bincount(groups)
    rest, used = table - (sums(table) / sizes[:, None])[groups], len(sizes)
    if slopes:
        stress = rest[:, 1:2]
        spread = sums(stress**2)
        rest = rest - stress * (sums(stress * rest) / np.where(spread > 1e-12, spread, np.inf))[groups]
        used += int((spread > 1e-12).sum())
    axes, lengths, _ = np.linalg.svd(rest[:, 1:], full_matrices=False)
    axes = axes[:, lengths > 1e-8]
    left = rest[:, 0] - axes @ (axes.T @ rest[:, 0])
    return float(left @ left), len(table) - used - axes.shape[1]


def _least_gap(values: Floats, groups: Groups) -> float:
    """Between the groups' stretches of the values. Negative if any overlap."""
    spans = sorted((part.min(), part.max()) for part in (values[groups == one] for one in np.unique(groups)))
    return float(min(above[0] - below[1] for below, above in pairwise(spans)))


def _about_any_falling_curve(life: Floats, stress: Floats) -> float:
    """The least mean square that a curve of any shape leaves, if life falls as the stress rises."""
    from scipy.optimize import isotonic_regression

    levels = np.unique(stress, return_inverse=True)[1]
    sizes = np.bincount(levels)
    curve = isotonic_regression(np.bincount(levels, life) / sizes, weights=sizes, increasing=False).x
    return float(np.mean((life - curve[levels]) ** 2))


def _evidence(table: Floats, groups: Groups) -> tuple[float, float]:
    """The p-value of one curve, and the Bayesian information criterion of several. Lower is stronger."""
    from scipy.special import fdtrc

    life, stress, count = table[:, 0], table[:, 1], len(table)
    levels_each = len(set(zip(groups, stress, strict=True))) / (groups.max() + 1)
    by_stress, life_gap = _least_gap(stress, groups) > 0, _least_gap(life, groups)
    # A force, a rounded duration, or "LCF" and "HCF" only repeat the stress or the life.
    if levels_each == 1 or 0 <= life_gap < (math.inf if by_stress else _CLEAR_GAP):
        return 1.0, math.inf
    pooled, pooled_freedom = _residual(table, np.zeros_like(groups), False)
    # Groups that share no stresses may be the parts of one curve with a knee.
    most = _about_any_falling_curve(life, stress) / 2 if by_stress else math.inf
    found = [(1.0, math.inf)]
    for slopes in (False, True):
        apart, freedom = _residual(table, groups, slopes)
        if not 2 < freedom < pooled_freedom:
            continue
        variance, extra = max(apart / freedom, _LEAST_SCATTER**2), pooled_freedom - freedom
        if variance < min(most, _SCATTER_LEFT**2 * pooled / pooled_freedom):
            p = 2 * float(fdtrc(extra, freedom, (pooled - apart) / extra / variance))
            found.append((p, count * math.log(variance * freedom) + extra * math.log(count)))
    p, criterion = min(found)
    # The number of a level can stand in for the series, and is then the worse name for it.
    return p, criterion if levels_each > 2 else math.inf


def splitting_columns(cells: dict[Column, list[str]], runs: Sequence[Run]) -> list[Column]:
    """The columns whose values lie on different curves, the clearest first."""
    first_runs = {run.specimen: index for index, run in reversed(list(enumerate(runs)))}
    failed = [index for index in first_runs.values() if runs[index].failed]
    grouped = {
        column: np.unique([values[index] for index in failed], return_inverse=True)[1]
        for column, values in cells.items()
        if 1 < len({values[index] for index in failed}) <= len(failed) / _FEWEST_A_SERIES
    }
    if not grouped:
        return []
    life, stress = np.log10([(runs[index].cycles, runs[index].stress_range) for index in failed]).T
    stress = stress - stress.mean()
    # Stress ratios are never pooled, so what they explain is no news.
    ratios = [f"{runs[index].stress_ratio or 0:.1f}" for index in failed]
    common = sorted(set(ratios), key=lambda ratio: (-ratios.count(ratio), ratio))[1:12]
    table = np.column_stack([life, stress, stress**2, *(np.array(ratios) == ratio for ratio in common)])
    evidence = {column: _evidence(table, groups) for column, groups in grouped.items()}
    found = [column for column, (p, _) in evidence.items() if p < _FALSE_ALARMS / len(grouped)]
    return sorted(found, key=lambda column: evidence[column][::-1])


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
    splitting = splitting_columns(cells, runs)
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
