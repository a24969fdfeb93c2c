"""Fatigue models, fits, damage, results files and figures."""

from importlib import import_module
from typing import TYPE_CHECKING

from fatigue_core.errors import FitError, InputError
from fatigue_core.field import WeibullField
from fatigue_core.files import Results, read_frame, read_results, read_series
from fatigue_core.fitted import Estimate, FittedModel, Interval, Notice
from fatigue_core.fitting import fit
from fatigue_core.measures import Measure
from fatigue_core.models.loading_path import Constant
from fatigue_core.runs import Counts, Run
from fatigue_core.standards import StandardEvaluation, evaluate_standard

if TYPE_CHECKING:
    from fatigue_core.comparison import SeriesComparison, compare_series, strength_ratio

__all__ = [
    "Constant",
    "Counts",
    "Estimate",
    "FitError",
    "FittedModel",
    "InputError",
    "Interval",
    "Measure",
    "Notice",
    "Results",
    "Run",
    "SeriesComparison",
    "StandardEvaluation",
    "WeibullField",
    "compare_series",
    "evaluate_standard",
    "fit",
    "read_frame",
    "read_results",
    "read_series",
    "strength_ratio",
]

if not TYPE_CHECKING:  # type checkers would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        """The comparison needs numpy, so it is imported on first use."""
        if name in ("SeriesComparison", "compare_series", "strength_ratio"):
            return getattr(import_module("fatigue_core.comparison"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
