import math

import pytest
from pytest import approx

from fatigue_core import Constant, FitError, InputError, Run, fit
from fatigue_core.figures.haigh import haigh_line
from fatigue_core.summary.quantiles import quantile_table


@pytest.fixture
def st52(published):
    def fitted(**options):
        given = {"tensile_strength": 579, "fatigue_limit": 58.57} | options
        return fit(published("st52_stress_ratios"), model="stuessi", **given)

    return fitted


def as_printed(value, like):
    """Rounded to as many significant digits as the published figure has."""
    digits = len(like.partition("e")[0].replace(".", "").lstrip("0"))
    return float(f"{value:.{digits}g}")


@pytest.mark.parametrize(
    ("ratio", "method", "expected"),
    [
        (0, "least-squares", {"alpha": "0.00116", "beta": "0.652"}),
        (-math.inf, "least-squares", {"alpha": "0.0000565", "beta": "0.8223"}),
        (0, "pwm", {"a[range=220]": "67059.8", "b[range=220]": "47348.7", "c[range=220]": "2.616"}),
        (0, "pwm", {"alpha[p=0.05]": "0.000573098", "beta[p=0.05]": "0.73015"}),
        (0, "pwm", {"alpha": "0.000777762", "beta": "0.686542"}),
        (-math.inf, "pwm", {"a[range=220]": "331918", "b[range=220]": "61376.8", "c[range=220]": "1.271"}),
        (-math.inf, "pwm", {"alpha[p=0.05]": "9.28e-8", "beta[p=0.05]": "1.3347"}),
        (-math.inf, "pwm", {"alpha": "0.000108", "beta": "0.77324"}),
    ],
)
def test_the_published_parameters_to_their_last_digit(st52, ratio, method, expected):
    found = st52(ratio=ratio, method=method).parameters
    for name, printed in expected.items():
        assert as_printed(found[name], printed) == float(printed)


@pytest.mark.parametrize(
    ("ratio", "lean", "amplitudes"),
    [(0, 1, (113.0, 66.3, 45.7, 38.6)), (-math.inf, -1, (179.6, 98.8, 56.4, 42.8))],
)
def test_the_published_goodman_haigh_points(st52, ratio, lean, amplitudes):
    for cycles, amplitude in zip((1e5, 5e5, 2e6, 5e6), amplitudes, strict=True):
        assert st52(ratio=ratio).strength(cycles, 0.5).value / 2 == approx(amplitude, abs=0.05)
        assert approx((lean * amplitude, amplitude), abs=0.05) in haigh_line(st52(), cycles, 0.5)


@pytest.mark.parametrize(("ratio", "static"), [(0.5, 300), (-1, 1200), (-3, 800), (4, 450)])
def test_points_on_a_curve_give_it_back_at_any_ratio(ratio, static):
    def curve(cycles):
        return (static + 0.002 * cycles**0.6 * 80) / (1 + 0.002 * cycles**0.6)

    runs = [Run(str(cycles), curve(cycles), cycles, "failure", ratio) for cycles in (1e4, 1e5, 1e6)]
    fitted = fit(runs, model="stuessi", tensile_strength=600, fatigue_limit=80)
    assert (fitted.parameters["alpha"], fitted.parameters["beta"]) == approx((0.002, 0.6))


def test_several_ratios_are_never_pooled(st52):
    with pytest.raises(InputError, match="several curves"):
        st52().strength(2e6, 0.5)
    with pytest.raises(InputError, match="tested ratios only"):
        st52().along(Constant("ratio", 0.5))


def test_quantile_curves_that_cross_are_reported(st52):
    _, warnings = quantile_table(st52(method="pwm", ratio=-1), [2e6])
    assert "crossing" in {warning.code for warning in warnings}


def test_the_least_squares_curve_has_no_quantiles(st52):
    with pytest.raises(InputError, match='method="pwm"'):
        st52(ratio=0).strength(2e6, 0.05)


def test_asymptotes_are_needed_and_must_enclose_the_failures(st52):
    with pytest.raises(InputError, match="tensile_strength"):
        st52(tensile_strength=None)
    with pytest.raises(FitError, match="failed at a range of 140"):
        st52(fatigue_limit=150)
