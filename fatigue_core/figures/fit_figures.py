"""The figures of a fit as files."""

from collections.abc import Mapping
from pathlib import Path

from fatigue_core.errors import InputError
from fatigue_core.figures.diagnostics import goodness_figure
from fatigue_core.figures.haigh import haigh_figure
from fatigue_core.figures.style import format_of, save_figure
from fatigue_core.figures.summary import summary_figure
from fatigue_core.messages import option
from fatigue_core.summary.fit import FitSummary
from fatigue_core.summary.fit_request import FitRequest

FigureFiles = Mapping[str, Path]
"""Where to save `plot` (the S-N figure), `goodness_plot` and `haigh_plot`."""


def check_figures(request: FitRequest, files: FigureFiles) -> None:
    """Refuse what cannot be delivered before a long fit, not after it."""
    if "haigh_plot" in files and request.one_ratio:
        raise InputError(
            f"{option('haigh_plot')} needs a model of mean stress. Use {option('model', 'stuessi')} or "
            f"{option('model', 'gumbel')}.",
            code="wrong_model",
        )
    for path in files.values():
        format_of(path)


def save_figures(request: FitRequest, summary: FitSummary, files: FigureFiles) -> None:
    lives = list(dict.fromkeys(request.lives))
    if path := files.get("plot"):
        save_figure(summary_figure(summary, lives), path)
    if (path := files.get("goodness_plot")) and summary.goodness:
        save_figure(goodness_figure(summary.goodness), path)
    if path := files.get("haigh_plot"):
        probability = next(iter(request.probabilities), 0.5)
        save_figure(haigh_figure(summary.fitted, lives, probability, summary.unit), path)
