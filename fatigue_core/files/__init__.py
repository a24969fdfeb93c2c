"""Results files, read as labs save them and written so that they read back the same."""

from fatigue_core.files.frames import read_frame
from fatigue_core.files.hints import Hints
from fatigue_core.files.limits import MAX_BYTES
from fatigue_core.files.reading import parse_results, parse_series, read_results, read_series
from fatigue_core.files.results import Results
from fatigue_core.files.saved_hints import load_hints, save_hints
from fatigue_core.files.writing import results_csv, results_xlsx, write_results

__all__ = [
    "MAX_BYTES",
    "Hints",
    "Results",
    "load_hints",
    "parse_results",
    "parse_series",
    "read_frame",
    "read_results",
    "read_series",
    "results_csv",
    "results_xlsx",
    "save_hints",
    "write_results",
]
