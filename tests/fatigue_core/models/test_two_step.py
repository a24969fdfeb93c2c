import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from fatigue_core import FitError, InputError, Run, WeibullField, fit
from fatigue_core.models import two_step
from fatigue_core.summary.survivors import survivors_and_retests

ASYMPTOTES = {
    "s690ql_butt_30mm": {"B": 2.94, "endurance_limit": 56.21},
    "49mnvs3": {"B": 0, "endurance_limit": 221.46},
    "s690ql_uit_retests": {"B": 5.83, "endurance_limit": 22.05},
    "s355j2n_retests": {"B": 0.99, "endurance_limit": 104.99},
}
METHODS = ("pwm", "profile-mle", "castillo-hadi")


def law_of(fitted):
    return [fitted.parameters[name] for name in "abc"]


@pytest.mark.parametrize(
    ("name", "method", "cycles", "expected", "within"),
    [
        ("s690ql_butt_30mm", "pwm", 2e6, (177.46, 192.97, 215.40), 0.05),
        ("s690ql_butt_30mm", "profile-mle", 2e6, (177.94, 193.15, 214.25), 0.3),
        ("49mnvs3", "pwm", 5e6, (342.10, 354.49, 364.13), 0.05),
        ("49mnvs3", "profile-mle", 5e6, (343.57, 354.32, 363.55), 0.05),
        ("s690ql_uit_retests", "pwm", 5e6, (88.72, 99.24, 113.49), 0.05),
        ("s355j2n_retests", "pwm", 5e6, (226.74, 236.56, 257.67), 0.05),
    ],
)
def test_published_asymptotes_give_the_published_strengths(
    published, strengths, name, method, cycles, expected, within
):
    fitted = fit(published(name), method=method, use="failures", fix=ASYMPTOTES[name], bootstrap=0)
    assert strengths(fitted, cycles) == approx(expected, abs=within)


@pytest.mark.parametrize(
    ("method", "law", "expected"),
    [
        ("pwm", (5.53, 1.82, 6.81), (342.10, 354.49, 364.13)),
        ("profile-mle", (6.07, 1.27, 5.05), (343.57, 354.32, 363.55)),
    ],
)
def test_49mnvs3_is_reproduced_with_nothing_fixed(published, strengths, codes, method, law, expected):
    fitted = fit(published("49mnvs3"), method=method, use="failures", bootstrap=0)
    assert strengths(fitted, 5e6) == approx(expected, abs=0.05)
    assert law_of(fitted) == approx(law, abs=0.01)
    assert (fitted.parameters["B"], fitted.parameters["endurance_limit"]) == approx((0, 221.46), abs=0.01)
    assert "bound" in codes(fitted)


@pytest.mark.parametrize(
    ("method", "law", "within"),
    [("pwm", (18.2305, 1.68844, 2.70123), 0.005), ("castillo-hadi", (17.5225, 2.42772, 3.40031), 0.002)],
)
@pytest.mark.parametrize(("unit", "threshold"), [(1000, -20.7843), (1, -13.8765)])
def test_holmens_concrete_gives_the_published_laws(published, method, law, within, unit, threshold):
    runs = [replace(run, cycles=run.cycles / unit) for run in published("holmen_concrete")]
    fitted = fit(runs, method=method, fix={"B": threshold, "C": -1.10607}, bootstrap=0)
    assert law_of(fitted) == approx(law, abs=within)


@pytest.mark.parametrize(
    ("name", "at_published", "least", "within"),
    [
        ("s690ql_butt_30mm", 6.198, 6.187, 0.001),
        ("s690ql_uit_retests", 1.017, 0.919, 0.001),
        ("s355j2n_retests", 16.99, 5.43, 0.01),
    ],
)
def test_the_true_minimum_lies_below_the_published_one(published, name, at_published, least, within):
    def squares(fix):
        fitted = fit(published(name), method="pwm", use="failures", fix=fix, bootstrap=0)
        return fitted.parameters["sum_of_squares"]

    assert (squares(ASYMPTOTES[name]), squares(None)) == approx((at_published, least), abs=within)


def test_the_minimum_for_s355j2n_lies_above_five_runouts_and_says_what_is_odd(published, codes):
    runs = published("s355j2n_retests")
    fitted = fit(runs, method="pwm", use="failures", bootstrap=0)
    assert fitted.parameters["endurance_limit"] == approx(238, abs=0.5)
    survivors, _ = survivors_and_retests(fitted.field, runs)
    assert sum(math.isinf(one.expected_life) for one in survivors) == 5
    assert "threshold" in codes(fitted)


def test_without_the_bound_on_b_it_agrees_with_a_general_optimiser(published):
    runs = published("holmen_concrete")
    x, y = np.log([(run.stress_range, run.cycles) for run in runs]).T
    found = least_squares(lambda p: y - p[0] - p[2] / (x - p[1]), (-10, -1, 12), xtol=1e-14, ftol=1e-14)
    fitted = fit(runs, method="pwm", allow_negative_b=True, bootstrap=0)
    assert (fitted.parameters["B"], fitted.parameters["C"]) == approx(found.x[:2], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "use", "fixed", "expected"),
    [
        ("49mnvs3", "runouts", False, 359.85),
        ("s690ql_uit_retests", "runouts", True, 89.89),
        ("s690ql_uit_retests", "all", True, 88.08),
        ("s690ql_uit_retests", "runouts", False, 89.89),
        ("s690ql_uit_retests", "all", False, 88.08),
        ("s355j2n_retests", "runouts", True, 228.65),
        ("s355j2n_retests", "all", True, 225.85),
    ],
)
def test_runouts_and_retests_come_within_four_per_cent_of_the_published(
    published, name, use, fixed, expected
):
    fitted = fit(published(name), method="pwm", use=use, fix=ASYMPTOTES[name] if fixed else None, bootstrap=0)
    assert fitted.strength(5e6, 0.05).value == approx(expected, rel=0.04)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("use", ["runouts", "all"])
