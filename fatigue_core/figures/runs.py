"""The runs in an S-N diagram."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from fatigue_core.figures.style import FAILURE, GREY, INK, ORANGE, SURVIVOR
from fatigue_core.fitted import FittedModel
from fatigue_core.runs import Run, histories
from fatigue_core.summary.survivors import drawn_cycles

# More runs than this are drawn small and under the curves, which they would hide.
CROWD = 300
# Marks hide each other within these shares of the diagram's width and height.
OVERLAP = (0.004, 0.006)

_RING = Path.circle((0, 0), 0.32)
_SHAFT = Path([(0.32, 0), (2, 0), (1.5, 0.26), (2, 0), (1.5, -0.26)], [1, 2, 1, 2, 2])
_RUNOUT = SURVIVOR | {
    "marker": Path.make_compound_path(_SHAFT, _RING),
    "markersize": 24,
    "markerfacecolor": "none",
}
_RETEST = FAILURE | {"marker": "D", "color": ORANGE, "markersize": 4.4}
_MARKS: dict[str, dict[str, Any]] = {
    "failure": FAILURE,
    "failure in a retest": _RETEST,
    "failure in a retest, earlier runs not counted": _RETEST
    | {"markerfacecolor": "white", "markeredgecolor": ORANGE, "markeredgewidth": 0.9},
    "runout": _RUNOUT,
    "suspended": _RUNOUT | {"markeredgecolor": GREY},
}


@dataclass(frozen=True)
class PlacedRun:
    """`cycles` is where the run is drawn: for a retest, with what its earlier runs are worth at its level."""

    run: Run
    cycles: float
    kind: str


def place_runs(fitted: FittedModel, runs: Sequence[Run]) -> list[list[PlacedRun]]:
    """Each specimen's runs. Those without a cycle have no place on a log axis."""
    tested = histories(run for run in runs if run.cycles or run.outcome == "invalid").values()
    longest = max((run.cycles for history in tested for run in history), default=0.0)

    def place(history: Sequence[Run]) -> PlacedRun:
        run = history[-1]
        if len(history) == 1:
            return PlacedRun(run, run.cycles, run.outcome)
        total = drawn_cycles(fitted, history, longest)
        kind = "failure in a retest" + ", earlier runs not counted" * (total is None)
        return PlacedRun(run, total or run.cycles, kind if run.failed else run.outcome)

    return [[place(history[: end + 1]) for end in range(len(history))] for history in tested]


def draw_runs(axes: Axes, specimens: Sequence[Sequence[PlacedRun]]) -> None:
    """The axes' limits must be set, since they decide which marks coincide."""
    placed = [one for history in specimens for one in history]
    for pair in (pair for history in specimens for pair in pairwise(history)):
        axes.plot(*_places(pair), ":", color=ORANGE, linewidth=0.7, alpha=0.8, label="same specimen")
    for kind, mark in _MARKS.items():
        small = {"markersize": mark["markersize"] / 2, "alpha": 0.5, "zorder": 1.5}
        if members := [one for one in placed if one.kind == kind]:
            axes.plot(*_places(members), label=kind, **mark | (small if len(placed) > CROWD else {}))
    _count_survivors(axes, [one for one in placed if not one.run.failed])


def _places(placed: Sequence[PlacedRun]) -> tuple[list[float], list[float]]:
    return [one.cycles for one in placed], [one.run.stress_range for one in placed]


def _count_survivors(axes: Axes, survivors: Sequence[PlacedRun]) -> None:
    """Write their number beside unbroken runs that lie on one another."""
    to_shares = axes.transScale + axes.transLimits
    piles: Counter[tuple[float, float]] = Counter()
    for point in sorted(zip(*_places(survivors), strict=True), reverse=True):
        across, up = map(float, to_shares.transform(point))
        near = (at for at in piles if abs(at[0] - across) < OVERLAP[0] and abs(at[1] - up) < OVERLAP[1])
        piles[next(near, (across, up))] += 1
    for at, number in piles.items():
        if number > 1:
            axes.annotate(
                f"{number}×",
                at,
                (14.5, -0.5),
                xycoords="axes fraction",
                textcoords="offset points",
                va="center",
                fontsize=7,
                color=INK,
                zorder=7,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            ).set_in_layout(False)
