"""Fatigue models, fits, damage, results files and figures."""

from fatigue_core.errors import FitError, InputError
from fatigue_core.field import WeibullField
from fatigue_core.files import Results, read_frame, read_results, read_series
from fatigue_core.fitted import Estimate, FittedModel, Interval, Notice
from fatigue_core.fitting import fit
from fatigue_core.measures import Measure
from fatigue_core.models.loading_path import Constant
from fatigue_core.runs import Counts, Run
from fatigue_core.standards import StandardEvaluation, evaluate_standard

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
    "StandardEvaluation",
    "WeibullField",
    "evaluate_standard",
    "fit",
    "read_frame",
    "read_results",
    "read_series",
]
