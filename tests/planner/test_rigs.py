from dataclasses import replace

import pytest

from fatigue_core import InputError, Run, fit
from planner import Pending, Plan, Rig, advise

FAST, SLOW = Rig("resonance", 100), Rig("hydraulic", 8)
PLAN = Plan(320.0, target_cycles=5e6, rigs=[SLOW, FAST])
RUNOUTS = [Run("R1", 160, 1e7, "runout"), Run("R2", 165, 1e7, "runout")]


@pytest.mark.parametrize(("strategy", "results"), [("adaptive", 19), ("fixed", 3)])
def test_the_long_test_goes_to_the_fast_machine(base, strategy, results):
    plan = replace(PLAN, strategy=strategy, families=["weibull"])  # the average wants two short tests here
    tests = {test.rig: test for test in advise(base[:results], plan).assignments}
    assert tests["resonance"].expected_cycles > tests["hydraulic"].expected_cycles
    assert tests["hydraulic"].expected_hours == pytest.approx(tests["hydraulic"].expected_cycles / 8 / 3600)


def test_no_rig_is_asked_for_more_force_than_it_has(base):
    # 100 mm² at R = 0: each kN allows 10 MPa of range.
    rigs = [Rig("small", 100, max_force=17), Rig("large", 8, max_force=25)]
    advice = advise([*base, *RUNOUTS], replace(PLAN, rigs=rigs, section_area=100, stress_ratio=0.0))
    assert len(advice.assignments) == 2
    for test in (advice.next, *advice.retests, *advice.assignments):
        assert test.stress_range <= {"small": 170, "large": 250}[test.rig]


def test_no_specimen_is_advised_twice_or_beyond_the_stock(broken):
    plan = replace(PLAN, specimens=18, rigs=[Rig(f"rig {index}", 50) for index in range(5)])
    tests = advise([*broken, *RUNOUTS], plan).assignments
    assert sorted(test.specimen or "new" for test in tests) == ["R1", "R2", "new"]
    assert len({test.rig for test in tests}) == 3


def test_a_test_under_way_holds_its_specimen_and_its_rig(broken):
    advice = advise(
        [*broken, *RUNOUTS], PLAN, pending=[Pending("R1", 220, rig="resonance")], unavailable=["R2"]
    )
    assert advice.retests == ()
    assert [(test.specimen, test.rig) for test in advice.assignments] == [(None, "hydraulic")]


def test_cycles_so_far_count_as_survival(base):
    advice = advise(base, PLAN, pending=[Pending("X", 185, cycles=6e6)])
    assert advice.estimate == fit([*base, Run("X", 185, 6e6, "suspended")]).strength(5e6, 0.05)
    assert advice.estimate != fit(base).strength(5e6, 0.05)


def test_several_free_rigs_do_not_all_get_the_same_first_test():
    plan = Plan(320.0, strength_guess=180, rigs=[Rig(f"rig {index}", 50) for index in range(4)])
    assert len({test.stress_range for test in advise([], plan).assignments}) > 1


def test_a_broken_specimen_cannot_be_under_test(base):
    with pytest.raises(InputError, match="'P01' is under test, but has failed"):
        advise(base, PLAN, pending=[Pending("P01", 200)])
