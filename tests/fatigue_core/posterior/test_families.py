"""The knee families against formulas written apart from them, and the average on curves with a knee."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

from fatigue_core import InputError, Run, fit, read_results
from fatigue_core.families import FAMILIES
from fatigue_core.families.batches import batches
from fatigue_core.families.contract import hazard_after, log_likelihood
from fatigue_core.families.coordinates import Origin
from fatigue_core.family_names import FAMILY_NAMES
from fatigue_core.posterior.family_sampling import EVIDENCE_POWER
from fatigue_core.runs import histories

ORIGIN = Origin(230.0, 5e5)
FAILURES = [(300, 1.1e5), (260, 4.0e5), (230, 5.2e5), (205, 3.1e6)]
RUNS = [
    *(Run(f"F{index}", *point, "failure") for index, point in enumerate(FAILURES)),
    Run("R", 195, 1e7, "runout"),
    Run("T", 185, 5e6, "runout"),
    Run("T", 250, 1.5e5, "failure"),
]


def prior_draws(name, size, seed=0, origin=ORIGIN):
    family = FAMILIES[name]
    return family.to_draws(np.random.default_rng(seed).standard_normal((family.dimensions, size)), origin)


def test_every_name_has_its_family():
    assert tuple(FAMILIES) == FAMILY_NAMES


@pytest.mark.parametrize("name", ["knee", "rounded-knee"])
def test_the_probability_of_failure_follows_the_documented_formula(name):
    draws = prior_draws(name, 20)
    found = 1 - np.exp(-hazard_after(draws, [(215.0, 2e6)]))
    for index, chance in enumerate(found):
        one = draws.take(np.array([index]))
        u, x = math.log(215 / 230) - one.knee_level[0], math.log(2e6 / 5e5) - one.knee_life[0]
        z1 = (u + x / one.upper_slope[0]) / one.upper_scatter[0]
        z2 = (u + x / one.lower_slope[0]) / one.lower_scatter[0]
        z = min(np.roots([1, -z1 - z2, z1 * z2 - (0 if one.rounding is None else one.rounding[0])]).real)
        t, y = one.tail[0], one.shift[0] + one.spread[0] * z
        assert chance == pytest.approx(1 - (1 + t * math.exp(y)) ** (-1 / t), abs=1e-4)


@pytest.mark.parametrize("name", FAMILY_NAMES)
def test_the_prior_has_the_strength_and_slope_that_it_describes(name):
    draws = prior_draws(name, 4000)
    strengths = draws.log_strength(ORIGIN.cycles, 0.5)
    assert (strengths.mean(), strengths.std()) == pytest.approx((0, 0.6), abs=0.03)
    step = draws.log_strength(ORIGIN.cycles / 1.01, 0.5) - draws.log_strength(ORIGIN.cycles * 1.01, 0.5)
    assert np.median(2 * math.log(1.01) / step / draws.slope) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", FAMILY_NAMES)
@pytest.mark.parametrize("survived", [[], [(185, 5e6)], [(185, 5e6), (250, 4e4)], [(170, 1e7), (195, 2e6)]])
def test_the_likelihood_of_a_failure_is_the_slope_of_its_probability(name, survived):
    draws = fit(RUNS, families=[name]).thinned(50).draws.parts[0]
    history = [*(Run("T", *block, "runout") for block in survived), Run("T", 250, 2e5, "failure")]
    before, after = (
        np.exp(-hazard_after(draws, [*survived, (250, 2e5 * factor)]).astype(float))
        for factor in (1 / 1.01, 1.01)
    )
    density = np.exp(log_likelihood(batches([history], draws.origin), draws))
    ratios = ((before - after) / (2 * math.log(1.01)))[density > 0.01] / density[density > 0.01]
    assert np.quantile(ratios, [0.1, 0.9]) == pytest.approx([1, 1], abs=0.01)


@settings(max_examples=30)
@given(
    name=st.sampled_from(["knee", "rounded-knee"]),
    survived=st.lists(st.tuples(st.sampled_from([170.0, 200.0, 240.0]), st.floats(1e3, 3e5)), max_size=3),
    level=st.sampled_from([200.0, 240.0, 280.0]),
    hazard=st.floats(0.05, 2),
)
def test_further_cycles_add_the_hazard_asked_for_in_one_run_or_in_two(name, survived, level, hazard):
    family = FAMILIES[name]
    draws = family.to_draws(0.2 * np.random.default_rng(1).standard_normal((family.dimensions, 3)), ORIGIN)
    start = hazard_after(draws, survived)
    for index, cycles in enumerate(draws.further_cycles(survived, ORIGIN.level(level), np.full(3, hazard))):
        for blocks in ([(level, cycles)], [(level, 0.3 * cycles), (level, 0.7 * cycles)]):
            added = hazard_after(draws, [*survived, *blocks])[index] - start[index]
            assert added == pytest.approx(hazard, rel=0.01)


def test_the_damage_rule_spans_equal_percentiles_and_miners_rule():
    """A runout beyond the knee, retested above it. Both rules lie within one deviation of the prior."""

    def left(variate):
        draws = FAMILIES["knee"].to_draws(np.array([[0, 0, 0, 0, 0, 0, variate, 0.0]]).T, ORIGIN)

        def life(level, share):
            return ORIGIN.cycles * math.exp(draws.log_life(ORIGIN.level(level), share)[0])

        runout = (175.0, life(175.0, 0.2))
        hazard = np.array([math.log(0.8 / 0.4)])
        found = draws.further_cycles([runout], ORIGIN.level(260.0), hazard)[0]
        return found, life(260, 0.6) - life(260, 0.2), life(260, 0.6) * (1 - runout[1] / life(175, 0.6))

    _, equal_percentile, miner = left(0)
    ends = [optimize.brentq(lambda v, end=end: left(v)[0] - end, -3, 3) for end in (equal_percentile, miner)]
    assert -1 < ends[0] < 0 < ends[1] < 1
    assert left(-2)[0] < 0.2 * equal_percentile


def test_each_weight_agrees_with_a_plain_integral_over_the_prior():
    fitted, evidence, medians = fit(RUNS), [], []
    origin = fitted.draws.origin
    for name in FAMILY_NAMES:
        draws = prior_draws(name, 400_000, origin=origin)
        draws = draws.take(np.flatnonzero(draws.allowed()))
        logs = log_likelihood(batches(histories(RUNS).values(), origin), draws)
        evidence.append(special.logsumexp(logs) - math.log(len(draws)))
        weights = np.exp(logs - logs.max())
        medians.append(
            np.quantile(draws.log_strength(2e6, 0.05), 0.5, weights=weights, method="inverted_cdf")
        )
    weights = np.exp(EVIDENCE_POWER * np.array(evidence)) * [FAMILIES[n].prior_weight for n in FAMILY_NAMES]
    assert [family.weight for family in fitted.families] == pytest.approx(weights / weights.sum(), abs=0.02)
    found = [fitted.only(name).strength(2e6, 0.05).value for name in FAMILY_NAMES]
    assert found == pytest.approx(origin.stress_range * np.exp(medians), rel=0.01)


def test_the_field_alone_gives_the_numbers_of_the_first_release(examples):
    runs = read_results(examples / "s690ql_uit_retests.csv")
    alone = fit(runs, model="weibull")
    assert astuple(alone.strength(2e6, 0.05)) == pytest.approx((106.209, 92.867, 114.805), rel=0.004)
    assert alone.strength(2e6, 0.05) == fit(runs, families=["weibull"]).strength(2e6, 0.05)
    assert fit(runs).parameters == alone.parameters == fit(runs, families=["knee"]).parameters


def test_a_steel_with_a_knee_levels_off_and_has_no_outliers(awkward):
    fitted = fit(read_results(awkward / "knee.csv"))
    assert 380 <= fitted.strength(1e7, 0.5).value <= 405
    assert fitted.outliers == ()
    assert fitted.families[0].weight < 0.01
    assert 5e4 < fitted.knee_cycles.value < 5e5


def test_retests_that_broke_early_no_longer_move_the_interval_aside(examples):
    runs = read_results(examples / "s355j2n_retests.csv")
    full, without = (fit(runs, use=use).strength(5e6, 0.05) for use in ("all", "runouts"))
    assert without.lower < full.value < without.upper
    assert full.lower < without.value < full.upper


def test_the_characteristic_value_falls_as_the_confidence_rises(examples):
    fitted = fit(read_results(examples / "49mnvs3.csv"))
    best = fitted.strength(5e6, 0.05)
    values = [fitted.characteristic(5e6, 0.05, confidence) for confidence in (0.5, 0.75, 0.95, 0.99)]
    assert values == sorted(values, reverse=True)
    assert (values[0], values[2]) == (best.value, best.lower)


def test_a_longer_piece_is_as_weak_as_the_weakest_of_its_parts():
    for name in FAMILY_NAMES:
        fitted = fit(RUNS, families=[name])
        weakest = fitted.strength(1e6, 1 - 0.5 ** (1 / 8)).value
        assert fitted.longer(8).strength(1e6, 0.5).value == pytest.approx(weakest, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"families": ["kne"]}, "rounded-knee"),
        ({"families": []}, "at least one"),
        ({"families": ["knee"], "model": "weibull"}, "alone"),
        ({"families": ["knee"], "model": "basquin"}, "does not apply"),
    ],
)
def test_families_that_make_no_sense_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit(RUNS, **options)
