import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from fatigue_core import Constant, FitError, InputError, Run, fit
from fatigue_core.goodness import goodness_of_fit

PUBLISHED = (-79.066, -63.141, 85.309, 38.297, 0, 0, 2.394, 0)
SCALES = {"sigma0": 955.5, "N0": 532_000}
GAMMA = 0.57722


@pytest.fixture(scope="module")
def steel(published):
    @cache
    def fitted(model="gumbel", **options):
        return fit(published("42crmo4_mean_stress"), model=model, fix=SCALES, **options)

    return fitted


def coefficients(fitted):
    return [fitted.parameters[f"C{index}"] for index in range(8)]


def line(c, minimum, maximum):
    terms = np.array([1, minimum / 955.5, maximum / 955.5, minimum * maximum / 955.5**2])
    return terms @ c[:4], terms @ c[4:]


def damage(c, minimum, maximum, cycles):
    base, growth = line(c, minimum, maximum)
    return base + growth * math.log(cycles / 532_000)


def squares(c, runs):
    return sum(
        ((damage(c, *run.extremes, run.cycles) + GAMMA) / line(c, *run.extremes)[1]) ** 2 for run in runs
    )


def slack(c):
    """The published constraints, each as a value that may not be negative."""
    c0, c1, c2, c3, c4, c5, c6, c7 = c
    k = c5 * c6 - c4 * c7
    values = [c4, c4 + c5, c4 - c5, c4 - c5 + c6 - c7, c4 + c5 + c6 + c7, -(c5**2 + k)]
    for x in (-1, 1):
        q = c6 + c7 * x
        values += [q**2 + k, -q * ((c0 + GAMMA + c1 * x) * q - (c2 + c3 * x) * (c4 + c5 * x))]
    for x in (0, 1):
        q = c5 + c7 * x
        values.append(-q * ((c0 + GAMMA + c2 * x) * q - (c1 + c3 * x) * (c4 + c6 * x)))
    return values


def test_the_published_fit_of_42crmo4(steel):
    fitted = steel()
    assert coefficients(fitted) == approx(PUBLISHED, abs=0.1)
    assert fitted.parameters["log_likelihood"] == approx(37.384, abs=0.001)
    shares = [point.percentile for point in goodness_of_fit(fitted, 0).points[:4]]
    assert shares == approx((0.883, 0.113, 0.383, 0.134), abs=0.001)


def test_the_default_scales_and_another_seed_give_the_same_optimum(published, steel, codes):
    fitted = fit(published("42crmo4_mean_stress"), seed=5, model="gumbel")
    assert (fitted.parameters["sigma0"], fitted.parameters["N0"]) == approx((955.5, 532_200))
    assert coefficients(fitted) == approx(coefficients(steel()), abs=0.02)
    assert codes(fitted) == {"bound", "few_failures"}


def test_each_method_wins_by_its_own_measure_within_the_constraints(steel):
    likely, near = steel(), steel(method="least-squares")
    assert min(slack(coefficients(likely)) + slack(coefficients(near))) > -1e-4
    assert squares(coefficients(near), near.runs) < squares(coefficients(likely), near.runs)
    assert near.parameters["log_likelihood"] < likely.parameters["log_likelihood"]


def test_least_squares_of_the_linear_submodel_are_a_linear_regression(steel):
    fitted = steel(method="least-squares", submodel="linear")
    design = [(1, low, high, low * high) for low, high in (run.extremes for run in fitted.runs)]
    least = np.linalg.lstsq(design, np.log([run.cycles for run in fitted.runs]))[1][0]
    assert squares(coefficients(fitted), fitted.runs) == approx(least, rel=1e-5)


@pytest.mark.parametrize(
    ("submodel", "zeros"),
    [
        ("linear", lambda c: c[5:]),
        ("fixed-asymptote", lambda c: [c[1] * c[6] - c[2] * c[5], c[3] * c[6] - c[2] * c[7]]),
        ("four-parameter", lambda c: [c[3], c[4], c[7], c[5] + c[6]]),
    ],
)
def test_a_submodel_keeps_its_form_and_fits_no_better(steel, submodel, zeros):
    fitted = steel(submodel=submodel)
    assert np.abs(zeros(coefficients(fitted))).max() < 1e-5
    assert 15 < fitted.parameters["log_likelihood"] < steel().parameters["log_likelihood"]


