"""A study as a figure: precision and machine time against the number of specimens."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fatigue_core.figures.style import BLUE, GREEN, ORANGE, WIDTH, styled
from planner.study.comparison import Row

_STYLES = ((BLUE, "o", "-"), (ORANGE, "s", "--"), (GREEN, "^", ":"), ("black", "D", "-."))


@styled
def study_figure(rows: Sequence[Row], target: str) -> Figure:
    """`target` names the strength sought. Without a frequency, machine time is in cycles."""
    figure = Figure(figsize=(1.4 * WIDTH, 3.3))
    interval, error, time = figure.subplots(1, 3, sharex=True)
    in_days = rows[0].machine_days is not None
    for index, strategy in enumerate(dict.fromkeys(row.strategy for row in rows)):
        own = [row for row in rows if row.strategy == strategy]
        colour, marker, line = _STYLES[index % len(_STYLES)]
        sizes = [row.specimens for row in own]
        for axes, values, bars in (
            (interval, [100 * row.half_width for row in own], None),
            (error, [100 * row.error for row in own], [100 * row.error_deviation for row in own]),
            (time, [row.machine_days or row.cycles / 1e6 for row in own], None),
        ):
            axes.errorbar(
                sizes, values, bars, color=colour, marker=marker, markersize=4, linestyle=line, label=strategy
            )
    labels = ("90 % interval (± %)", "Error (%, rms)", "Machine days" if in_days else "Million cycles")
    for axes, label in zip((interval, error, time), labels, strict=True):
        axes.set(xlabel="Specimens", ylabel=label, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.suptitle(f"{target[0].upper()}{target[1:]}: {rows[0].campaigns} simulated campaigns a point")
    figure.legend(*interval.get_legend_handles_labels(), loc="outside lower center", ncols=len(_STYLES))
    return figure
