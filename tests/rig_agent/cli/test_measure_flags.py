"""`--measure` and `--load` on the command line, and the figures in a measure."""

import json
import re

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError, Run, fit
from fatigue_core.figures import sn_figure
from fatigue_core.measures import Measure
from planner import Plan, advise
from planner.levels import settable
from rig_agent.cli.main import app

# On N = 2e6·(200/Δσ)³, each pair a factor of 1.25 to either side.
LINE = [Run(f"S{n}{k}", n, 2e6 * (200 / n) ** 3 * k, "failure", 0.2) for n in (400, 800) for k in (0.8, 1.25)]


def output(*arguments):
    return " ".join(CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout.split())


@pytest.fixture
def line(tmp_path):
    rows = "".join(f"{run.stress_range},{run.cycles},failure,0.2\n" for run in LINE)
    (tmp_path / "line.csv").write_text(f"stress_range,cycles,outcome,stress_ratio\n{rows}")
    return "fit", tmp_path / "line.csv", "--model", "basquin", "--probability", 0.5


@pytest.mark.parametrize(
    ("measure", "heading", "level"),
    [("amplitude", "Stress amplitude", 100), ("maximum", "Maximum stress", 250)],
)
def test_a_fit_is_shown_in_the_measure_and_its_json_keeps_the_range(line, measure, heading, level):
    assert re.search(rf"{heading} .* 50 % \S+ {level}\.0", output(*line, "--measure", measure))
    (quantile,) = json.loads(output(*line, "--measure", measure, "--json"))["quantiles"]
    assert (quantile["stress_range"], quantile[f"stress_{measure}"]) == pytest.approx((200, level))


def test_a_figures_axis_reads_the_measure():
    fitted = fit(LINE, model="basquin")
    (axes,) = sn_figure(fitted, LINE, measure=Measure("amplitude")).axes
    ticks = dict(zip((label.get_text() for label in axes.get_yticklabels()), axes.get_yticks(), strict=True))
    (failures,) = (line for line in axes.lines if line.get_label() == "failure")
    assert set(failures.get_ydata()) == {ticks["200"], ticks["400"]}
    assert axes.get_ylabel() == "Stress amplitude σa (MPa)"


@pytest.mark.parametrize(("measure", "level"), [("range", 246), ("amplitude", 246), ("maximum", 274 * 0.9)])
def test_advice_is_round_in_the_measure(measure, level):
    assert settable(246.3, Plan(600, measure=measure, stress_ratio=0.1)) == pytest.approx(level)


def test_a_staircase_steps_in_the_measure():
    plan = Plan(600, measure="maximum", stress_ratio=0.1, strategy="staircase", families=["weibull"])
    advice = advise([Run("A", 360, 1e5, "failure")], plan)
    assert advice.next.stress_range == 342  # from a maximum of 400 to 380
    assert any("a maximum stress of 400 MPa" in warning for warning in advice.warnings)


def test_next_takes_and_gives_amplitudes_with_the_weight_to_hang():
    flags = "next --families weibull --measure amplitude --max-stress-amplitude 450 --levels 400"
    flags += " --load rotating-bending --diameter 7.52 --lever-arm 100"
    text = output(*flags.split())
    assert "at 400 MPa amplitude" in text and "16.7 N·m, weight 167 N" in text and "kN" not in text
    test = json.loads(output(*flags.split(), "--json"))["next"]
    assert (test["stress_range"], test["stress_amplitude"], test["force_amplitude"]) == (800, 400, None)
    assert test["moment_amplitude"] == pytest.approx(16.70, rel=1e-4)


def test_next_keeps_a_rigs_force_limit_in_ksi():
    # 40 ksi on 100 mm² takes 27.6 kN, and 50 ksi 34.5 kN.
    flags = "next --families weibull --unit ksi --ratio 0 --section-area 100 --max-stress-range 60 --json"
    test = json.loads(output(*flags.split(), "--levels", "40,50", "--rig", "small=20,30"))["next"]
    assert (test["stress_range"], test["force_amplitude"]) == pytest.approx((40, 13.79), rel=1e-3)


def test_a_maximum_without_a_ratio_is_refused():
    with pytest.raises(InputError, match="stress ratio"):
        output("next", "--measure", "maximum", "--max-stress-range", 300)
