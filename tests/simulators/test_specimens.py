import math

import pytest
from scipy import stats

from simulators import MATERIAL
from simulators.specimen import VirtualSpecimen

B, C = 2.94, 4.029


def life(name, stress_range=250, seed=0):
    return VirtualSpecimen(name, MATERIAL, seed).outlook(stress_range).life


def test_lives_scatter_as_the_field_says():
    damages = [(math.log(life(f"S{number}")) - B) * (math.log(250) - C) for number in range(2000)]
    assert stats.kstest(damages, stats.weibull_min(2.30, loc=12.83, scale=1.68).cdf).pvalue > 0.01


def test_the_seed_and_the_name_decide_the_strength():
    assert life("S1") == life("S1")
    assert len({life("S1"), life("S2"), life("S1", seed=1)}) == 3


def test_nothing_fails_below_the_endurance_limit():
    assert life("S1", stress_range=56) == math.inf


def test_damage_carries_over_to_another_level():
    specimen = VirtualSpecimen("S1", MATERIAL, 0)
    specimen.load(150, 5_000_000)
    spent = math.exp(B + (math.log(5e6) - B) * (math.log(150) - C) / (math.log(250) - C))
    assert specimen.outlook(250).left == pytest.approx(life("S1") - spent, abs=1)


def test_a_pause_does_not_move_the_failure():
    specimen = VirtualSpecimen("S1", MATERIAL, 0)
    whole = specimen.outlook(250).left
    for _ in range(7):
        specimen.load(250, 1234)
    assert specimen.outlook(250).left == whole - 7 * 1234
