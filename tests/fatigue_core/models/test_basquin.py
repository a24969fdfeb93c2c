import math

import numpy as np
import pytest
from pytest import approx

from fatigue_core import FitError, Run, fit
from fatigue_core.models.basquin import tolerance_factor
from fatigue_core.summary.comparison import compare_with_basquin


@pytest.mark.parametrize(
    ("name", "slope", "cycles", "expected"),
    [
        ("s690ql_butt_30mm", 6.77, 2e6, (165.61, 188.46, 214.45)),
        ("49mnvs3", 10.55, 5e6, (261.42, 287.36, 315.87)),
        ("s690ql_uit_retests", 3.56, 5e6, (68.36, 86.35, 109.09)),
        ("s355j2n_retests", 12.01, 5e6, (207.77, 231.96, 258.96)),
    ],
)
def test_the_published_lines_and_bounds(published, strengths, name, slope, cycles, expected):
    fitted = fit(published(name), model="basquin")
    assert fitted.parameters["m"] == approx(slope, abs=0.01)
    assert strengths(fitted, cycles) == approx(expected, abs=0.01)


@pytest.mark.parametrize(("specimens", "expected"), [(5, 2.464), (10, 2.104), (20, 1.932)])
def test_the_tabled_tolerance_factors(specimens, expected):
    assert tolerance_factor(specimens) == approx(expected, abs=0.001)


def test_the_characteristic_strength_follows_the_recipe(published, codes):
    runs = published("s690ql_uit_retests")
    constants = [math.log10(run.cycles * run.stress_range**3) for run in runs[:10]]
    expected = (10 ** (np.mean(constants) - 2.104 * np.std(constants, ddof=1)) / 2e6) ** (1 / 3)
    fitted = fit(runs, model="basquin", fix={"m": 3})
    assert fitted.parameters["characteristic_strength"] == approx(expected, rel=1e-4)
    assert codes(fitted) == {"left_out"}


def test_a_fixed_slope_that_the_results_contradict_is_reported(published):
    (warning,) = fit(published("s690ql_butt_30mm"), model="basquin", fix={"m": 3}).warnings
    assert "their own is 6.77" in warning


@pytest.mark.parametrize("fix", [None, {"m": 4}])
def test_nine_intervals_in_ten_hold_the_true_quantile(fix):
    random, levels = np.random.default_rng(0), np.repeat([120, 160, 200, 260], 3)
    truth = 100 * 10 ** (-1.6449 * 0.15 / 4)
    hits = 0
    for _ in range(400):
        lives = 2e6 * (levels / 100) ** -4.0 * 10 ** random.normal(0, 0.15, len(levels))
        runs = [Run(str(index), level, lives[index], "failure") for index, level in enumerate(levels)]
        found = fit(runs, model="basquin", fix=fix).strength(2e6, 0.05)
        hits += found.lower <= truth <= found.upper
    assert 0.86 <= hits / 400 <= 0.94


def test_one_level_needs_a_fixed_slope():
    runs = [Run(str(life), 200, life, "failure") for life in (4e5, 5e5, 7e5)]
    with pytest.raises(FitError, match=r'fix={"m": 3}'):
        fit(runs, model="basquin")
    median = fit(runs, model="basquin", fix={"m": 3}).strength((4e5 * 5e5 * 7e5) ** (1 / 3), 0.5)
    assert median.value == approx(200)


def test_the_comparison_gives_the_difference_in_stress_and_in_per_cent(published):
    runs = published("s690ql_butt_30mm")
    weibull = fit(runs, method="pwm", fix={"B": 2.94, "endurance_limit": 56.21}, bootstrap=0)
    (row,) = compare_with_basquin(weibull, fit(runs, model="basquin"), [2e6], [0.05])
    assert row.absolute == approx(177.46 - 165.61, abs=0.06)
    assert row.percent == approx(100 * (177.46 / 165.61 - 1), abs=0.04)
