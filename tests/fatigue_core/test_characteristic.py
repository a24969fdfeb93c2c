import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from fatigue_core import Run, fit, read_results
from fatigue_core.summary.quantiles import quantile_table

GIVEN = {"B": 2.94, "C": 4.0291}


@pytest.fixture(scope="module")
def welds(examples):
    return read_results(examples / "s690ql_butt_30mm.csv")


@pytest.mark.parametrize("confidence", [0.75, 0.95, 0.99])
def test_on_a_line_of_fixed_slope_it_is_the_tolerance_bound(welds, confidence):
    logs = np.array([math.log10(run.cycles * run.stress_range**3) for run in welds])
    root = math.sqrt(len(logs))
    factor = stats.nct.ppf(confidence, len(logs) - 1, stats.norm.ppf(0.95) * root) / root
    expected = (10 ** (logs.mean() - factor * logs.std(ddof=1)) / 2e6) ** (1 / 3)
    (row,), _ = quantile_table(fit(welds, model="basquin", fix={"m": 3}), [2e6], [0.05], (), confidence)
    assert row.characteristic == approx(expected)


def test_a_bootstrap_gives_no_bound_that_its_replicates_cannot_carry(welds):
    fitted = fit(welds, method="pwm", fix=GIVEN, bootstrap=19)
    lenient, usual, strict = (quantile_table(fitted, [2e6], [0.05], (), c) for c in (0.75, 0.95, 0.99))
    assert lenient[0][0].characteristic > usual[0][0].characteristic == usual[0][0].strength.lower
    assert strict[0][0].characteristic is None
    assert "no_characteristic" in [notice.code for notice in strict[1]]


def test_a_mean_stress_field_has_one_at_any_confidence(examples):
    runs = read_results(examples / "42crmo4_mean_stress.csv")
    fitted = fit(runs, model="gumbel", submodel="linear", ratio=-0.5)
    strength = fitted.strength(1e5, 0.05)
    deviations = math.log(fitted.characteristic(1e5, 0.05, 0.99) / strength.value)
    assert deviations / math.log(strength.lower / strength.value) == approx(2.326 / 1.645, rel=1e-3)


def test_there_is_none_without_an_interval_or_a_failure(welds):
    unbroken = [Run(name, 100, 1e7, "runout") for name in "AB"]
    for fitted in (fit(welds, method="pwm", fix=GIVEN, bootstrap=0), fit(unbroken)):
        assert {row.characteristic for row in quantile_table(fitted)[0]} == {None}
