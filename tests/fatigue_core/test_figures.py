import math

import matplotlib
import numpy as np
import pytest
from pytest import approx

from fatigue_core import InputError, Run, figures, fit, read_results
from fatigue_core.goodness import goodness_of_fit

GIVEN = {"B": 5.45, "C": 2.964, "a": 12.57, "b": 4.09, "c": 6.22}


@pytest.fixture(scope="module")
def runs(examples):
    return read_results(examples / "s690ql_uit_retests.csv")


def drawn(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_the_curves_follow_the_formula_and_every_run_is_drawn_as_what_it_is(runs):
    (axes,) = figures.sn_figure(fit(runs, fix=GIVEN), runs).axes
    lines = drawn(axes)
    lives, ranges = lines["$P$ = 5 %"].T
    damage = 12.57 + 4.09 * (-math.log(0.95)) ** (1 / 6.22)
    assert ranges == approx(np.exp(2.964 + damage / (np.log(lives) - 5.45)))
    assert [len(lines[kind]) for kind in ("failure", "runout", "failure in a retest")] == [10, 2, 2]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


def test_a_steep_start_does_not_squeeze_the_results(examples):
    runs = read_results(examples / "s355j2n_retests.csv")
    (axes,) = figures.curves_figure(fit(runs, method="pwm", bootstrap=0), runs).axes
    low, high = axes.get_ylim()
    assert 170 < low < 200 < 320 < high < 370


def test_the_longest_legend_stays_on_the_page(runs):
    figure = figures.comparison_figure(fit(runs, fix=GIVEN), fit(runs, model="basquin"), runs)
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1


def test_each_stress_ratio_has_its_own_diagram_and_its_own_runs(examples):
    runs = read_results(examples / "st52_stress_ratios.csv")
    fitted = fit(runs, model="stuessi", tensile_strength=579, fatigue_limit=58.57)
    panels = {
        axes.get_title(): len(drawn(axes)["failure"]) for axes in figures.curves_figure(fitted, runs).axes
    }
    assert panels == {"R = −∞": 15, "R = −3": 16, "R = −1": 14, "R = 0": 9}
    assert drawn(figures.haigh_figure(fitted).axes[0])["$N$ = 2·10⁶"][-1] == approx((45.7, 45.7), abs=0.05)


def test_diagnostic_plots_draw_no_runout_as_a_failure(examples):
    runs = read_results(examples / "49mnvs3.csv")
    fitted = fit(runs, method="pwm", use="runouts", bootstrap=0)
    pp, _, paper = panels = figures.goodness_figure(goodness_of_fit(fitted, 0)).axes
    assert [len(drawn(axes)["failure"]) for axes in panels] == [16] * 3
    assert len(drawn(pp)["unbroken: lies further right"]) == 4
    for place, label in zip(paper.get_xticks(), paper.get_xticklabels(), strict=True):
        assert float(label.get_text()) == approx(
            fitted.field.damage_at(-math.expm1(-math.exp(place))), abs=0.05
        )


def test_the_staircase_is_drawn_in_test_order():
    marks = zip((280, 300, 280, 260), ("runout", "failure", "failure", "runout"), strict=True)
    runs = [Run(str(index), level, 1e7, outcome) for index, (level, outcome) in enumerate(marks)]
    lines = drawn(figures.staircase_figure(fit(runs, model="staircase")).axes[0])
    assert lines["failure"].tolist() == [[2, 300], [3, 280]]


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_file_has_the_format_of_its_name_and_takes_any_text(runs, tmp_path, kind, start):
    before = dict(matplotlib.rcParams)
    figure = figures.sn_figure(fit(runs, fix=GIVEN), runs, unit=r"$\x$", title=r"$\frac{$ <b>")
    figures.save_figure(figure, tmp_path / f"field.{kind.upper()}")
    assert (tmp_path / f"field.{kind.upper()}").read_bytes().startswith(start)
    assert dict(matplotlib.rcParams) == before


def test_another_format_is_refused(runs, tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        figures.save_figure(figures.sn_figure(fit(runs, fix=GIVEN), runs), tmp_path / "field.jpg")


def test_the_axis_of_cycles_has_two_labels_at_least():
    runs = [Run("A", 250, 300_000, "failure")]
    (axes,) = figures.sn_figure(fit([], fix=GIVEN), runs, mark=(2e6, 0.05)).axes
    low, high = axes.get_xlim()
    assert sum(low <= tick <= high for tick in axes.get_xticks()) > 1
