from dataclasses import replace

import numpy as np
import pytest

from fatigue_core import WeibullField
from planner import Plan, Rig, advise
from planner.study import FieldMaterial, Trial, assumed_field, simulate, study, summarise

MATERIALS = [
    FieldMaterial(WeibullField(2.94, 4.029, 12.83, 1.68, 2.30)),
    FieldMaterial(WeibullField(5.45, 2.964, 12.57, 4.09, 6.22)),
    FieldMaterial(WeibullField(0, 4.647, 11.61, 2.07, 1.55)),
]


@pytest.mark.timeout(300)
def test_twelve_advised_specimens_match_twenty_four_on_the_fixed_plan_in_fewer_cycles():
    """A small seeded version of benchmarks/planner_savings.py, with room for its sampling error."""

    def row(strategy, size):
        trials = (
            Trial(Plan(each.strength(1e5, 0.5), target_cycles=5e6, strategy=strategy), each, (size,), seed)
            for seed, each in enumerate(MATERIALS * 5)
        )
        return summarise(strategy, [trial.run()[0] for trial in trials])

    fixed, adaptive = row("fixed", 24), row("adaptive", 12)
    assert adaptive.error < fixed.error + 2 * np.hypot(fixed.error_deviation, adaptive.error_deviation)
    assert adaptive.error < 0.05
    assert adaptive.cycles < 0.85 * fixed.cycles
    assert adaptive.coverage >= 0.75


def test_a_simulated_campaign_follows_the_advice_that_a_user_would_get():
    plan = Plan(300.0, strength_guess=170, specimens=5)
    (stage,) = simulate(plan, MATERIALS[0], [5], seed=2)
    for done, run in enumerate(stage.runs):
        assert advise(stage.runs[:done], plan).assignments[0].stress_range == run.stress_range
    assert advise(stage.runs, plan).finished


def test_two_rigs_share_the_machine_time():
    plan = Plan(300.0, strength_guess=170, strategy="fixed", rigs=[Rig("a", 50), Rig("b", 50)])
    (stage,) = simulate(plan, MATERIALS[0], [24], seed=0)
    assert stage.machine_hours == pytest.approx(stage.cycles / 50 / 3600)
    assert 0.5 <= stage.elapsed_hours / stage.machine_hours < 0.7


def test_a_study_gives_the_same_rows_on_any_number_of_cores_and_tells_its_progress():
    plan, told = Plan(300.0, frequency=20), []
    alone = study(plan, MATERIALS[:1], [3], 2, workers=1, progress=lambda *both: told.append(both))
    assert [row.strategy for row in alone] == ["adaptive", "fixed", "staircase"]
    assert told == [(done, 6) for done in range(1, 7)]
    assert study(plan, MATERIALS[:1], [3], 2, workers=2) == alone
    assert study(replace(plan, seed=5), MATERIALS[:1], [3], 2, workers=1) != alone


def test_an_assumed_field_has_the_strength_slope_and_scatter_asked_for():
    field = assumed_field(200, 2e6, slope=5, scatter=0.3)
    assert field.strength(2e6, 0.5) == pytest.approx(200)
    assert np.log(field.life(199, 0.5) / field.life(201, 0.5)) / np.log(201 / 199) == pytest.approx(5, 1e-3)
    assert np.log(field.life(200, 0.8413) / field.life(200, 0.1587)) / 2 == pytest.approx(0.3, 1e-3)
