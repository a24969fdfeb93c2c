import math
from dataclasses import replace

import pytest

from fatigue_core import InputError, Run, read_results
from planner import Plan, advise

PLAN = Plan(700.0, strategy="staircase", families=["weibull"])


def next_level(runs, plan=PLAN):
    return advise(runs, plan).next.stress_range


def test_a_factor_gives_round_levels_and_returns_to_those_tested():
    plan = replace(PLAN, staircase_factor=1.07)
    runs = [Run("A", 300, 1e7, "runout")]
    assert next_level(runs, plan) == 321
    runs += [Run("B", 322, 1e7, "runout"), Run("C", 344, 1e6, "failure")]
    assert next_level(runs, plan) == 322


def test_it_goes_on_with_the_staircase_in_the_results(awkward):
    runs = list(read_results(awkward / "log_staircase.csv"))
    others = [Run("F1", 650, 5e4, "failure"), Run("F2", 610, 7e4, "failure")]
    assert next_level([*runs, *others]) == 400
    unordered = sorted([*runs, *others], key=lambda run: run.cycles)
    assert next_level([replace(run, specimen=str(i)) for i, run in enumerate(unordered)]) == 400


@pytest.mark.parametrize("factor", [1, 0.9, 5, math.nan])
def test_a_factor_that_is_none_is_refused(factor):
    with pytest.raises(InputError, match=r"such as 1\.05"):
        replace(PLAN, staircase_factor=factor)


def test_a_step_and_a_factor_together_are_refused():
    with pytest.raises(InputError, match="only one"):
        replace(PLAN, staircase_factor=1.05, staircase_step=10)
