from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fatigue_core import FitError, InputError, Run, WeibullField, fit
from fatigue_core.goodness import chi_square, goodness_of_fit, kaplan_meier, kolmogorov_smirnov
from fatigue_core.models.bootstrap import simulate
from fatigue_core.models.weibull_fit import FieldLaw

GIVEN = {"B": 2.94, "C": 4.029, "a": 12.83, "b": 1.68, "c": 2.3}
SHARES = np.random.default_rng(0).uniform(size=30) ** 1.3


def test_without_survivors_the_statistics_are_scipys():
    failed = np.full(30, True)
    assert kolmogorov_smirnov(SHARES, failed) == approx(stats.kstest(SHARES, "uniform").statistic)
    assert chi_square(SHARES, failed) == approx(stats.chisquare(np.histogram(SHARES, 6, (0, 1))[0]).statistic)


def test_the_kaplan_meier_estimate_is_scipys():
    failed = np.arange(30) % 4 > 0
    expected = stats.ecdf(stats.CensoredData.right_censored(SHARES, ~failed)).cdf.evaluate(SHARES)
    assert kaplan_meier(SHARES, failed)[1] == approx(expected)


def test_runouts_are_not_taken_for_failures():
    plan = [Run(str(index), (180, 190, 220)[index % 3], 2e6, "runout") for index in range(90)]
    runs = simulate(FieldLaw(WeibullField(**GIVEN)), plan, np.random.default_rng(0))
    assert sum(not run.failed for run in runs) > 30
    valid = goodness_of_fit(fit(runs, fix=GIVEN), 39)
    assert not any(test.rejected for test in valid.tests)
    assert all(point.position is None and not point.outlier for point in valid.points if not point.failed)
    mislabelled = goodness_of_fit(fit([replace(run, outcome="failure") for run in runs], fix=GIVEN), 39)
    assert all(test.rejected for test in mislabelled.tests)


def test_refitting_gives_lilliefors_critical_value_not_kolmogorovs(published):
    # At 5 % and 30 results they are 0.161 and 0.242.
    test = goodness_of_fit(fit(published("s690ql_butt_30mm"), model="basquin"), 399).tests[0]
    assert test.critical_value == approx(0.161, abs=0.012)


def test_two_mixed_batches_are_a_poor_fit(codes):
    random = np.random.default_rng(0)
    runs = [
        Run(str(index), level, 1e13 / level**3 * 4 ** (index // 20) * random.lognormal(0, 0.1), "failure")
        for index, level in enumerate([150, 200, 250, 300] * 10)
    ]
    found = goodness_of_fit(fit(runs, model="basquin"), 39)
    assert "poor_fit" in codes(found)
    assert "is rejected" in found.verdict


@pytest.mark.parametrize("options", [{}, {"method": "mle"}, {"model": "basquin"}])
@pytest.mark.parametrize(("factor", "expected"), [(1, []), (30, ["S13"]), (1 / 30, ["S13"])])
def test_a_wrong_life_is_flagged_and_no_other(published, options, factor, expected):
    runs = list(published("s690ql_butt_30mm"))
    runs[12] = replace(runs[12], cycles=runs[12].cycles * factor)
    points = goodness_of_fit(fit(runs, bootstrap=0, **options), 0).points
    assert [point.specimen for point in points if point.outlier] == expected


def test_the_default_fit_is_tested_whatever_the_length_of_the_piece(published):
    runs = published("s355j2_butt_16mm")
    found, longer = goodness_of_fit(fit(runs), 19), goodness_of_fit(fit(runs, length_ratio=5), 0)
    assert found.replicates == 19
    assert not found.warnings
    assert [p.percentile for p in longer.points] == approx([p.percentile for p in found.points], abs=1e-3)


def test_stuessi_curves_are_tested_by_the_law_of_each_level(published):
    runs = published("st52_stress_ratios")
    fitted = fit(runs, model="stuessi", method="pwm", ratio=0, tensile_strength=579, fatigue_limit=58.57)
    expected = stats.weibull_min.cdf(94_700, 2.616, loc=67_059.8, scale=47_348.7)
    assert goodness_of_fit(fitted, 0).points[0].percentile == approx(expected, abs=1e-3)


def test_what_has_no_distribution_or_too_few_failures_is_refused(published):
    runs = published("st52_stress_ratios")
    with pytest.raises(InputError, match="no scatter to test"):
        goodness_of_fit(fit(runs, model="stuessi", tensile_strength=579, fatigue_limit=58.57))
    with pytest.raises(FitError, match="needs 5 failures"):
        goodness_of_fit(fit(runs[:4], model="basquin"))
