from collections import Counter

import numpy as np
import pytest

from fatigue_core import Run, WeibullField, fit, read_results
from fatigue_core.posterior import fit_posterior
from fatigue_core.summary.quantiles import quantile_table

FIELD = WeibullField(2.94, 4.029, 12.83, 1.68, 2.30)


def warned(runs, **options):
    return {warning.code: warning for warning in fit_posterior(runs, draws=3000, **options).warnings}


def sound_results(seed, retest_life=1.0):
    """Twenty failures, and six runouts that are retested."""
    rng, runs = np.random.default_rng(seed), []
    for index, level in enumerate([300, 270, 240, 210, 190] * 4 + [160] * 6):
        tolerance = FIELD.damage_at(rng.random())
        life = FIELD.equivalent_cycles(tolerance, level)
        if level == 160 and life > 4e6:
            left = FIELD.equivalent_cycles(tolerance, 230) - FIELD.equivalent_cycles(
                FIELD.damage(160, 4e6), 230
            )
            runs += [
                Run(f"S{index}", 160, 4e6, "runout"),
                Run(f"S{index}", 230, retest_life * left, "failure"),
            ]
        else:
            runs.append(Run(f"S{index}", level, life, "failure"))
    return runs


def test_sound_results_seldom_get_a_warning():
    codes = Counter(code for seed in range(30) for code in warned(sound_results(seed)))
    assert sum(codes.values()) <= 3, codes


def test_the_published_retests_that_broke_too_soon_are_noticed(examples):
    runs = read_results(examples / "s355j2n_retests.csv")
    assert "broke sooner than the first runs predict (6 of 13" in warned(runs)["retests"]
    assert "retests" not in warned(runs, use="runouts")


def test_simulated_retests_that_break_too_soon_are_noticed():
    assert "sooner" in warned(sound_results(0, retest_life=0.05))["retests"]


@pytest.mark.parametrize(("factor", "words"), [(0.03, "failed far sooner"), (30, "lasted far longer")])
def test_an_outlier_is_named(factor, words):
    odd = Run("Odd", 240, factor * FIELD.life(240, 0.5), "failure")
    fitted = fit_posterior([*sound_results(1), odd], draws=3000)
    assert fitted.outliers == ("Odd",)
    assert fitted.warnings[0].startswith("Specimen Odd ")
    assert words in fitted.warnings[0]


def test_lives_that_follow_no_field_are_a_poor_fit():
    rng = np.random.default_rng(0)
    medians = {300: 1e5, 270: 1.2e6, 240: 2e5, 210: 3e6}
    runs = [
        Run(f"{level}-{index}", level, median * rng.lognormal(0, 0.2), "failure")
        for level, median in medians.items()
        for index in range(10)
    ]
    assert "poor_fit" in warned(runs)


def test_thin_data_say_what_is_missing(awkward):
    assert "give no slope" in warned(read_results(awkward / "one_level.csv"))["no_slope"]
    assert "Nothing has failed" in warned(read_results(awkward / "only_runouts.csv"))["no_failures"]
    assert "prior" in warned([Run("A", 200, 1e6, "failure")])


def test_lives_outside_the_results_are_extrapolation(awkward):
    fitted = fit(read_results(awkward / "base.csv"), model="weibull")
    codes = {life: [warning.code for warning in fitted.warnings_at(life)] for life in (3e4, 2e6, 1e9)}
    assert codes == {3e4: ["extrapolation", "unbounded"], 2e6: [], 1e9: ["extrapolation"]}


@pytest.mark.parametrize("model", ["weibull", "basquin"])
def test_a_probability_that_the_specimens_cannot_show_is_an_extrapolation(awkward, model):
    fitted = fit(read_results(awkward / "base.csv"), model=model)
    (warning,) = quantile_table(fitted, [1e6], [1e-4, 0.025, 0.5])[1]
    assert warning.startswith("The 0.01 % strength is an extrapolation")
