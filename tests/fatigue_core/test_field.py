import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fatigue_core import InputError, Run, WeibullField, read_results

WELD = WeibullField(B=5.45, C=2.964, a=12.57, b=4.09, c=6.22)
levels, lives = st.floats(25, 400), st.floats(1e3, 1e8)


def test_damage_through_the_blocks_of_castillo_and_fernandez_canteli():
    field = WeibullField(-20.7843, -1.10607, 17.5225, 2.42772, 3.40031)
    blocks = [(0.70, 20), (0.75, 20), (0.80, 10), (0.85, 5), (0.90, 5)]
    damages = [field.damage_after(blocks[:end], start=18) for end in range(1, 6)]
    assert damages == pytest.approx([18.44, 19.67, 20.71, 21.60, 22.78], abs=0.005)
    assert list(map(field.probability, damages)) == pytest.approx([0.035, 0.481, 0.919, 0.997, 1], abs=5e-4)


def test_equivalent_cycles_of_the_published_retest():
    field = WeibullField(0, math.log(105.35), 10, 1, 2)
    assert field.equivalent_cycles(field.damage(244, 25e6), 265) == pytest.approx(5_442_589, rel=1e-4)


def test_log_likelihood_with_retests_has_the_reference_value(examples):
    runs = read_results(examples / "s690ql_uit_retests.csv")
    assert WELD.log_likelihood(runs) == pytest.approx(-4.64621, abs=5e-6)


def test_a_failure_under_the_endurance_limit_is_impossible_and_a_survival_certain():
    assert WELD.log_likelihood([Run("A", 19, 1e6, "failure")]) == -math.inf
    assert WELD.log_likelihood([Run("A", 19, 1e9, "runout")]) == 0


@given(levels, lives)
def test_probability_is_the_weibull_law_of_the_damage(level, cycles):
    damage = (math.log(cycles) - 5.45) * (math.log(level) - 2.964)
    expected = stats.weibull_min.cdf(damage, 6.22, loc=12.57, scale=4.09)
    assert WELD.failure_probability(level, cycles) == pytest.approx(expected, abs=1e-12)


@given(st.floats(1e4, 1e9), st.floats(0.001, 0.999))
def test_strength_life_and_probability_invert_each_other(cycles, probability):
    strength = WELD.strength(cycles, probability)
    assert WELD.failure_probability(strength, cycles) == pytest.approx(probability)
    assert WELD.life(strength, probability) == pytest.approx(cycles)


@given(levels, lives, st.floats(0.001, 0.999))
def test_splitting_a_block_or_resting_under_the_limit_changes_no_damage(level, cycles, share):
    blocks = [(level, share * cycles), (15, 1e9), (level, (1 - share) * cycles)]
    assert WELD.damage_after(blocks) == pytest.approx(WELD.damage(level, cycles))


def test_a_longer_piece_survives_only_if_each_of_its_lengths_does():
    survives = 1 - WELD.failure_probability(100, 2e6)
    assert 1 - WELD.longer(4).failure_probability(100, 2e6) == pytest.approx(survives**4)


def test_no_strength_is_given_below_the_threshold_life():
    with pytest.raises(InputError, match="threshold life"):
        WELD.strength(100, 0.5)