@pytest.mark.parametrize(
    ("constant", "extremes"),
    [
        (Constant("ratio", -0.5), lambda size: (-size / 3, 2 * size / 3)),
        (Constant("max", 800), lambda size: (800 - size, 800)),
        (Constant("min", -300), lambda size: (-300, size - 300)),
        (Constant("mean", 200), lambda size: (200 - size / 2, 200 + size / 2)),
    ],
)
def test_a_curve_has_its_probability_in_the_published_formula(steel, constant, extremes):
    found = steel().along(constant).strength(1e5, 0.05)
    assert 1 - math.exp(-math.exp(damage(coefficients(steel()), *extremes(found.value), 1e5))) == approx(0.05)
    assert 0.85 * found.value < found.lower < found.value < found.upper < 1.15 * found.value


def simulated(truth, hazard_to_damage, size=240):
    """Specimens of a linear field, stopped at 300,000 cycles."""
    random, runs = np.random.default_rng(0), []
    for index in range(size):
        high = random.uniform(700, 950)
        low = high - random.uniform(900, 1150)
        base, growth = line(truth, low, high)
        life = 532_000 * math.exp((hazard_to_damage(random.exponential()) - base) / growth)
        runs.append(Run.between(str(index), low, high, min(life, 3e5), "failure" if life < 3e5 else "runout"))
    return runs


def test_runouts_enter_the_likelihood_as_survivals():
    truth = np.array([-60, -25, 63, 0, 2, 0, 0, 0])
    runs = simulated(truth, math.log)
    fitted = fit(runs, model="gumbel", submodel="linear", fix=SCALES)
    assert fitted.counts.runouts > 60
    errors = np.sqrt([fitted.covariance[f"C{index}"][f"C{index}"] for index in range(5)])
    assert np.all(np.abs(coefficients(fitted) - truth)[:5] < 3 * errors)
    c = coefficients(fitted)
    expected = 0.0
    for run in runs:
        reached = damage(c, *run.extremes, run.cycles)
        expected += run.failed * (reached + math.log(c[4] * 532_000 / run.cycles)) - math.exp(reached)
    assert fitted.parameters["log_likelihood"] == approx(expected)


def test_the_weibull_form_recovers_its_shape():
    truth = np.array([-14, -6, 15.5, 0, 0.5, 0, 0, 0])
    runs = simulated(truth, lambda hazard: hazard ** (1 / 3), size=1000)
    fitted = fit(runs, model="weibull-mean-stress", submodel="linear", fix=SCALES)
    assert fitted.parameters["A"] == approx(3, abs=0.8)
    found = fitted.along(Constant("max", 850)).strength(1e5, 0.5).value
    assert 1 - math.exp(-(damage(truth, 850 - found, 850, 1e5) ** 3)) == approx(0.5, abs=0.07)


@pytest.mark.parametrize("fix", [{"C4": 0}, {"C0": -79.066, "C6": 2.394}])
def test_coefficients_fixed_at_the_optimum_leave_the_others_there(published, codes, fix):
    fitted = fit(published("42crmo4_mean_stress"), model="gumbel", fix=SCALES | fix)
    assert coefficients(fitted) == approx(PUBLISHED, abs=0.1)
    assert "unsettled" not in codes(fitted)


def test_the_bootstrap_and_the_information_give_like_errors():
    # They agree in large samples only. 99 replicates give a standard error to 1/√198 = 7 %.
    runs = simulated(np.array([-60, -25, 63, 0, 2, 0, 0, 0]), math.log)
    fits = [fit(runs, model="gumbel", submodel="linear", fix=SCALES, bootstrap=number) for number in (0, 99)]
    information, bootstrap = (
        np.sqrt([fitted.covariance[name][name] for name in ("C0", "C1", "C2", "C4")]) for fitted in fits
    )
    assert bootstrap == approx(information, rel=0.2)
    assert not np.allclose(bootstrap, information, rtol=1e-6)


def test_a_run_split_in_two_changes_only_the_counts(steel):
    whole = steel(submodel="linear")
    first, *others = whole.runs
    parts = [replace(first, cycles=40_000, outcome="runout"), replace(first, cycles=first.cycles - 40_000)]
    split = fit([*parts, *others], model="gumbel", submodel="linear", fix=SCALES)
    assert coefficients(split) == approx(coefficients(whole), abs=0.01)


def test_results_that_cannot_show_mean_stress_are_refused(published):
    with pytest.raises(InputError, match="needs the stress ratio of every run"):
        fit([Run("A", 200, 1e6, "failure")], model="gumbel")
    with pytest.raises(FitError, match="one stress ratio"):
        fit(published("st52_stress_ratios")[9:23], model="gumbel")
    with pytest.raises(FitError, match="ridge"):
        fit(published("st52_stress_ratios")[:16], model="gumbel")
