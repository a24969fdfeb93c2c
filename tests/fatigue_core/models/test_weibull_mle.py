from dataclasses import asdict

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from fatigue_core import FitError, Run, WeibullField, fit, read_results
from fatigue_core.models.bootstrap import simulate
from fatigue_core.models.weibull_fit import FieldLaw

TRUTH = WeibullField(B=2.94, C=4.029, a=12.83, b=1.68, c=2.3)


def test_the_likelihood_of_a_given_field_is_the_reference_value(published):
    given = {"B": 5.45, "C": 2.964, "a": 12.57, "b": 4.09, "c": 6.22}
    fitted = fit(published("s690ql_uit_retests"), fix=given)
    assert fitted.method == "given"
    assert fitted.parameters["log_likelihood"] == approx(-4.64621, abs=1e-5)


@pytest.mark.parametrize("name", ["s690ql_uit_retests", "s690ql_butt_30mm", "holmen_concrete"])
def test_an_independent_search_finds_nothing_more_likely(published, name):
    runs = published(name)
    best = fit(runs, method="mle", bootstrap=0)

    def cost(values):
        if values[2] < 0 or values[3] <= 0 or values[4] < 1.002:
            return 1e9
        return min(-WeibullField(*values).log_likelihood(runs), 1e9)

    for start in (best, fit(runs, method="profile-mle", bootstrap=0)):
        found = minimize(
            cost, list(asdict(start.field).values()), method="Nelder-Mead", options={"maxfev": 600}
        )
        assert -found.fun < best.parameters["log_likelihood"] + 1e-3


def test_with_the_asymptotes_fixed_it_is_the_published_maximum_likelihood(published, strengths):
    fitted = fit(published("49mnvs3"), use="failures", fix={"B": 0, "endurance_limit": 221.46}, bootstrap=0)
    assert fitted.method == "mle"
    assert strengths(fitted, 5e6) == approx((343.57, 354.32, 363.55), abs=0.05)


def test_it_recovers_a_field_from_failures_runouts_and_retests(strengths):
    plan = []
    for index in range(200):
        level = (170, 185, 200, 240, 300)[index % 5]
        plan += [Run(str(index), level, 3e6, "runout"), Run(str(index), 260, 3e6, "failure")]
    runs = simulate(FieldLaw(TRUTH), plan, np.random.default_rng(0))
    fitted = fit(runs, method="mle", bootstrap=0)
    assert fitted.counts.retests > 40
    assert strengths(fitted, 2e6) == approx([TRUTH.strength(2e6, p) for p in (0.05, 0.5, 0.95)], rel=0.015)


@pytest.mark.parametrize("fix", [{"c": 3.0}, {"a": 10.0}, {"b": 2.0}, {"B": 2.0, "c": 2.0}, {"C": 4.0}])
def test_any_parameter_can_be_held(published, fix):
    runs = published("s690ql_butt_30mm")
    held = fit(runs, fix=fix, bootstrap=0)
    assert {name: held.parameters[name] for name in fix} == approx(fix)
    assert held.strength(1e6, 0.5).value == approx(TRUTH.strength(1e6, 0.5), rel=0.03)


def test_a_shape_on_its_bound_is_reported(published):
    fitted = fit(published("49mnvs3"), method="mle", bootstrap=0)
    assert 1 < fitted.field.c < 1.01
    assert any("lower bound of 1" in warning for warning in fitted.warnings)


def test_results_on_a_straight_line_are_reported_as_a_ridge(codes):
    scatter = np.random.default_rng(0).normal(0, 0.2, 6)
    runs = [
        Run(f"{level}-{index}", level, 2e6 * (level / 100) ** -3 * np.exp(error), "failure")
        for level in (100, 150, 220, 300)
        for index, error in enumerate(scatter)
    ]
    fitted = fit(runs, method="mle", bootstrap=0)
    assert "ridge" in codes(fitted)
    assert fitted.strength(2e6, 0.5).value == approx(100, rel=0.03)


def level_free(slope):
    scatter = np.exp([-0.5, -0.3, -0.1, 0.0, 0.2, 0.4])
    return [
        Run(f"{level}-{index}", level, 1e6 * (level / 200) ** -slope * factor, "failure")
        for level in (200, 202, 204)
        for index, factor in enumerate(scatter)
    ]


def test_lives_that_rise_with_the_stress_have_no_maximum():
    with pytest.raises(FitError, match="do not fall"):
        fit(level_free(-20), method="mle")


@pytest.mark.parametrize("method", ["mle", "pwm"])
def test_a_slope_lost_in_the_scatter_is_reported(codes, method):
    assert "no_slope" in codes(fit(level_free(2), method=method, bootstrap=0))


def test_the_bootstrap_brackets_the_value(published):
    found = fit(published("s690ql_butt_30mm"), method="mle", bootstrap=19).strength(2e6, 0.5)
    assert 160 < found.lower < found.value < found.upper < 225


def test_few_failures_are_said_to_give_optimistic_low_quantiles(examples):
    few, many = (read_results(examples / name) for name in ("49mnvs3.csv", "holmen_concrete.csv"))
    assert "few_failures" in {each.code for each in fit(few, method="mle", bootstrap=0).warnings}
    assert "few_failures" not in {each.code for each in fit(many, method="mle", bootstrap=0).warnings}
