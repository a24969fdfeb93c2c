"""Results files, read as labs save them and written so that they read back the same."""

from fatigue_core.files.frames import read_frame
from fatigue_core.files.hints import Hints
from fatigue_core.files.limits import MAX_BYTES
from fatigue_core.files.results import Results, parse_results, read_results
from fatigue_core.files.writing import results_csv, results_xlsx, write_results

__all__ = [
    "MAX_BYTES",
    "Hints",
    "Results",
    "parse_results",
    "read_frame",
    "read_results",
    "results_csv",
    "results_xlsx",
    "write_results",
]
