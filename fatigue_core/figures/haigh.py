"""The Goodman-Haigh diagram: stress amplitude against mean stress, a line for each life."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from fatigue_core.errors import InputError
from fatigue_core.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    WIDTH,
    percent,
    power_of_ten,
    styled,
    with_unit,
)
from fatigue_core.fitted import FittedModel
from fatigue_core.messages import option
from fatigue_core.models.loading_path import Constant, CurveFamily
from fatigue_core.runs import stress_extremes, stress_ratios

USUAL_LIVES = (1e5, 5e5, 2e6, 5e6)


def _mean_over_amplitude(ratio: float) -> float:
    """Mean over amplitude, (1 + R)/(1 − R)."""
    return sum(stress_extremes(1.0, ratio))


def haigh_line(fitted: CurveFamily, cycles: float, probability: float) -> list[tuple[float, float]]:
    """(mean, amplitude) at one life: at Stüssi's tested ratios, or across those of a mean-stress field."""
    ratios = sorted(stress_ratios(fitted.runs) or [-1.0, 0.5], key=_mean_over_amplitude)
    if fitted.model != "stuessi":
        leans = np.linspace(_mean_over_amplitude(ratios[0]), _mean_over_amplitude(ratios[-1]), 41).tolist()
        ratios = [(lean - 1) / (lean + 1) if lean != -1 else -math.inf for lean in leans]
    points = []
    for ratio in ratios:
        try:
            amplitude = fitted.along(Constant("ratio", ratio)).strength(cycles, probability).value / 2
        except InputError:
            continue
        points.append((amplitude * _mean_over_amplitude(ratio), amplitude))
    return points


@styled
def haigh_figure(
    fitted: FittedModel, lives: Sequence[float] = (), probability: float = 0.5, unit: str = "MPa"
) -> Figure:
    """Rays from the origin mark constant stress ratios."""
    if not isinstance(fitted, CurveFamily):
        raise InputError(
            f"A Goodman-Haigh diagram needs a model of mean stress. Use {option('model', 'stuessi')} or "
            f"{option('model', 'gumbel')}.",
            code="wrong_model",
        )
    lines = {
        life: line for life in sorted(lives or USUAL_LIVES) if (line := haigh_line(fitted, life, probability))
    }
    if not lines:
        raise InputError(
            f"The fit gives no strength at these lives and probability {probability:g}. Choose others."
        )
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.subplots()
    styles = cycle(zip((BLUE, ORANGE, GREEN, PURPLE, INK), "osD^v", strict=True))
    for (life, line), (colour, marker) in zip(lines.items(), styles, strict=False):
        every = 1 if fitted.model == "stuessi" else 10
        axes.plot(
            *zip(*line, strict=True),
            color=colour,
            marker=marker,
            markersize=4,
            markevery=every,
            label=f"$N$ = {power_of_ten(life)}",
        )
    top = 1.22 * max(amplitude for line in lines.values() for _, amplitude in line)
    means = [0.0, *(mean for line in lines.values() for mean, _ in line)]
    left, right = min(means) - 0.2 * top, max(means) + 0.2 * top
    tested = stress_ratios(fitted.runs)
    for ratio in tested if 0 < len(tested) <= 6 else (-1.0, -0.5, 0.0):
        lean = _mean_over_amplitude(ratio)
        reach = min(top, (right if lean > 0 else left) / lean if lean else top)
        axes.plot([0, lean * reach], [0, reach], ":", color=GREY, linewidth=0.8, zorder=1)
        place = 0.93 * lean * reach, 0.93 * reach
        axes.text(
            *place,
            str(Constant("ratio", ratio)),
            color=GREY,
            fontsize=8,
            ha="center",
            bbox={"color": "white", "pad": 1},
        )
    axes.set(
        xlim=(left, right),
        ylim=(0, top),
        xlabel=with_unit("Mean stress", unit),
        ylabel=with_unit("Stress amplitude Δσ/2", unit),
    )
    axes.set_title(f"Goodman-Haigh diagram, $P$ = {percent(probability)}")
    figure.legend(loc="outside lower center", ncols=min(len(lines), 5))
    return figure
