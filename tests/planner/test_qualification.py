from dataclasses import replace

import pytest

from fatigue_core import InputError, Run, WeibullField
from planner import Plan, advise
from planner.study import FieldMaterial, simulate


def plan(required, **settings):
    return Plan(320.0, goal="qualify", required_strength=required, **settings)


def test_the_verdict_agrees_with_the_interval_and_ends_the_campaign(base):
    middle = advise(base, plan(180))
    assert (middle.verdict, middle.finished, middle.next is None) == (None, None, False)
    met, failed = (
        advise(base, plan(bound)) for bound in (0.98 * middle.estimate.lower, 1.01 * middle.estimate.upper)
    )
    assert (met.verdict, failed.verdict) == ("met", "not_met")
    assert failed.probability_met < 0.05 < middle.probability_met < 0.95 < met.probability_met
    assert (met.next, met.retests) == (None, ())
    assert met.finished.startswith("Met:")


@pytest.mark.parametrize("runs", [[], [Run(str(index), 300, 1e7, "runout") for index in range(6)]])
def test_the_prior_alone_gives_no_verdict(runs):
    advice = advise(runs, plan(10, strength_guess=300, families=["weibull"]))
    assert (advice.verdict, advice.probability_met) == (None, None)


def test_specimens_that_run_out_undecided_are_said_to(broken):
    undecided = plan(100, specimens=15, families=["weibull"])
    undecided = replace(undecided, required_strength=advise(broken, undecided).estimate.value)
    assert "Undecided: the probability" in advise(broken, undecided).finished


def test_a_simulated_campaign_stops_once_it_is_decided():
    material = FieldMaterial(WeibullField(2.94, 4.029, 12.83, 1.68, 2.30))
    required = 1.25 * material.strength(2e6, 0.05)
    (stage,) = simulate(plan(required, families=["weibull"]), material, [24], seed=0)
    assert stage.verdict == "not_met"
    assert len({run.specimen for run in stage.runs}) <= 8


def test_qualifying_needs_a_value():
    with pytest.raises(InputError, match="required_strength"):
        plan(None)


def test_a_verdict_needs_more_than_one_look_would_and_says_so(base):
    fitted = advise(base, plan(180)).fit
    close, clear = (advise(base, plan(fitted.characteristic(2e6, 0.05, level))) for level in (0.958, 0.97))
    assert (close.verdict, clear.verdict) == (None, "met")
    assert "a verdict needs 96.7 % for or against" in close.verdict_text
