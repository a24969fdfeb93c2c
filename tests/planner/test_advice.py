import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fatigue_core import InputError, Run, fit, read_results
from planner import Pending, Plan, advise

PLAN = Plan(max_stress_range=320.0)


def codes(advice):
    return {warning.code for warning in advice.warnings}


def test_with_no_results_it_starts_near_the_guess_and_says_that_it_knows_nothing():
    advice = advise([], replace(PLAN, strength_guess=150))
    assert 130 <= advice.next.stress_range <= 220
    assert advice.retests == ()
    assert "no_failures" in codes(advice)


def test_the_same_inputs_give_the_same_advice_and_the_default_fits_estimate(base):
    advice = advise(base, PLAN)
    assert advice == advise(base, PLAN)
    assert advice.estimate == fit(base).strength(2e6, 0.05)
    assert advise(base, replace(PLAN, strength_guess=120)).estimate == advice.estimate


def test_a_proposal_is_a_round_level_with_one_sentence_and_its_runners_up(base):
    test = advise(base, replace(PLAN, frequency=100)).next
    assert test.stress_range == round(test.stress_range)
    assert test.reason.endswith(".")
    assert ". " not in test.reason
    assert test.cycles_range[0] < test.expected_cycles < test.cycles_range[1] <= test.stop_cycles == 10**7
    assert test.expected_hours == pytest.approx(test.expected_cycles / 360_000)
    assert test.failure_probability == pytest.approx(
        fit(base).failure_probability(test.stress_range, 1e7), abs=0.03
    )
    assert len(test.runners_up) == 3
    assert all(0 < other.merit <= 1 and other.stress_range != test.stress_range for other in test.runners_up)


def test_scarce_time_means_shorter_tests_and_prices_do_the_same(base):
    def length(**costs):
        return advise(base, replace(PLAN, target_cycles=5e6, **costs)).next.expected_cycles

    assert length(priority="time") < length(priority="specimens") / 2
    cheap, dear = (length(specimen_price=300, hour_price=price, frequency=10) for price in (0.01, 500))
    assert dear < cheap / 2


def test_each_goal_is_tested_where_it_lies(base):
    plan = replace(PLAN, priority="specimens")
    short = advise(base, replace(plan, goal="curve", life_range=(5e4, 2e5)))
    long = advise(base, replace(plan, goal="median"))
    assert short.next.expected_cycles < 5e5 < 3e6 < long.next.expected_cycles
    assert long.estimate == fit(base).strength(1e7, 0.5)


def test_after_only_runouts_it_goes_higher_and_retests_them(awkward):
    runs = read_results(awkward / "only_runouts.csv")
    advice = advise(runs, PLAN)
    assert advice.next.stress_range > max(run.stress_range for run in runs)
    assert sorted(test.specimen for test in advice.retests) == [run.specimen for run in runs]


def test_after_one_level_it_goes_to_another(awkward):
    runs = read_results(awkward / "one_level.csv")
    advice = advise(runs, PLAN)
    assert abs(advice.next.stress_range / runs[0].stress_range - 1) > 0.05
    assert "no_slope" in codes(advice)


def test_each_unbroken_specimen_gets_a_retest_or_a_reason(broken):
    chain = [Run("Chain", 150, 1e7, "runout"), Run("Chain", 165, 1e7, "runout")]
    others = [Run("Top", 320, 1e7, "runout"), Run("Lost", 150, 1e7, "runout"), Run("Lost", 200, 5, "invalid")]
    (retest,) = advise([*broken, *chain], PLAN).retests
    assert retest.specimen == "Chain"
    assert retest.stress_range > 165
    advice = advise([*broken, *others], PLAN)
    assert advice.retests == ()
    assert [(each.specimen, "highest level" in each.reason) for each in advice.declined] == [("Top", True)]


def test_a_campaign_can_leave_retests_out(examples):
    runs = [*read_results(examples / "s355j2n_retests.csv"), Run("New", 240, 1e7, "runout")]
    assert "retests" in codes(advise(runs, PLAN))
    advice = advise(runs, replace(PLAN, use_retests=False))
    assert advice.estimate == fit(runs, use="runouts").strength(2e6, 0.05)
    assert "retests" not in codes(advice)
    assert (advice.retests, [each.specimen for each in advice.declined]) == ((), ["New"])


def test_early_stop_chooses_the_stopping_count(base):
    plan = replace(PLAN, runout_cycles=1e8, levels=[150, 160])
    assert advise(base, plan).next.stop_cycles == 1e8
    assert advise(base, replace(plan, early_stop=True)).next.stop_cycles < 1e8


