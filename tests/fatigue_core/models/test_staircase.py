import numpy as np
import pytest
from pytest import approx

from fatigue_core import FitError, InputError, Run, fit


def staircase(outcomes, level=280, step=20):
    """x is a failure and o a runout."""
    runs = []
    for index, mark in enumerate(outcomes):
        runs.append(Run(str(index), level, *((8e5, "failure") if mark == "x" else (1e7, "runout"))))
        level += -step if mark == "x" else step
    return runs


REFERENCE = staircase("ooxxooxoxxoo", level=260)


def warnings_of(runs):
    return " ".join(fit(runs, model="staircase").warnings)


def test_the_reference_staircase():
    assert sorted(run.stress_range for run in REFERENCE if run.failed) == [280, 280, 300, 300, 300]
    fitted = fit(REFERENCE, model="staircase")
    assert (fitted.parameters["mean"], fitted.parameters["deviation"]) == approx((282, 10.6))
    assert fitted.strength(1e7, 0.05).value == approx(282 - 1.6449 * 10.6, abs=0.01)


def test_runouts_are_counted_when_they_are_rarer():
    # Runouts at 260, 280, 300, 280, 260: N = 5, A = 4, B = 6, so D = 0.56.
    fitted = fit(staircase("xxoooxxoxxox", level=300), model="staircase")
    assert fitted.parameters["mean"] == approx(260 + 20 * (4 / 5 + 0.5))
    assert fitted.parameters["deviation"] == approx(1.62 * 20 * (0.56 + 0.029))


def test_a_long_staircase_finds_the_normal_law_without_a_warning():
    level, marks = 300, ""
    for strength in np.random.default_rng(0).normal(310, 20, 2000):
        marks += "x" if level > strength else "o"
        level += -20 if level > strength else 20
    fitted = fit(staircase(marks, 300), model="staircase")
    assert (fitted.parameters["mean"], fitted.parameters["deviation"]) == approx((310, 20), abs=2)
    assert not fitted.warnings


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (REFERENCE, "12 specimens are too few"),
        (REFERENCE, "below 0.3"),
        (sorted(REFERENCE, key=lambda run: run.stress_range), "do not go one level down"),
        (staircase("ooooooxxxxxx"), "too narrow"),
        ([*REFERENCE, Run("early", 300, 1000, "suspended")], "left out"),
        ([*REFERENCE, Run("late", 300, 2e7, "failure")], "count as runouts"),
    ],
)
def test_each_broken_condition_is_reported(runs, words):
    assert words in warnings_of(runs)


def test_other_plans_are_no_staircase(published):
    with pytest.raises(FitError, match="not equally spaced"):
        fit(published("s355j2n_retests"), model="staircase")
    with pytest.raises(FitError, match="no runout"):
        fit(published("holmen_concrete"), model="staircase")


def test_it_says_nothing_of_other_lives():
    with pytest.raises(InputError, match="runout count alone"):
        fit(REFERENCE, model="staircase").strength(2e6, 0.5)
