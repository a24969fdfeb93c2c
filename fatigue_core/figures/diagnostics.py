"""PP, QQ and probability plots. Points near the line mean a good fit."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fatigue_core.figures.style import BLUE, FAILURE, GREY, ORANGE, WIDTH, plain, styled
from fatigue_core.goodness import Goodness

# A percentile of exactly 0 or 1 has no place on probability paper.
EDGE = 1e-4
PAPER_TICKS = (0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999)

Scale = Callable[[float], float]


def _probability_axis(share: float) -> float:
    return float(np.log(-np.log1p(-share)))


def _panel(axes: Axes, goodness: Goodness, across: Scale, up: Scale, model_is_up: bool) -> None:
    """Each failure's percentile under the model against its place in the sample."""
    pairs = {
        point: (point.position, min(max(point.percentile, EDGE), 1 - EDGE))[:: 1 if model_is_up else -1]
        for point in goodness.points
        if point.position is not None
    }
    shares = [share for pair in pairs.values() for share in pair]
    line = np.linspace(min(shares), max(shares), 400).tolist()
    axes.plot([across(share) for share in line], [up(share) for share in line], color=BLUE, label="model")
    for outlier in (False, True):
        if places := [(across(x), up(y)) for point, (x, y) in pairs.items() if point.outlier == outlier]:
            style = FAILURE | (
                {"marker": "X", "color": ORANGE, "markersize": 6.5} if outlier else {"markersize": 3.6}
            )
            axes.plot(*zip(*places, strict=True), label="outlier" if outlier else "failure", **style)
    for point, (x, y) in list(filter(lambda item: item[0].outlier, pairs.items()))[:4]:
        side = 1 if point.percentile < 0.5 else -1
        axes.annotate(
            plain(point.specimen[:12]),
            (across(x), up(y)),
            (5 * side, 0),
            textcoords="offset points",
            fontsize=7,
            ha="left" if side > 0 else "right",
            va="center",
        )
    if not model_is_up and (
        bounds := [
            across(min(max(point.percentile, EDGE), 1 - EDGE))
            for point in goodness.points
            if not point.failed
        ]
    ):
        axes.plot(
            bounds,
            [0.03] * len(bounds),
            "4",
            color=GREY,
            transform=axes.get_xaxis_transform(),
            scalex=False,
            label="unbroken: lies further right",
        )


@styled
def goodness_figure(goodness: Goodness) -> Figure:
    """Failures stand at their Kaplan-Meier positions, so survivors count without being drawn as failures."""
    figure = Figure(figsize=(WIDTH, 2.6))
    pp, qq, paper = figure.subplots(1, 3)
    _panel(pp, goodness, float, float, model_is_up=False)
    pp.set(
        title="PP plot",
        xlabel="Model probability",
        ylabel="Sample probability",
        xlim=(-0.03, 1.03),
        ylim=(-0.03, 1.03),
    )
    _panel(qq, goodness, goodness.reduced, goodness.reduced, model_is_up=True)
    qq.set(title="QQ plot", xlabel=f"Model {goodness.variable}", ylabel=f"Observed {goodness.variable}")
    _panel(paper, goodness, _probability_axis, _probability_axis, model_is_up=False)
    across, up = paper.get_xlim(), paper.get_ylim()
    paper.set_yticks(
        [_probability_axis(share) for share in PAPER_TICKS], [f"{100 * share:g}" for share in PAPER_TICKS]
    )
    places = np.linspace(across[0], across[1], 9)[1::3].tolist()
    values = [goodness.reduced(min(-math.expm1(-math.exp(place)), 1 - EDGE**3)) for place in places]
    decimals = max(1 - math.floor(math.log10(values[-1] - values[0] or 1.0)), 0)
    paper.set_xticks(places, [f"{value:.{decimals}f}".replace("-", "−") for value in values])
    paper.set(title="Probability plot", xlabel=goodness.variable, ylabel="Failed (%)", xlim=across, ylim=up)
    figure.legend(*pp.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
