"""The staircase in test order, with the mean strength and its deviation."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fatigue_core.figures.style import BLUE, FAILURE, GREY, SURVIVOR, WIDTH, level_label, power_of_ten, styled
from fatigue_core.fitted import FittedModel
from fatigue_core.measures import Measure


@styled
def staircase_figure(fitted: FittedModel, unit: str = "MPa", measure: Measure | None = None) -> Figure:
    """The levels of a staircase in the order of testing, with the mean and one standard deviation."""
    measure = measure or Measure(unit=unit)
    mean, deviation, life = (fitted.parameters[name] for name in ("mean", "deviation", "runout_cycles"))
    mean, deviation = measure.from_range(mean), measure.from_range(deviation)
    figure = Figure(figsize=(WIDTH, 3.2))
    axes = figure.subplots()
    axes.axhline(mean, color=BLUE, label=f"mean {mean:.4g}")
    band, name = (mean - deviation, mean + deviation), f"± {deviation:.3g}"
    if s := fitted.parameters.get("s"):
        band, name = (mean / 10**s, mean * 10**s), f"± {s:.3g} in log₁₀"
    axes.axhspan(*band, color=BLUE, alpha=0.12, linewidth=0, label=name)
    steps = [
        (order, measure.from_range(run.stress_range), run.failed and run.cycles <= life)
        for order, run in enumerate(fitted.runs, 1)
    ]
    axes.plot([step[0] for step in steps], [step[1] for step in steps], color=GREY, linewidth=0.7)
    for failed, style, label in (
        (True, FAILURE, "failure"),
        (False, SURVIVOR, f"unbroken at {power_of_ten(life)}"),
    ):
        places = [step[:2] for step in steps if step[2] == failed]
        (marks,) = axes.plot(*zip(*places, strict=True), label=label, **style)
        marks.set_markersize(6)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Specimen, in the order of the results", ylabel=level_label(measure))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
