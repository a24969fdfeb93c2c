"""The sampler and its likelihood, against plain importance sampling in the field's own parameters."""

import numpy as np
import pytest
from scipy import stats

from fatigue_core import Run, fit, read_results
from fatigue_core.families import weibull
from fatigue_core.families.batches import batches
from fatigue_core.families.contract import log_likelihood
from fatigue_core.posterior.sampler import Sampler
from fatigue_core.runs import histories

FAILURES = [(300, 1.1e5), (260, 4.0e5), (230, 5.2e5), (205, 3.1e6)]
RUNOUT = (170, 1e7)
RETESTED = (185, 5e6), (250, 1.5e5)


def weighted_strengths(origin, cycles, probability):
    """Draws from the prior, each weighted by a likelihood written from the textbook formulas."""
    draws = weibull.to_draws(np.random.default_rng(1).standard_normal((5, 1_200_000)), origin)
    slope, bend = draws.slope, draws.bend
    B = np.log(origin.cycles) - slope / bend
    C = np.log(origin.stress_range) + draws.centre - 1 / bend
    a, b, c = slope / bend**2 * (1 + bend * draws.location), slope / bend * draws.scale, draws.shape
    possible = (a >= 0) & (np.log(205) > C) & (np.log(1.1e5) > B)
    B, C, a, b, c = (values[possible] for values in (B, C, a, b, c))
    law = stats.weibull_min(c, loc=a, scale=b)

    def damage(level, life):
        return (np.log(life) - B) * np.maximum(np.log(level) - C, 0)

    with np.errstate(all="ignore"):
        logs = law.logsf(damage(*RUNOUT))
        for level, life in FAILURES:
            logs += law.logpdf(damage(level, life)) + np.log(np.log(level) - C)
        level, life = RETESTED[1]
        carried = damage(*RETESTED[0])
        total = life + np.where(carried > 0, np.exp(B + carried / (np.log(level) - C)), 0)
        logs += law.logpdf(damage(level, total)) + np.log((np.log(level) - C) * life / total)
        weights = np.nan_to_num(np.exp(logs - np.nanmax(logs)))
        return np.exp(C + law.ppf(probability) / (np.log(cycles) - B)), weights


def test_the_posterior_agrees_with_importance_sampling():
    runs = [Run(f"F{index}", *point, "failure") for index, point in enumerate(FAILURES)]
    runs += [Run("R", *RUNOUT, "runout"), Run("T", *RETESTED[0], "runout"), Run("T", *RETESTED[1], "failure")]
    fitted = fit(runs, model="weibull")
    strengths, weights = weighted_strengths(fitted.draws.origin, 2e6, 0.05)
    assert weights.sum() ** 2 / np.square(weights).sum() > 1000
    median, lower, upper = np.quantile(strengths, [0.5, 0.05, 0.95], weights=weights, method="inverted_cdf")
    found = fitted.strength(2e6, 0.05)
    assert (found.value, found.upper) == pytest.approx((median, upper), rel=0.004)
    assert found.lower == pytest.approx(lower, rel=0.015)  # the long tail, where both are noisier


@pytest.mark.parametrize("name", ["s690ql_uit_retests", "s355j2n_retests", "holmen_concrete"])
def test_the_vectorised_likelihood_is_the_exact_one(examples, name):
    runs = read_results(examples / f"{name}.csv")
    draws = fit(runs, model="weibull").sample.field.take(slice(40))
    found = log_likelihood(batches(histories(runs).values(), draws.origin), draws)
    assert found == pytest.approx([draws.field(index).log_likelihood(runs) for index in range(40)], abs=0.02)


def test_the_sampler_finds_a_narrow_correlated_normal_posterior():
    design = np.random.default_rng(3).standard_normal((4, 5)) * [[40], [10], [2], [0.5]]
    seen = design @ [1.0, -2.0, 0.5, 1.5, -1.0]
    covariance = np.linalg.inv(np.eye(5) + design.T @ design)
    sampler = Sampler(lambda x: -0.5 * np.square(design @ x - seen[:, None]).sum(axis=0), 5, seed=0)
    points = sampler.first(20_000)
    centred = points - (covariance @ design.T @ seen)[:, None]
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), centred)
    assert whitened.mean(axis=1) == pytest.approx(np.zeros(5), abs=0.04)
    assert np.cov(whitened) == pytest.approx(np.eye(5), abs=0.05)
    exact = stats.multivariate_normal(cov=np.eye(4) + design @ design.T).logpdf(seen) + 2 * np.log(2 * np.pi)
    assert sampler.log_evidence() == pytest.approx(exact, abs=0.05)
