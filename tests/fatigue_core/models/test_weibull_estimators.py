import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from fatigue_core import FitError
from fatigue_core.models.weibull_estimators import ESTIMATORS, profile_likelihood

EVERY = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


@EVERY
@pytest.mark.parametrize("shape", [1.5, 3.0])
def test_the_quantiles_of_a_law_give_that_law(estimator, shape):
    sample = stats.weibull_min.ppf((np.arange(1, 501) - 0.35) / 500, shape, loc=10, scale=2)
    law = estimator(sample)
    assert (law.a, law.b, law.c) == approx((10, 2, shape), rel=0.04)


def test_the_profile_finds_the_maximum_that_scipy_finds():
    sample = 10 + 2 * np.random.default_rng(0).weibull(2.5, 80)
    shape, location, scale = stats.weibull_min.fit(sample, 2.5, loc=9.9, scale=2)
    law = profile_likelihood(sample)
    assert (law.a, law.b, law.c) == approx((location, scale, shape), rel=1e-3)


def test_a_profile_without_a_peak_stops_at_shape_one_and_warns():
    law = profile_likelihood(10 + np.random.default_rng(0).weibull(0.6, 30))
    assert law.c == 1
    assert "optimistic" in law.warnings[0]


@pytest.mark.parametrize("name", ["pwm", "castillo-hadi"])
def test_a_strongly_left_skewed_sample_has_no_solution(name):
    with pytest.raises(FitError, match=r"no solution.*towards low values"):
        ESTIMATORS[name]([1, 9, 9.5, 9.7, 9.8, 9.9, 10])


@EVERY
def test_a_sample_without_scatter_is_refused(estimator):
    with pytest.raises(FitError, match="scatter"):
        estimator([5, 5, 5, 5])


@EVERY
@given(st.lists(st.integers(1, 1000), min_size=3, max_size=20), st.sampled_from([1e-3, 7.0, 1e6]))
def test_any_sample_gives_a_law_that_scales_with_it_or_a_refusal(estimator, sample, factor):
    try:
        law, scaled = estimator(sample), estimator(np.multiply(sample, factor))
    except FitError:
        return
    assert min(law.b, law.c) > 0
    assert scaled.at_hazard(0.7) == approx(factor * law.at_hazard(0.7), rel=1e-4)
