"""Expected values are worked out by hand from the formulas in the manual."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from fatigue_core import InputError, WeibullField
from fatigue_core.damage import Loading, MeanStressRule, assess, assess_on_curve, count_cycles

LOAD = Loading.of_blocks([(100, 1e5), (40, 2e6)])
ABOVE_KNEE = 1e5 / 2e6 * (100 / 71) ** 3
LINE = "range=200,cycles=1e6,slope=5"


@pytest.mark.parametrize(
    ("miner", "expected"),
    [
        (None, 0.24424),
        ("original", ABOVE_KNEE),
        ("elementary", ABOVE_KNEE + (40 / 71) ** 3),
        ("haibach", 0.24424),
    ],
)
def test_the_rules_below_the_knee(miner, expected):
    assert assess_on_curve("eurocode-3:71", LOAD, miner=miner).miner_sum == approx(expected, rel=5e-5)


def test_only_eurocode_itself_has_a_cut_off_and_iiw_is_flatter_at_constant_amplitude():
    small = Loading.of_blocks([(20, 1e9)])
    assert assess_on_curve("eurocode-3:71", small).to_dict()["passes"] is None
    assert assess_on_curve("eurocode-3:71", small, miner="haibach").miner_sum == approx(
        200 * (20 / 52.313) ** 5, 1e-3
    )
    knee = 90 * 0.2 ** (1 / 3)
    assert assess_on_curve("iiw:90", LOAD).blocks[1].life == approx(1e7 * (knee / 40) ** 5)
    assert assess_on_curve("iiw:90", Loading.of_blocks([(40, 1)])).blocks[0].life == approx(
        1e7 * (knee / 40) ** 22
    )


def test_points_and_slopes_give_the_same_curve_and_amplitudes_are_doubled(tmp_path):
    points = tmp_path / "curve.csv"
    points.write_text("Stress amplitude [MPa];Life\n100;250000\n50;2000000\n")
    for miner in (None, "original", "haibach"):
        own = assess_on_curve("range=100,slope=3,knee=2e6", LOAD, miner=miner)
        assert assess_on_curve(points, LOAD, miner=miner).miner_sum == approx(own.miner_sum)
    assert own.miner_sum == approx(0.05 + 0.4**5)


@given(st.lists(st.tuples(st.floats(60, 300), st.floats(1, 1e6)), min_size=1, max_size=5), st.integers(1, 9))
def test_the_equivalent_range_gives_the_same_sum(blocks, repeat):
    found = assess_on_curve(LINE, Loading.of_blocks(blocks), repeat, equivalent_cycles=1e5)
    constant = Loading.of_blocks([(found.equivalent_range, 1e5)])
    assert assess_on_curve(LINE, constant).miner_sum == approx(found.miner_sum)
    assert found.passes == approx(repeat / found.miner_sum)


@pytest.mark.parametrize(
    ("rule", "reversed_", "at_zero"),
    [("goodman:600", 150, 120), ("swt", 30_000**0.5, 15_000**0.5), ("sensitivity:0.3", 160, 160 / 1.3)],
)
def test_a_cycle_from_100_to_300_at_the_ratio_of_the_curve(rule, reversed_, at_zero):
    load = Loading.of_blocks([(200, 1, 1 / 3)])
    for ratio, amplitude in ((-1, reversed_), (0, at_zero), (1 / 3, 100)):
        found = assess_on_curve(LINE, load, mean_stress=rule, curve_ratio=ratio)
        assert found.blocks[0].effective_range == approx(2 * amplitude)
        assert found.warnings == ()


def test_tension_does_more_damage_than_compression_on_a_curve_and_on_a_field():
    field = WeibullField(2.94, 4.029, 12.83, 1.68, 2.30)
    pulled, pushed = (count_cycles([mean - 100, mean + 100] * 5) for mean in (620, -620))
    assert assess(field, pulled).miner_sum == assess(field, pushed).miner_sum
    assert [note.options[0].name for note in assess(field, pulled).warnings] == ["mean_stress"]
    more, less = (assess(field, load, mean_stress="swt", curve_ratio=0.1) for load in (pulled, pushed))
    assert (more.miner_sum > 10 * assess(field, pulled).miner_sum, less.miner_sum, more.warnings) == (
        True,
        0,
        (),
    )
    assert assess_on_curve(LINE, pulled, mean_stress="swt").miner_sum == approx(4.5e-6 * 7.2**2.5)


@pytest.mark.parametrize(
    ("curve", "options", "words"),
    [
        ("eurocode:71", {}, "eurocode-3:71"),
        ("iiw:-5", {}, "above zero"),
        ("slope=3", {}, "no list of slopes"),
        (LINE, {"miner": "haibach"}, "has none"),
        (LINE, {"mean_stress": "goodman"}, "tensile strength"),
        (LINE, {"mean_stress": "gerber"}, "no mean-stress rule"),
        (LINE, {"mean_stress": "swt"}, "mean of every block"),
    ],
)
def test_what_makes_no_sense_is_refused(curve, options, words):
    with pytest.raises(InputError, match=words):
        assess_on_curve(curve, LOAD, **options)


def test_a_mean_beyond_the_tensile_strength_is_refused():
    with pytest.raises(InputError, match="reaches the tensile strength"):
        MeanStressRule.of("goodman:600").reversed_amplitude(100, 620)
