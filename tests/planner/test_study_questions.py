import json

import numpy as np
import pytest

from fatigue_core import InputError, fit, read_results
from fatigue_core.posterior.related import related_series
from planner import Plan
from planner.study import FieldMaterial, Row, StudyResult, Trial, assumed_field, run_study
from planner.study.assumptions import assumed_materials
from planner.study.figure import study_figure
from planner.study.materials import ScaledMaterial

MATERIAL = FieldMaterial(assumed_field(200.0, 2e6))
QUICK = {"campaigns": 2, "workers": 1}


def plan(**settings):
    return Plan(450.0, families=["weibull"], **settings)


def test_a_scaled_material_is_the_same_at_scaled_levels():
    plain, scaled = (
        each.specimen(np.random.default_rng(1)) for each in (MATERIAL, ScaledMaterial(MATERIAL, 1.5))
    )
    assert scaled.life(390.0, [(270.0, 1e6)]) == pytest.approx(plain.life(260.0, [(180.0, 1e6)]))


def test_a_trial_with_a_gain_finds_it_from_two_separate_series():
    fixed = plan(strategy="fixed", target_probability=0.5, frequency=10.0)
    (single,), (pair,) = (Trial(fixed, MATERIAL, (16,), 3, gain=gain).run() for gain in (None, 0.3))
    assert pair.truth == pytest.approx(1.3)
    assert 1 < pair.estimate.lower < 1.3 < pair.estimate.upper
    assert (pair.specimens, pair.specimens_used) == (16, 32)
    assert pair.runs[: len(single.runs)] == single.runs
    assert pair.elapsed_hours == pytest.approx(pair.cycles / 10 / 3600)


def test_a_wide_margin_is_met_with_fewer_specimens_than_allowed():
    result = run_study(plan(goal="qualify", required_strength=120.0), margin=0.6, sizes=[12], **QUICK)
    adaptive = result.to_dict()["rows"][0]
    assert (adaptive["met"], adaptive["not_met"]) == (1.0, 0.0)
    assert 5 <= adaptive["specimens_used"] < 12
    assert 'says "met" of a strength 60 % above the requirement in 100 % of jobs' in result.conclusions[0]
    assert study_figure(result.rows, result.target).axes[1].get_ylabel() == "Verdict “met” (% of jobs)"


def test_related_series_narrow_the_interval_beside_a_row_without_them(examples):
    earlier = read_results(examples / "s690ql_butt_30mm.csv")
    result = run_study(plan(strength_guess=180.0), related=[earlier], sizes=[3], **QUICK)
    rows = {row.label: row for row in result.rows}
    assert list(rows) == ["adaptive", "fixed", "staircase", "adaptive, alone"]
    assert rows["adaptive"].half_width < rows["adaptive, alone"].half_width
    assert [row["related"] for row in json.loads(json.dumps(result.to_dict()))["rows"]] == [True] * 3 + [
        False
    ]


def test_materials_related_to_a_series_vary_about_its_slope_and_take_the_guess(examples):
    earlier = related_series([read_results(examples / "s690ql_butt_30mm.csv")])
    materials = assumed_materials(plan(strength_guess=300.0), 60, None, earlier, None, None, None).materials
    assert [each.strength(2e6, 0.5) for each in materials] == pytest.approx([300.0] * 60)
    slopes = np.log(2) / np.log([each.strength(2e5, 0.5) / each.strength(4e5, 0.5) for each in materials])
    own = fit(earlier[0], families=["weibull"])
    slope = np.log(2) / np.log(own.strength(2e5).value / own.strength(4e5).value)
    assert np.median(slopes) == pytest.approx(slope, rel=0.12)
    assert 0.2 < np.log(slopes).std() < 0.45


@pytest.mark.parametrize(
    ("shares", "text"),
    [
        (
            (0.5, 0.85, 1.0),
            "in 85 % of jobs with 12 specimens in each series: 24 specimens and 12.0 machine days",
        ),
        ((0.2, 0.4, 0.7), "in only 70 % of jobs with 16 specimens in each series"),
    ],
)
def test_the_quote_is_the_smallest_size_that_shows_the_gain_often_enough(shares, text):
    rows = [
        Row("adaptive", size, 40, 0.05, 0.01, 0.1, 0.9, 1e7, size, size, shown_stronger=share)
        for size, share in zip((8, 12, 16), shares, strict=True)
    ]
    (conclusion,) = StudyResult(plan(), "", tuple(rows), gain=0.15).conclusions
    assert text in conclusion
    assert conclusion.endswith("Try larger sizes.") == (max(shares) < 0.8)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {"gain": 15}, "0.15 for 15 %"),
        ({}, {"gain": float("nan")}, "0.15 for 15 %"),
        ({}, {"margin": 0.2}, "measured from a requirement"),
        ({"goal": "qualify", "required_strength": 90}, {"gain": 0.1}, "one question at a time"),
        ({"goal": "qualify", "required_strength": 90}, {"margin": 20}, "from -0.9 to 3"),
        ({"goal": "qualify", "required_strength": 90}, {}, "Give margin or strength_guess"),
    ],
)
def test_a_question_that_cannot_be_studied_is_refused(settings, options, message):
    with pytest.raises(InputError, match=message):
        run_study(plan(**settings), **options)
