"""Comparing series: the ratio of their strengths, their slopes and scatter, and the effect of mean stress."""

from fatigue_core.comparison.compare import compare_series
from fatigue_core.comparison.mean_stress import MeanStressSensitivity
from fatigue_core.comparison.ratios import Ratio, strength_ratio
from fatigue_core.comparison.result import SeriesComparison, StrengthRatio
from fatigue_core.comparison.series import ComparedSeries
from fatigue_core.comparison.shapes import ShapeRatio

__all__ = [
    "ComparedSeries",
    "MeanStressSensitivity",
    "Ratio",
    "SeriesComparison",
    "ShapeRatio",
    "StrengthRatio",
    "compare_series",
    "strength_ratio",
]
