import json
import math
from dataclasses import replace

import numpy as np
import pytest

from fatigue_core import FitError, InputError, Results, Run, compare_series, fit, strength_ratio
from fatigue_core.comparison import Ratio

QUICK = {"families": ["weibull"]}


def line(seed, strength=100.0, slope=4.0, scatter=0.12, ratio=None, levels=(1.0, 1.3, 1.7, 2.2), each=6):
    """Lives about Basquin's line through `strength` at 2e6 cycles, with a normal scatter in log10 N."""
    rng = np.random.default_rng(seed)
    return [
        Run(f"S{n}", strength * level, 2e6 * level**-slope * 10 ** rng.normal(0, scatter), "failure", ratio)
        for n, level in enumerate(np.repeat(levels, each).tolist())
    ]


def scaled(runs, factor, **changes):
    return [replace(run, stress_range=run.stress_range * factor, **changes) for run in runs]


def codes(comparison):
    return [notice.code for notice in comparison.warnings]


def test_the_ratio_of_two_normal_laws_has_the_variance_of_both_whatever_the_order_of_the_draws():
    draws = np.sort(np.random.default_rng(0).standard_normal(40_000))
    found = Ratio.of_logs(0.1 + 0.03 * draws, 0.04 * draws)
    expected = [math.exp(0.1 + z * 0.05) for z in (0, -1.645, 1.645)]
    assert [found.value, found.lower, found.upper] == pytest.approx(expected, rel=2e-3)
    assert found.probability_above_one == pytest.approx(0.977, abs=0.003)
    assert found.different


def test_two_fits_with_one_seed_do_not_narrow_the_ratio():
    runs = line(1)
    reference, stronger = (fit(one, **QUICK) for one in (runs, scaled(runs, 1.2)))
    found, alone = strength_ratio(stronger, reference, 1e6), reference.strength(1e6)
    assert found.value == pytest.approx(1.2, rel=1e-3)
    widths = math.log(found.upper / found.lower) / math.log(alone.upper / alone.lower)
    assert widths == pytest.approx(math.sqrt(2), rel=0.08)
    back = strength_ratio(reference, stronger, 1e6)
    assert back.lower == pytest.approx(1 / found.upper)


def test_a_gain_is_found_and_a_like_series_is_never_called_equal():
    found = compare_series({"as welded": line(1), "peened": line(2, 125), "again": line(3)}, [1e6, 2e5])
    peened, again = found.ratios[:2]
    assert [(one.series, one.cycles) for one in found.ratios][1:3] == [("again", 1e6), ("peened", 2e5)]
    assert peened.lower < 1.25 < peened.upper and peened.probability_stronger > 0.99
    assert again.lower < 1 < again.upper and not again.different
    assert f"“peened” is {100 * (peened.value - 1):.0f} % stronger than “as welded”" in found.sentence
    assert "“again” is not shown to differ from “as welded”" in found.sentence
    assert "equal" not in found.sentence and "same" not in found.sentence
    assert {one.verdict for one in found.slopes} == {"not shown to differ"}
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert document["ratios"][0]["reference"] == "as welded" and not document["haigh"]


def test_slope_and_scatter_are_told_apart_and_crossing_curves_are_named():
    flat = line(2, 120, slope=8, levels=(1.0, 1.14, 1.3, 1.48))
    found = compare_series({"a": line(1), "flat": flat, "wide": line(3, scatter=0.35)}, [2e6, 1e5])
    assert [one.verdict for one in found.slopes] == ["flatter", "not shown to differ"]
    assert [one.verdict for one in found.scatters] == ["not shown to differ", "larger"]
    slope, scatter = found.slopes[0], found.scatters[1]
    assert (slope.reference_value.value, slope.series_value.value) == pytest.approx((4, 8), rel=0.12)
    assert scatter.series_value.lower < 0.35 < scatter.series_value.upper
    assert 5e4 < slope.series_lives[0] < slope.series_lives[1] < 3e6
    assert {"curves_cross", "other_slope"} <= set(codes(found))


def test_one_level_gives_no_slope_and_few_failures_are_said_in_the_sentence():
    found = compare_series({"a": line(1), "b": line(2, levels=(1.3,), each=4)}, 7e5, **QUICK)
    assert found.slopes[0].verdict == "cannot be compared" and found.scatters[0].ratio
    assert found.to_dict()["slopes"][0]["different"] is None
    assert found.sentence.endswith("on few failures.")
    assert any(one.code == "no_slope" and one.startswith("Series “b”: ") for one in found.warnings)


def test_the_default_life_stays_inside_the_results_and_another_is_marked():
    short = [line(seed, levels=(1.7, 2.2, 3.0)) for seed in (1, 2)]
    found = compare_series(short, **QUICK)
    assert found.lives == (2e5,) and codes(found) == ["other_life"]
    far = compare_series(short, [1e8], **QUICK)
    assert "by extrapolation" in far.sentence and codes(far).count("extrapolation") == 2


def test_ratios_give_the_mean_stress_sensitivity():
    # A straight Haigh line with M = 0.3: σa = σa(−1) / (1 + M·σm/σa).
    leans = {-1.0: 0.0, 0.5: 3.0, 0.0: 1.0, -math.inf: -1.0}
    runs = [
        replace(run, specimen=f"{ratio} {run.specimen}")
        for seed, (ratio, lean) in enumerate(leans.items())
        for run in line(seed, 200 / (1 + 0.3 * lean), scatter=0.05, ratio=ratio)
    ]
    found = compare_series(runs, 5e5, **QUICK)
    assert [one.name for one in found.series] == ["R = −1", "R = 0.5", "R = 0", "R = −∞"]
    assert [one.between for one in found.sensitivities] == [
        "R = −∞ to R = −1",
        "R = −1 to R = 0",
        "R = 0 to R = 0.5",
    ]
    for one in (entry.sensitivity for entry in found.sensitivities):
        assert one.lower < one.value < one.upper and one.value == pytest.approx(0.3, abs=0.04)
    point = found.to_dict()["haigh"][0]
    assert point["stress_mean"] == -point["stress_amplitude"]
    with pytest.raises(InputError, match="maximum needs one"):
        compare_series(runs, measure="maximum")


def test_units_are_converted_and_other_differences_are_warned_of():
    runs = line(1, ratio=0.1)
    in_ksi = Results(tuple(scaled(line(2), 1 / 6.894757)), "ksi")
    loads = {"a": "axial", "b": "bending"}
    found = compare_series({"a": runs, "b": in_ksi, "c": runs}, loads=loads, **QUICK)
    assert found.ratios[0].value == pytest.approx(1, abs=0.1)
    assert {"converted_unit", "other_load", "missing_ratio", "shared_results"} <= set(codes(found))


@pytest.mark.parametrize(
    ("other", "code"),
    [
        (Results(tuple(line(2)), "kN"), "other_unit"),
        (line(2)[:2], "too_few_results"),
        (scaled(line(2), 1, outcome="runout"), "too_few_results"),
        (line(2, ratio=0.1)[:12] + line(2, ratio=-1)[12:], "several_ratios"),
        ("results.csv", "invalid_option"),
        (None, "too_few_series"),
    ],
)
def test_what_cannot_be_compared_is_refused(other, code):
    with pytest.raises(FitError if code == "too_few_results" else InputError) as refusal:
        compare_series({"a": line(1)} | ({} if other is None else {"b": other}))
    assert refusal.value.code == code
