"""Things in a results file that were read as written, but that its owner should look at."""

from fatigue_core.files.warnings.columns import column_warnings, name_warnings
from fatigue_core.files.warnings.layout import layout_warnings
from fatigue_core.files.warnings.runs import run_warnings
from fatigue_core.files.warnings.series import series_warnings
from fatigue_core.files.warnings.strays import stray_row_warnings

__all__ = [
    "column_warnings",
    "layout_warnings",
    "name_warnings",
    "run_warnings",
    "series_warnings",
    "stray_row_warnings",
]
