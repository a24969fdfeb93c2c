"""Curve shapes, retests and coinciding runouts, in words and in the figure."""

import math
import re
from collections import Counter

import pytest
from pytest import approx

from fatigue_core import Run, figures, fit, read_results
from fatigue_core.summary.shapes import shape_text

GIVEN = {"B": 5.45, "C": 2.964, "a": 12.57, "b": 4.09, "c": 6.22}


@pytest.fixture(scope="module")
def knee(awkward):
    return fit(read_results(awkward / "knee.csv"))


def drawn(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def test_a_knee_is_named_and_the_field_is_not_favoured(knee):
    text = shape_text(knee)
    assert re.search(r"(over|against) .*the Weibull field", text), text
    assert "The knee lies near" in text


def test_thin_results_and_a_single_family_claim_no_support(knee):
    assert shape_text(fit(knee.runs[:3])).startswith("There are too few failures")
    assert shape_text(knee.only("weibull")).startswith("One curve shape is assumed, the Weibull field.")


def test_the_figure_marks_the_characteristic_value_and_draws_the_likely_shapes(knee):
    lines = drawn(figures.sn_figure(knee, knee.runs, mark=(2e6, 0.05), confidence=0.99))
    ((_, marked),) = next(
        points for label, points in lines.items() if label.startswith("characteristic value")
    )
    assert marked == knee.characteristic(2e6, 0.05, 0.99) < knee.strength(2e6, 0.05).lower
    assert any(label.startswith("sharp knee: median, weight") for label in lines)


def test_a_retest_is_drawn_with_what_its_runout_is_worth():
    runs = [Run("A", 100, 5e6, "runout"), Run("A", 200, 1000, "failure")]
    damage = (math.log(5e6) - 5.45) * (math.log(100) - 2.964)
    worth = math.exp(5.45 + damage / (math.log(200) - 2.964))
    lines = drawn(figures.sn_figure(fit(runs, fix=GIVEN), runs))
    assert lines["failure in a retest"].tolist() == [[approx(worth + 1000), 200]]


def test_without_a_damage_rule_a_retest_says_that_it_stands_alone(examples):
    runs = read_results(examples / "s690ql_uit_retests.csv")
    lines = drawn(figures.sn_figure(fit(runs, model="basquin"), runs))
    assert len(lines["failure in a retest, earlier runs not counted"]) == 2


def test_coinciding_runouts_are_counted(awkward):
    runs = read_results(awkward / "log_staircase.csv")
    piles = Counter(run.stress_range for run in runs if not run.failed)
    (axes,) = figures.sn_figure(fit([], fix=GIVEN), runs).axes
    expected = sorted(f"{number}×" for number in piles.values() if number > 1)
    assert sorted(text.get_text() for text in axes.texts) == expected != []
