import math

import numpy as np
import pytest

from fatigue_core import InputError
from fatigue_core.standards.design_curves import DesignCurve, eurocode_3_curve, iiw_curve


def test_eurocode_category_71_has_the_reference_limits_and_damage():
    curve = eurocode_3_curve(71)
    assert np.array(curve.knee_points) == pytest.approx(np.array([(5e6, 52.31), (1e8, 28.73)]), abs=0.005)
    assert (np.array([1e5, 2e6, 1e9]) / curve.life([100, 40, 28])).sum() == pytest.approx(0.24424, abs=5e-6)
    assert eurocode_3_curve(71, variable_amplitude=False).life([52, 0]).tolist() == [math.inf] * 2


def test_the_iiw_curve_goes_on_with_slope_22_or_5():
    knee = 90 * 0.2 ** (1 / 3)
    assert iiw_curve(90).life([180, knee / 2]) == pytest.approx([2.5e5, 32e7])
    assert iiw_curve(90, variable_amplitude=False).strength(1e8) == pytest.approx(knee * 0.1 ** (1 / 22))


def test_a_curve_through_points_meets_them_and_ends_level():
    curve = DesignCurve.through([(1e6, 100), (1e4, 400), (1e7, 80), (1e8, 80)])
    assert curve.strength([1e4, 1e5, 1e6, 1e7, 1e9]) == pytest.approx([400, 200, 100, 80, 80])
    assert curve.life([800, 200, 80, 79]) == pytest.approx([1e3, 1e5, 1e7, math.inf])


@pytest.mark.parametrize(
    "points", [[(1e4, 400)], [(1e4, 400), (1e5, 500)], [(1e4, 400), (1e5, 400)], [(0, 400), (1e5, 300)]]
)
def test_points_that_make_no_falling_curve_are_refused(points):
    with pytest.raises(InputError, match="design curve"):
        DesignCurve.through(points)
