"""Fatigue models, fits, damage, results files and figures."""

from fatigue_core.errors import FitError, InputError
from fatigue_core.field import WeibullField
from fatigue_core.fitted import Estimate, FittedModel, Interval, Notice
from fatigue_core.runs import Counts, Run

__all__ = [
    "Counts",
    "Estimate",
    "FitError",
    "FittedModel",
    "InputError",
    "Interval",
    "Notice",
    "Run",
    "WeibullField",
]
