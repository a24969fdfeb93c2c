import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from fatigue_core import InputError, WeibullField, fit, read_results
from fatigue_core.damage import Loading, assess, assess_shuffled, count_cycles, endurance_limit
from fatigue_core.models.mean_stress_field import MeanStressField

CONCRETE = WeibullField(B=-20.7843, C=-1.10607, a=17.5225, b=2.42772, c=3.40031)
WELD = WeibullField(B=2.94, C=4.029, a=12.83, b=1.68, c=2.3)
LATE = WeibullField(B=11.46, C=5.457, a=0.048, b=0.183, c=2.1)
STEEL = MeanStressField((-79.066, -63.141, 85.309, 38.297, 0, 0, 2.394, 0), 955.5, 532_000)
BLOCKS = [(0.70, 20), (0.75, 20), (0.80, 10), (0.85, 5), (0.90, 5)]


@pytest.fixture(scope="module")
def posterior(examples):
    return fit(read_results(examples / "s690ql_butt_30mm.csv"))


def steel_damage(blocks):
    """The rule as published: find the N* that gives the present H, add n/N₀, and work out H again."""
    damage = -math.inf
    for low, high, cycles in blocks:
        m, big = low / 955.5, high / 955.5
        base, growth = -79.066 - 63.141 * m + 85.309 * big + 38.297 * m * big, 2.394 * big
        damage = base + growth * math.log(math.exp((damage - base) / growth) + cycles / 532_000)
    return damage


def test_the_published_block_programme():
    stages = assess(CONCRETE, Loading.of_blocks(BLOCKS), start=18).stages
    assert [stage.damage for stage in stages] == approx((18.44, 19.67, 20.71, 21.60, 22.78), abs=0.006)
    assert [stage.probability.value for stage in stages] == approx((0.035, 0.481, 0.919, 0.997, 1), abs=6e-4)


@given(
    st.sampled_from([WELD, LATE]),
    st.lists(st.tuples(st.floats(20, 400), st.floats(0, 1e6)), min_size=1, max_size=8),
    st.integers(1, 4),
)
def test_any_programme_does_the_damage_of_the_fields_own_rule(field, blocks, passes):
    found = assess(field, Loading.of_blocks(blocks), passes, probabilities=())
    assert found.damage == approx(field.damage_after(blocks * passes), abs=1e-6)


@pytest.mark.parametrize("field", [WELD, LATE])
@pytest.mark.parametrize("cycles", [1, 5e4, 1e9])
def test_at_one_level_passes_and_miners_sum_follow_from_the_life(field, cycles):
    found = assess(field, Loading.of_blocks([(260, cycles)]))
    for share, passes in found.repetitions.items():
        assert passes.value * cycles == approx(field.life(260, share), rel=1e-3)
    assert found.miner_sum == approx(cycles / field.life(260, 0.5))


@pytest.mark.parametrize("field", [WELD, LATE])
def test_thousands_of_passes_agree_with_following_every_block(field):
    blocks = [(300, 10), (100, 500), (245, 60)]
    passes = round(assess(field, Loading.of_blocks(blocks)).repetitions[0.5].value)
    followed = field.probability(field.damage_after(blocks * passes))
    assert passes > 1000
    assert followed == approx(0.5, abs=0.002)
    assert assess(field, Loading.of_blocks(blocks), passes).probability.value == approx(followed, abs=0.002)


@pytest.mark.parametrize("envelope", [np.ones(2), np.array([0.3, 1.5]), np.array([1.5, 0.3])])
def test_a_long_history_agrees_with_following_every_cycle(envelope):
    signal = np.random.default_rng(0).normal(0, 110, 200_000) * np.linspace(*envelope, 200_000)
    counted = count_cycles(signal)
    expected = WELD.damage_after(zip(counted.once.ranges.tolist(), counted.once.cycles.tolist(), strict=True))
    assert assess(WELD, counted, probabilities=()).damage == approx(expected, abs=1e-5)


def test_a_repeated_history_closes_its_half_cycles():
    found = assess(WELD, count_cycles([0, 200, 0]), probabilities=[0.05])
    assert found.repetitions[0.05].value == approx(WELD.life(200, 0.05), rel=1e-3)


def test_the_mean_stress_field_follows_the_published_rule_and_order_matters():
    blocks = [(100, 950, 20_000), (-560, 680, 30_000)]
    found = []
    for order in (blocks, blocks[::-1]):
        loading = Loading.of_blocks((high - low, cycles, low / high) for low, high, cycles in order)
        found.append(assess(STEEL, loading).damage)
        assert found[-1] == approx(steel_damage(order))
    assert abs(found[0] - found[1]) > 0.05


