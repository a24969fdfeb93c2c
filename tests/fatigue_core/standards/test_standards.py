import json
from dataclasses import replace

import pytest
from pytest import approx

from fatigue_core import FitError, InputError, Results, Run, evaluate_standard, fit, read_results
from fatigue_core.figures import standard_figure
from fatigue_core.standards import eurocode_3
from fatigue_core.standards.astm_e739 import band_half_width
from fatigue_core.standards.names import STANDARD_NAMES, standard_named_in
from fatigue_core.standards.welds import detail_category


@pytest.fixture
def published(examples):
    return lambda name: read_results(examples / f"{name}.csv")


def failures(*pairs):
    return [Run(f"F{index}", level, life, "failure") for index, (level, life) in enumerate(pairs)]


def said(evaluation):
    return " ".join(evaluation.warnings)


ASTM_EXAMPLE = failures(
    *zip(
        (0.01636, 0.01609, 0.00675, 0.00682, 0.00179, 0.00160, 0.00165, 0.00053, 0.00054),
        (168, 200, 1000, 1180, 4730, 8035, 5254, 28617, 32650),
        strict=True,
    )
)


def test_astm_reproduces_its_first_example():
    found = evaluate_standard(ASTM_EXAMPLE, "astm-e739").to_dict()
    assert (found["A"], found["B"]) == approx((-0.24474, -1.45144), abs=5e-6)
    assert found["s"] == approx(0.1058, abs=5e-5)
    assert found["A_interval"] + found["B_interval"] == approx([-0.6435, 0.1540, -1.6055, -1.2974], abs=5e-5)
    assert (found["linearity"]["levels"], found["F"]) == (4, approx(3.62, abs=0.005))
    assert not found["warnings"]
    assert found["A"] - 2 * found["B"] == approx(2.65814, abs=1e-5)
    assert band_half_width(fit(ASTM_EXAMPLE, model="basquin"), 0.01) == approx(0.15215, abs=5e-5)
    assert found["comparison"]["cycles"] < 40_000


def test_astm_rejects_a_bent_line_and_says_when_it_cannot_test():
    bent = [(400, 1e5), (400, 1.1e5), (300, 2e5), (300, 2.2e5), (250, 5e6), (250, 5.5e6)]
    assert "rejects the straight line" in said(evaluate_standard(failures(*bent), "astm-e739"))
    single = evaluate_standard(failures(*bent[::2]), "astm-e739")
    assert single["F"] is None
    assert "cannot be tested" in said(single)


@pytest.mark.parametrize(("name", "strength"), [("eurocode-3", 95.55), ("iiw", 91.19)])
def test_the_reference_welds_reach_class_90(published, name, strength):
    found = evaluate_standard(published("s690ql_butt_30mm"), name)
    assert (found["characteristic_strength"], found["detail_category"]) == (approx(strength, abs=0.005), 90)
    assert "contradict the fixed slope" in said(found)
    (curve,) = (curve for curve in found.curves if curve.role == "class")
    assert curve.stress_range[0] == approx(90 * (2e6 / curve.cycles[0]) ** (1 / 3))


def test_the_factors_and_the_categories():
    assert [eurocode_3.fractile_factor(n) for n in (5, 10, 30)] == approx([2.34, 1.92, 1.73], abs=0.005)
    assert [detail_category(value) for value in (500, 90, 89.99, 36, 35)] == [160, 90, 80, 36, None]


def test_a_class_is_in_megapascals_whatever_the_unit(published):
    runs = tuple(
        replace(run, stress_range=run.stress_range / 6.894757) for run in published("s690ql_butt_30mm")
    )
    assert evaluate_standard(Results(runs, "ksi"), "iiw")["detail_category"] == 90
    forces = evaluate_standard(Results(runs, "kN"), "iiw")
    assert forces["detail_category"] is None
    assert "no class" in said(forces)


def test_shear_takes_slope_5():
    found = evaluate_standard(failures((200, 2e6 / 32), (50, 2e6 * 32)), "eurocode-3", shear=True)
    assert (found["m"], found["characteristic_strength"]) == approx((5, 100))
    assert "too few" in said(found)


