"""Testing whether a column's values lie on different curves.

The failures are fitted by one curve, log N = a + b·log S + c·(log S)², and then again with a level, or a
level and a slope, for each value of the column. An F-test says whether that is more than chance.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from scipy.special import fdtrc

from fatigue_core.files.table import Column
from fatigue_core.runs import Run

FloatArray = NDArray[np.float64]
Groups = NDArray[np.intp]

_FALSE_ALARMS = 0.01  # a table, shared among its columns
_SCATTER_LEFT = 0.9  # at most; with thousands of rows, a difference that does not matter is still significant
_LEAST_SCATTER = 0.02  # in log10 N; lives computed from a curve have none
_CLEAR_GAP = 0.3  # in log10 N, between the lives of two series


def _residual(table: FloatArray, groups: Groups, slopes: bool) -> tuple[float, int]:
    """The sum of squares and its degrees of freedom. `table` has log N, log S, and the other terms."""

    def sums(values: FloatArray) -> FloatArray:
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


def _least_gap(values: FloatArray, groups: Groups) -> float:
    """Between the groups' stretches of the values. Negative if any overlap."""
    spans = sorted((part.min(), part.max()) for part in (values[groups == one] for one in np.unique(groups)))
    return float(min(above[0] - below[1] for below, above in pairwise(spans)))


def _about_any_falling_curve(life: FloatArray, stress: FloatArray) -> float:
    """The least mean square that a curve of any shape leaves, if life falls as the stress rises."""
    levels = np.unique(stress, return_inverse=True)[1]
    sizes = np.bincount(levels)
    curve = isotonic_regression(np.bincount(levels, life) / sizes, weights=sizes, increasing=False).x
    return float(np.mean((life - curve[levels]) ** 2))


def _evidence(table: FloatArray, groups: Groups) -> tuple[float, float]:
    """The p-value of one curve, and the Bayesian information criterion of several. Lower is stronger."""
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


def splitting_columns(cells: Mapping[Column, Sequence[str]], failures: Sequence[Run]) -> list[Column]:
    """The columns whose values lie on different curves, the clearest first. They have a cell a failure."""
    life, stress = np.log10([(run.cycles, run.stress_range) for run in failures]).T
    stress = stress - stress.mean()
    # Stress ratios are never pooled, so what they explain is no news.
    ratios = [f"{run.stress_ratio or 0:.1f}" for run in failures]
    common = [ratio for ratio, _ in Counter(ratios).most_common(12)[1:]]
    table = np.column_stack([life, stress, stress**2, *(np.array(ratios) == ratio for ratio in common)])
    evidence = {
        column: _evidence(table, np.unique(values, return_inverse=True)[1])
        for column, values in cells.items()
    }
    found = [column for column, (p, _) in evidence.items() if p < _FALSE_ALARMS / len(cells)]
    return sorted(found, key=lambda column: evidence[column][::-1])