def test_a_history_under_the_mean_stress_field_uses_each_cycles_mean():
    passes = assess(STEEL, count_cycles([-300, 800, -300])).repetitions[0.5].value
    assert steel_damage([(-300, 800, passes)]) == approx(math.log(math.log(2)), abs=0.002)


@pytest.mark.parametrize("history", [[7, 7, 7], []])
def test_a_flat_signal_is_zero_damage(posterior, history):
    for model in (WELD, STEEL, posterior):
        found = assess(model, count_cycles(history), repeat=10**9)
        assert (found.probability.value, found.miner_sum) == (0, 0)
        assert all(math.isinf(passes.value) for passes in found.repetitions.values())


def test_cycles_under_the_endurance_limit_or_the_filter_do_nothing():
    assert endurance_limit(WELD) == approx(56.2, abs=0.05)
    alone = assess(WELD, Loading.of_blocks([(250, 1e5)])).damage
    assert assess(WELD, Loading.of_blocks([(250, 1e5), (56, 1e15)])).damage == alone
    assert assess(WELD, Loading.of_blocks([(250, 1e5), (150, 1e7)]), filter_range=150).damage == alone


def test_random_orders_span_those_that_exist():
    blocks = [(300, 3e4), (220, 2e5), (180, 1e6)]
    chances = [WELD.probability(WELD.damage_after(order)) for order in permutations(blocks)]
    found = assess_shuffled(WELD, Loading.of_blocks(blocks), 600).probability
    assert (found.lower, found.upper) == approx((min(chances), max(chances)))
    assert found.value == approx(np.mean(chances), abs=0.005)


def test_a_posterior_gives_the_interval_of_its_own_lives(posterior):
    posterior = posterior.only("weibull")
    found = assess(posterior, Loading.of_blocks([(220, 1e5)]))
    passes = found.repetitions[0.05]
    lives = np.array([[field.life(220, share) for share in (0.05, 0.5)] for field in posterior.fields(1001)])
    expected = np.quantile(lives[:, 0], (0.05, 0.5, 0.95)) / 1e5
    assert (passes.lower, passes.value, passes.upper) == approx(expected, rel=1e-4)
    assert found.miner_sum == approx(1e5 / np.median(lives[:, 1]))


def test_loads_beyond_the_results_are_reported(posterior):
    text = " ".join(assess(posterior, count_cycles([0, 500, 400, 450, 400, 450, 0])).warnings)
    assert "above the highest tested" in text
    assert "Most cycles lie below" in text
    assert "ignores mean stress" in text


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (STEEL, {}, "needs the mean of every block"),
        (WELD, {"repeat": 0}, "whole number"),
        (WELD, {"probabilities": [5]}, "between 0 and 1"),
        (WELD, {"start": -1}, "less than a new specimen"),
        (WELD, {"filter_range": math.inf}, "finite number from 0"),
    ],
)
def test_questions_without_an_answer_are_refused(model, options, words):
    with pytest.raises(InputError, match=words):
        assess(model, Loading.of_blocks([(200, 1e5)]), **options)


@pytest.mark.parametrize("family", [None, "knee", "rounded-knee"])
def test_one_level_does_to_the_average_what_its_curves_say(posterior, family):
    fitted = posterior.only(family) if family else posterior
    found = assess(fitted, Loading.of_blocks([(220, 1e5)]), repeat=4)
    passes, lives = found.repetitions[0.05], fitted.life(220, 0.05)
    assert (passes.lower, passes.value, passes.upper) == approx(
        (lives.lower / 1e5, lives.value / 1e5, lives.upper / 1e5), rel=0.04
    )
    assert found.miner_sum == approx(4e5 / fitted.life(220, 0.5).value, rel=0.02)
    assert assess(fitted, Loading.of_blocks([(220, lives.value)])).probability.value == approx(
        0.05, abs=0.006
    )


def test_a_knee_family_sums_damage_by_miners_rule(posterior):
    knee = posterior.only("knee").thinned(1)
    halves = [(level, knee.life(level, 0.2).value / 2) for level in (280, 190)]
    for blocks in (halves, halves[::-1]):
        found = assess(knee, Loading.of_blocks(blocks), probabilities=[0.2])
        assert found.probability.value == approx(0.2, abs=0.003) == found.stages[-1].probability.value
        assert found.repetitions[0.2].value == approx(1, rel=1e-4)
