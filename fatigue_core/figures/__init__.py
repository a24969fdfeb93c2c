"""Figures for papers and reports, as matplotlib `Figure` objects that need no display."""

from fatigue_core.figures.diagnostics import goodness_figure
from fatigue_core.figures.haigh import haigh_figure
from fatigue_core.figures.series import series_figure, series_haigh_figure
from fatigue_core.figures.sn import comparison_figure, curves_figure, sn_figure
from fatigue_core.figures.staircase import staircase_figure
from fatigue_core.figures.standard import standard_figure
from fatigue_core.figures.style import figure_bytes, save_figure

__all__ = [
    "comparison_figure",
    "curves_figure",
    "figure_bytes",
    "goodness_figure",
    "haigh_figure",
    "save_figure",
    "series_figure",
    "series_haigh_figure",
    "sn_figure",
    "staircase_figure",
    "standard_figure",
]