def test_din_draws_the_pearl_string_through_finite_life_alone(awkward):
    found = evaluate_standard(read_results(awkward / "late_failure.csv"), "din-50100")
    assert (found["k"], found["TN"]) == approx((7.407, 1.778), abs=5e-4)
    assert found["s_log_N"] == approx(0.0975, abs=5e-5)
    assert [run.specimen for run in found.used[0].runs] == [f"A{number}" for number in range(1, 10)]
    assert found["long_life_method"] == "probit"
    line = fit(found.used[0].runs, model="basquin")
    assert line.strength(found["ND"], 0.5).value == approx(found["SD"])


def test_din_evaluates_the_reference_staircase_by_hueck_and_by_probit(awkward):
    found = evaluate_standard(read_results(awkward / "log_staircase.csv"), "din-50100")
    assert [found["staircase"][key] for key in "FAB"] == [16, 34, 88]
    assert (found["SD"], found["s_log_S"]) == (approx(405.9, abs=0.05), approx(0.116, abs=5e-4))
    assert found["TS"] == approx(10 ** (2.563 * 0.116), rel=0.002)
    assert found["probit"] == {"SD": approx(400.4, abs=0.05), "s_log_S": approx(0.0624, abs=5e-5)}
    assert found["k"] is None
    assert "no k, TN or ND" in said(found)


def test_din_takes_no_part_of_tests_at_fixed_levels_for_a_staircase():
    runs = [
        Run(f"{level}-{index}", level, *((9e5, "failure") if index < broken else (1e7, "runout")))
        for level, broken in ((270, 0), (290, 2), (310, 3), (330, 5))
        for index in range(5)
    ]
    found = evaluate_standard(runs, "din-50100")
    assert (found["long_life_method"], found["SD"]) == ("probit", approx(299.3, abs=0.5))
    apart = evaluate_standard([run for run in runs[3:] if run.stress_range in (270, 330)], "din-50100")
    assert (apart["SD"], apart["TS"]) == (approx((270 * 330) ** 0.5), None)
    assert "not the standard's procedure" in said(apart)


def test_the_straight_line_warns_that_a_late_failure_moves_it(awkward):
    runs = read_results(awkward / "late_failure.csv")
    for warnings in (fit(runs, model="basquin").warnings, evaluate_standard(runs, "astm-e739").warnings):
        (text,) = (notice for notice in warnings if notice.code == "transition")
        assert "Specimen B9" in text
        assert "is 7.41" in text
    assert not fit([run for run in runs if run.specimen < "B"], model="basquin").warnings


@pytest.mark.parametrize("name", STANDARD_NAMES)
def test_every_run_is_used_or_left_out_and_the_fit_stands_beside(published, name):
    runs = [*published("s355j2n_retests"), Run("lost", 300, 10, "invalid"), Run("cut", 300, 9, "suspended")]
    line = fit(runs, model="basquin")
    found = line.to_dict(standard=name)["standard"]
    json.dumps(found, allow_nan=False)
    used, left_out = (
        {(row["specimen"], row["cycles"]) for row in found[key]} for key in ("used", "left_out")
    )
    assert used | left_out == {(run.specimen, run.cycles) for run in runs}
    assert not used & left_out
    assert [row["reason"] for row in found["left_out"]].count("retest") == 13
    beside = found["comparison"]
    assert beside["estimate"] == line.strength(beside["cycles"], beside["probability"]).value
    assert "They differ because" in beside["text"]
    assert "not checked against the standard's text" in found["note"]


def test_the_figure_has_the_curve_of_the_class(published):
    runs = published("s690ql_butt_30mm")
    figure = standard_figure(evaluate_standard(runs, "iiw"), fit(runs, model="basquin"), runs)
    (axes,) = figure.axes
    assert "IIW FAT 90" in [line.get_label() for line in axes.lines]
    assert axes.get_ylim()[0] < 90


@pytest.mark.parametrize("name", STANDARD_NAMES)
def test_too_few_results_are_refused(name):
    with pytest.raises(FitError, match="Test "):
        evaluate_standard(failures((200, 1e5)), name)


def test_standards_are_recognised_in_free_text():
    texts = ("DIN 50100:2022-12", "ASTM E 739-23", "EC3", "IIW-2259-15", "ASTM E466", "order 150100", None)
    assert list(map(standard_named_in, texts)) == ["din-50100", "astm-e739", "eurocode-3", "iiw", *[None] * 3]
    with pytest.raises(InputError, match="Choose one of astm-e739"):
        evaluate_standard([], "iso-12107")
