"""The style that all figures share, and their files."""

import io
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from threading import RLock
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure

from fatigue_core.errors import InputError
from fatigue_core.files.saving import save
from fatigue_core.measures import Measure

P = ParamSpec("P")
T = TypeVar("T")

# Okabe and Ito's colours, which the colour-blind can tell apart. Every distinction is also one of shape.
BLUE, ORANGE, GREEN, PURPLE, GREY, INK = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#777777", "#1A1A1A"
AMBER = "#E69F00"
WIDTH = 6.5

FAILURE: dict[str, Any] = {
    "marker": "o",
    "markersize": 4.2,
    "color": INK,
    "markeredgecolor": "white",
    "markeredgewidth": 0.4,
    "linestyle": "",
    "zorder": 4,
}
SURVIVOR: dict[str, Any] = FAILURE | {
    "markerfacecolor": "white",
    "markeredgecolor": INK,
    "markeredgewidth": 0.9,
}

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.7,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E3E3E3",
    "grid.linewidth": 0.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
    "svg.hashsalt": "woehler",
}
# Without a date in it, the same figure is the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SETTINGS_LOCK = RLock()


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Run under the shared settings, leaving the caller's own matplotlib settings as they were."""

    @wraps(draw)
    def with_settings(*arguments: P.args, **named: P.kwargs) -> T:
        with _SETTINGS_LOCK, matplotlib.rc_context(_SETTINGS):
            return draw(*arguments, **named)

    return with_settings


def plain(text: str) -> str:
    """A user's text, kept from being read as a formula."""
    return text.replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({plain(unit)})" if unit else label


def level_label(measure: Measure) -> str:
    """Of the axis of levels."""
    return with_unit(f"{measure.label.capitalize()} {measure.symbol}", measure.unit)


def percent(probability: float) -> str:
    return f"{100 * probability:g} %"


def power_of_ten(cycles: float) -> str:
    """2e6 as 2·10⁶."""
    digits, exponent = f"{cycles:.2e}".split("e")
    factor = "" if float(digits) == 1 else f"{float(digits):g}·"
    return factor + "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def format_of(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise InputError(f"{path} names no figure format. End the name with .png, .svg or .pdf.")
    return kind


@styled
def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as `png` (300 dpi), `svg` or `pdf`."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=300, metadata=_METADATA[format_of(f"figure.{kind}")])
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure in the format that the file's suffix names."""
    save(path, figure_bytes(figure, format_of(path)))
