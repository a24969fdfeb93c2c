import random
from dataclasses import replace

import pytest
from pytest import approx

from fatigue_core import Run, fit, read_results


def staircase(marks, levels, start):
    """x is a failure and o a runout."""
    runs = []
    for index, mark in enumerate(marks):
        runs.append(Run(f"S{index}", levels[start], *((8e5, "failure") if mark == "x" else (1e7, "runout"))))
        start += -1 if mark == "x" else 1
    return runs


def finite_life(*levels):
    return [Run(f"F{index}", level, 1e5, "failure") for index, level in enumerate(levels)]


def renamed(runs):
    return [replace(run, specimen=str(index)) for index, run in enumerate(runs)]


def test_a_constant_factor_is_evaluated_by_hueck(awkward):
    fitted = fit(read_results(awkward / "log_staircase.csv"), model="staircase")
    assert fitted.method == "hueck"
    assert fitted.strength(5e6, 0.5).value == approx(405.9, abs=0.05)
    assert fitted.strength(5e6, 0.1).value == approx(405.9 / 10 ** (1.2816 * 0.116), rel=1e-3)


def test_dixon_and_mood_count_a_constant_factor_in_logarithms(awkward):
    # The seven runouts are 11 steps of 12 % above 319 in all.
    fitted = fit(read_results(awkward / "log_staircase.csv"), model="staircase", method="dixon-mood")
    assert fitted.parameters["mean"] == approx(319 * 1.12 ** (11 / 7 + 0.5), abs=0.1)


def test_opening_levels_are_left_out():
    fitted = fit(staircase("xxxoxxooxoxo", [100 * 1.2**i for i in range(5)], 4), model="staircase")
    assert [fitted.parameters[key] for key in "FAB"] == [11, 15, 25]  # one, five and five at 0, 1, 2
    assert "never visited again are left out: S0, S1." in " ".join(fitted.warnings)


def test_equal_steps_among_other_results_give_the_numbers_of_the_staircase_alone():
    alone = staircase("ooxxooxoxxoo", [260, 280, 300], 0)
    mixed = fit([*finite_life(450, 450), *alone, Run("S0", 400, 1e5, "failure")], model="staircase")
    assert mixed.parameters == approx(fit(alone, model="staircase").parameters)
    assert "no part of the staircase, and are left out: F0, F1." in " ".join(mixed.warnings)


@pytest.mark.parametrize("seed", range(24))
def test_a_staircase_with_rounded_levels_is_found_in_any_order(seed):
    chance, factor = random.Random(seed), (1.05, 1.08, 1.12)[seed % 3]
    levels = [5 * round(60 * factor ** (i - 5)) for i in range(12)]
    marks, places = "", [5]
    for _ in range(15):
        marks += "x" if places[-1] > chance.gauss(5.2, 0.9) else "o"
        places.append(places[-1] + (-1 if marks[-1] == "x" else 1))
    tests = staircase(marks, levels, 5)
    top = levels[max(places)]
    runs = [*finite_life(*[round(top * times) for times in (1.3, 1.3, 1.55, 1.55, 1.9)]), *tests]
    if seed % 4 == 1:
        runs.reverse()
    elif seed % 4 > 1:
        chance.shuffle(runs)
    fitted = fit(renamed(runs), model="staircase", method="hueck")
    while places.count(places[0]) == 1:
        places.pop(0)
    assert fitted.parameters["F"] == len(places)
    assert fitted.parameters["mean"] == approx(300 * factor ** (sum(places) / len(places) - 5), rel=0.012)


def test_names_give_the_order_where_the_rows_are_sorted_by_level(awkward):
    runs = sorted(read_results(awkward / "log_staircase.csv"), key=lambda run: run.stress_range)
    fitted = fit(runs, model="staircase")
    assert [run.specimen for run in fitted.runs] == [f"T{number:02}" for number in range(1, 16)]


def test_a_test_that_breaks_the_rule_is_counted_and_reported(awkward):
    runs = list(read_results(awkward / "log_staircase.csv"))
    runs.insert(4, Run("T04b", 400, 1e6, "failure"))
    fitted = fit(runs, model="staircase")
    assert fitted.parameters["F"] == 17
    assert "1 of the staircase's 16 tests do not follow its rule" in " ".join(fitted.warnings)
