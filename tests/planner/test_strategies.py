from collections import Counter
from dataclasses import replace

import pytest

from fatigue_core import Run, WeibullField
from planner import Pending, Plan, advise
from planner.study import FieldMaterial, simulate

MATERIAL = FieldMaterial(WeibullField(2.94, 4.029, 12.83, 1.68, 2.30))
PLAN = Plan(300.0, strength_guess=160, target_cycles=1e7)


def test_the_fixed_plan_tests_four_at_each_of_six_levels_and_retests_its_runouts():
    (stage,) = simulate(replace(PLAN, strategy="fixed"), MATERIAL, [24], seed=0)
    firsts = {run.specimen: run for run in reversed(stage.runs)}
    levels = Counter(run.stress_range for run in firsts.values())
    assert sorted(levels) == pytest.approx([144, 160, 195, 230, 265, 300], abs=1)
    assert set(levels.values()) == {4}
    retests = [run for run in stage.runs if run is not firsts[run.specimen]]
    assert sorted(run.specimen for run in retests) == sorted(n for n, run in firsts.items() if not run.failed)
    assert {run.stress_range for run in retests} == {230}


def test_the_staircase_steps_down_after_a_failure_and_up_after_a_runout():
    plan = replace(PLAN, strategy="staircase", staircase_step=8)
    (stage,) = simulate(plan, MATERIAL, [12], seed=0)
    assert stage.runs[0].stress_range == 160
    for last, run in zip(stage.runs, stage.runs[1:], strict=False):
        assert run.stress_range - last.stress_range == (-8 if last.failed else 8)


def test_the_staircase_waits_for_the_test_under_way_and_has_no_retests():
    plan = replace(PLAN, strategy="staircase", levels=[150, 160, 180])
    runs = [Run("A", 160, 1e7, "runout")]
    advice = advise(runs, plan)
    assert (advice.next.stress_range, advice.retests, len(advice.declined)) == (180, (), 1)
    assert advise(runs, plan, pending=[Pending("B", 180)]).assignments == ()


@pytest.mark.parametrize("factor", [0.5, 2])
def test_the_adaptive_plan_recovers_from_a_guess_wrong_by_a_factor_of_two(factor):
    plan = Plan(340.0, strength_guess=factor * MATERIAL.strength(2e6, 0.5))
    (stage,) = simulate(plan, MATERIAL, [12], seed=1)
    assert stage.estimate.value == pytest.approx(stage.truth, rel=0.07)
    assert stage.estimate.lower < stage.truth < stage.estimate.upper
    (alone,) = simulate(replace(plan, families=["weibull"]), MATERIAL, [12], seed=1)
    assert alone.estimate.value == pytest.approx(stage.truth, rel=0.07)
    assert alone.estimate.half_width < 0.08