def test_it_finishes_when_precise_enough_and_else_forecasts(base):
    width = advise(base, PLAN).estimate.half_width
    done = advise(base, replace(PLAN, precision=1.01 * width))
    assert (done.next, done.retests) == (None, ())
    assert "as narrow as the plan asks" in done.finished
    near, far = (advise(base, replace(PLAN, precision=share * width, frequency=50)) for share in (0.8, 0.5))
    assert near.finished is None
    assert 1 <= near.forecast.specimens_needed < far.forecast.specimens_needed <= 3 * 18
    assert far.forecast.hours_needed > near.forecast.hours_needed > 0


def test_a_narrow_interval_from_a_few_results_finishes_nothing(base):
    assert advise(base[:3], replace(PLAN, precision=0.99)).next is not None


def test_spent_specimens_leave_only_retests_and_then_the_end(broken):
    runout = Run("Last", 165, 1e7, "runout")
    plan = replace(PLAN, specimens=16)
    advice = advise([*broken, runout], plan)
    assert (advice.next, advice.finished, len(advice.retests)) == (None, None, 1)
    assert advise(broken, plan, pending=[Pending("Last", 165)]).finished is None
    assert "Every specimen" in advise([*broken, runout, Run("Last", 230, 2e5, "failure")], plan).finished


def test_machine_hours_are_never_overdrawn(base):
    spent = sum(run.cycles for run in base) / 36_000
    plan = replace(PLAN, frequency=10)
    assert advise(base, replace(plan, hours=spent + 20)).next.stop_cycles <= 20 * 36_000
    assert "hours are spent" in advise(base, replace(plan, hours=spent + 0.1)).finished


def test_it_warns_of_a_wrong_guess_tight_limits_and_extrapolation(base):
    assert codes(advise(base, PLAN)) == set()
    assert codes(advise(base, replace(PLAN, strength_guess=95))) == {"guess"}
    assert codes(advise(base, replace(PLAN, max_stress_range=120))) == {"limits"}
    assert codes(advise(base, replace(PLAN, min_stress_range=260))) == {"limits"}
    assert codes(advise(base, replace(PLAN, target_cycles=1e9))) == {"extrapolation"}
    assert codes(advise(base, replace(PLAN, target_probability=1e-3))) == {"far_tail"}


def test_the_yield_strength_limits_the_largest_stress(base):
    plan = replace(PLAN, yield_strength=355, stress_ratio=0.5, priority="time")
    assert advise(base, plan).next.stress_range / (1 - 0.5) <= 0.9 * 355


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"max_stress_range": float("nan")}, "max_stress_range"),
        ({"min_stress_range": 400}, "min_stress_range"),
        ({"levels": [400, 500]}, "levels"),
        ({"target_probability": 5}, "target_probability"),
        ({"priority": "speed"}, "priority"),
        ({"specimens": 2.5}, "specimens"),
        ({"yield_strength": 355}, "stress_ratio"),
        ({"specimen_price": 100, "frequency": 10}, "hour_price"),
        ({"hours": 100}, "frequency"),
        ({"life_range": (1e6, 1e5)}, "life_range"),
    ],
)
def test_an_invalid_plan_is_refused_by_the_name_of_the_field(settings, named):
    with pytest.raises(InputError, match=named):
        replace(PLAN, **settings)


@settings(max_examples=25)
@given(
    results=st.lists(
        st.tuples(
            st.floats(50, 500), st.floats(1e3, 1e8), st.sampled_from(["failure", "runout", "suspended"])
        ),
        max_size=5,
    ),
    highest=st.floats(100, 400),
    lowest=st.none() | st.floats(0.2, 1),
    levels=st.none() | st.lists(st.floats(50, 500), max_size=4),
    strategy=st.sampled_from(["adaptive", "adaptive", "fixed", "staircase"]),
    early_stop=st.booleans(),
)
def test_whatever_the_operator_ran_advice_stays_within_the_plan(
    results, highest, lowest, levels, strategy, early_stop
):
    plan = Plan(
        highest,
        min_stress_range=lowest and lowest * highest,
        levels=None if levels is None else [*levels, highest],
        strategy=strategy,
        early_stop=early_stop,
    )
    runs = [Run(str(index), *result) for index, result in enumerate(results)]
    advice = advise(runs, plan)
    json.dumps(advice.as_dict(), allow_nan=False)
    for test in filter(None, [advice.next, *advice.retests]):
        assert (plan.min_stress_range or 0) <= test.stress_range <= highest
        assert plan.levels is None or test.stress_range in plan.levels
        assert 0 <= test.failure_probability <= 1
        assert 0 <= test.expected_cycles <= test.stop_cycles <= 1e7
    answered = sorted(each.specimen for each in (*advice.retests, *advice.declined))
    assert answered == [run.specimen for run in runs if not run.failed]
