"""Things in a results file that were read as written, but that its owner should look at."""

from fatigue_core.files.warnings.columns import column_doubts, name_doubts
from fatigue_core.files.warnings.layout import layout_doubts
from fatigue_core.files.warnings.runs import run_doubts
from fatigue_core.files.warnings.strays import stray_doubts

__all__ = ["column_doubts", "layout_doubts", "name_doubts", "run_doubts", "stray_doubts"]
