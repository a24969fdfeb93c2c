"""A study as a figure: precision and machine time against the number of specimens."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fatigue_core.figures.style import BLUE, GREEN, ORANGE, WIDTH, styled
from planner.study.comparison import Row

_STYLES = ((BLUE, "o", "-"), (ORANGE, "s", "--"), (GREEN, "^", ":"), ("black", "D", "-."))


def _answer_label(row: Row) -> str:
    if row.shown_stronger is not None:
        return "Gain shown (% of jobs)"
    return "Error (%, rms)" if row.met is None else "Verdict “met” (% of jobs)"


def _answers(rows: Sequence[Row]) -> tuple[list[float], list[float]]:
    """What the study asks of each row, in per cent, and its sampling error."""
    shares = [share for row in rows for share in (row.shown_stronger, row.met) if share is not None]
    if not shares:
        return [100 * row.error for row in rows], [100 * row.error_deviation for row in rows]
    campaigns = rows[0].campaigns
    return [100 * share for share in shares], [
        100 * (share * (1 - share) / campaigns) ** 0.5 for share in shares
    ]


@styled
def study_figure(rows: Sequence[Row], target: str) -> Figure:
    """`target` names the strength sought. Without a frequency, machine time is in cycles."""
    figure = Figure(figsize=(1.4 * WIDTH, 3.3))
    interval, answer, time = figure.subplots(1, 3, sharex=True)
    in_days = rows[0].machine_days is not None
    for index, strategy in enumerate(dict.fromkeys(row.label for row in rows)):
        own = [row for row in rows if row.label == strategy]
        colour, marker, line = _STYLES[index % len(_STYLES)]
        sizes = [row.specimens for row in own]
        for axes, values, bars in (
            (interval, [100 * row.half_width for row in own], None),
            (answer, *_answers(own)),
            (time, [row.machine_days or row.cycles / 1e6 for row in own], None),
        ):
            axes.errorbar(
                sizes, values, bars, color=colour, marker=marker, markersize=4, linestyle=line, label=strategy
            )
    labels = ("90 % interval (± %)", _answer_label(rows[0]), "Machine days" if in_days else "Million cycles")
    specimens = "Specimens" if rows[0].shown_stronger is None else "Specimens in each series"
    for axes, label in zip((interval, answer, time), labels, strict=True):
        axes.set(xlabel=specimens, ylabel=label, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.suptitle(f"{target[0].upper()}{target[1:]}: {rows[0].campaigns} simulated campaigns a point")
    figure.legend(*interval.get_legend_handles_labels(), loc="outside lower center", ncols=len(_STYLES))
    return figure