def test_the_converged_field_is_the_fit_of_its_own_imputed_lives(published, strengths, method, use):
    runs = published("s690ql_uit_retests")
    fix = ASYMPTOTES["s690ql_uit_retests"] if (method, use) == ("pwm", "all") else None
    fitted = fit(runs, method=method, use=use, fix=fix, bootstrap=0)
    B, C, a, b, c = (fitted.parameters[name] for name in "BCabc")
    reached = (math.log(5e6) - B) * (math.log(90) - C)
    points = [(run.stress_range, run.cycles) for run in runs[:10]]
    for rank in (1, 2):
        damage = a + b * (max(0, (reached - a) / b) ** c - math.log(1 - rank / 3)) ** (1 / c)
        points.append((90, math.exp(B + damage / (math.log(90) - C))))
    if use == "all":
        carried = math.exp(B + reached / (math.log(198) - C))
        points += [(198, carried + 229_900), (198, carried + 163_500)]
    failures = [Run(str(index), *point, "failure") for index, point in enumerate(points)]
    again = fit(failures, method=method, fix=fix, bootstrap=0)
    assert strengths(again, 5e6) == approx(strengths(fitted, 5e6), rel=2e-5)


def test_an_iteration_that_drifts_holds_the_asymptotes_and_says_so(published, codes):
    before, after = (
        fit(published("s690ql_uit_retests"), method="pwm", use=use, bootstrap=0) for use in ("runouts", "all")
    )
    assert "unsettled" in codes(after) - codes(before)
    assert (after.field.B, after.field.C) == (before.field.B, before.field.C)


def test_an_iteration_cut_short_says_so(published, monkeypatch):
    monkeypatch.setattr(two_step, "MOST_ROUNDS", 1)
    name = "s690ql_uit_retests"
    fitted = fit(published(name), method="pwm", use="runouts", fix=ASYMPTOTES[name], bootstrap=0)
    assert any("still move" in warning for warning in fitted.warnings)


def test_a_ridge_is_reported(published, codes):
    assert "ridge" in codes(fit(published("s690ql_butt_30mm"), method="pwm", bootstrap=0))


@pytest.mark.parametrize("method", METHODS)
def test_another_unit_of_stress_gives_the_same_curves(published, strengths, method):
    runs = published("49mnvs3")
    in_pascal = [replace(run, stress_range=run.stress_range * 1e6) for run in reversed(runs)]
    first, second = (fit(each, method=method, use="runouts", bootstrap=0) for each in (runs, in_pascal))
    assert np.divide(strengths(second, 1e6), 1e6) == approx(strengths(first, 1e6), rel=1e-4)


def test_a_retest_carries_the_published_equivalent_cycles():
    field = WeibullField(B=0, C=math.log(105.35), a=11, b=2, c=2)
    runs = [Run("A", 244, 25_000_000, "runout"), Run("A", 265, 400_000, "failure")]
    _, (retest,) = survivors_and_retests(field, runs)
    assert retest.equivalent_cycles == approx(5_442_589, rel=1e-4)


def test_like_runouts_get_evenly_spaced_quantiles_of_their_remaining_life():
    field = WeibullField(B=2.94, C=4.029, a=12.83, b=1.68, c=2.3)
    survivors, _ = survivors_and_retests(field, [Run(name, 190, 2e6, "runout") for name in "ABC"])
    start = field.failure_probability(190, 2e6)
    shares = [(field.failure_probability(190, one.expected_life) - start) / (1 - start) for one in survivors]
    assert shares == approx([0.25, 0.5, 0.75])


def test_a_longer_piece_survives_only_if_each_of_its_parts_does(published):
    short, long = (
        fit(published("s690ql_butt_30mm"), method="pwm", length_ratio=times, bootstrap=0) for times in (1, 10)
    )
    assert long.strength(2e6, 1 - 0.95**10).value == approx(short.strength(2e6, 0.05).value)


def test_the_bootstrap_is_seeded_reports_progress_and_brackets_the_value(published):
    steps = []

    def found(seed):
        runs = published("s690ql_butt_30mm")
        fitted = fit(runs, seed, method="pwm", bootstrap=39, progress=lambda *step: steps.append(step))
        return fitted.strength(2e6, 0.05)

    first = found(1)
    assert steps == [(done, 39) for done in range(1, 40)]
    assert first == found(1) != found(2)
    assert 0.8 * first.value < first.lower < first.value < first.upper < 1.2 * first.value


def test_lost_replicates_are_counted(published, codes):
    assert "bootstrap" in codes(fit(published("49mnvs3"), method="pwm", bootstrap=99))


@pytest.mark.parametrize(
    ("fix", "words"),
    [
        ({"C": 56.21}, "C is a natural logarithm"),
        ({"B": 20}, "B is a natural logarithm"),
        ({"c": 2}, 'use method="mle"'),
        ({"C": 4, "endurance_limit": 56}, "the same parameter"),
        ({"endurance": 56}, "Did you mean endurance_limit"),
        ({"B": math.nan}, "finite"),
    ],
)
def test_a_fixed_value_that_cannot_hold_is_refused_with_the_cure(published, fix, words):
    with pytest.raises(InputError, match=words):
        fit(published("s690ql_butt_30mm"), method="pwm", fix=fix)


def test_two_levels_cannot_place_both_asymptotes(published):
    with pytest.raises(FitError, match="3 stress level"):
        fit(published("st52_stress_ratios"), method="pwm", ratio=0)
