import math
import random
from dataclasses import astuple, replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fatigue_core import FitError, Run, fit, read_results


def strengths(runs, cycles=5e6, seed=0):
    fitted = fit(runs, seed=seed)
    return [value for share in (0.05, 0.5) for value in astuple(fitted.strength(cycles, share))]


@pytest.fixture(scope="module")
def base(awkward):
    return list(read_results(awkward / "base.csv"))


@pytest.mark.parametrize(
    ("name", "cycles", "expected"),
    [("s355j2n_retests", 5e6, (239, 247)), ("holmen_concrete", 1e6, (0.649, 0.676))],
)
def test_medians_match_those_of_another_sampler_with_other_priors(examples, name, cycles, expected):
    assert strengths(read_results(examples / f"{name}.csv"), cycles)[::3] == pytest.approx(expected, rel=0.02)


def test_a_seed_repeats_and_two_seeds_agree_on_twenty_specimens(examples):
    runs = read_results(examples / "49mnvs3.csv")
    first, second = strengths(runs, seed=1), strengths(runs, seed=2)
    assert first == strengths(runs, seed=1)
    assert first != second
    assert first == pytest.approx(second, rel=0.005)


@pytest.mark.parametrize("factor", [0.145038, 1e6, 1 / 600])
def test_the_unit_of_stress_changes_nothing(base, factor):
    scaled = [replace(run, stress_range=factor * run.stress_range) for run in base]
    assert [value / factor for value in strengths(scaled)] == pytest.approx(strengths(base), rel=1e-6)


def test_the_unit_of_life_changes_nothing(base):
    thousands = [replace(run, cycles=run.cycles / 1000) for run in base]
    assert strengths(thousands, 5e3) == pytest.approx(strengths(base), rel=1e-6)


def test_the_order_and_names_of_specimens_change_nothing(base):
    names = sorted({run.specimen for run in base})
    place = dict(zip(names, random.Random(0).sample(range(len(names)), len(names)), strict=True))
    shuffled = sorted(base, key=lambda run: place[run.specimen])
    assert strengths([replace(run, specimen=str(place[run.specimen])) for run in shuffled]) == strengths(base)


@pytest.mark.parametrize("name", ["far_low_runout", "stopped_early"])
def test_a_survival_that_says_nothing_moves_nothing(awkward, base, name):
    assert strengths(read_results(awkward / f"{name}.csv")) == pytest.approx(strengths(base), rel=0.01)


def test_runouts_raise_the_strength_and_suspended_tests_count_like_them(base):
    survivors = [Run(f"X{index}", 200, 1e7, "runout") for index in range(3)]
    raised = strengths([*base, *survivors])
    assert raised[3] > 1.02 * strengths(base)[3]
    assert strengths([*base, *(replace(run, outcome="suspended") for run in survivors)]) == raised


def test_a_run_in_two_parts_is_the_same_as_in_one(base):
    first, *rest = base
    parts = [replace(first, cycles=30_000, outcome="suspended"), replace(first, cycles=first.cycles - 30_000)]
    assert strengths([*parts, *rest]) == pytest.approx(strengths(base), rel=0.005)


def test_the_single_field_lies_on_the_posterior_medians(base):
    fitted = fit(base, model="weibull")
    for cycles, share in ((2e5, 0.5), (2e6, 0.05), (5e6, 0.95)):
        assert fitted.field.strength(cycles, share) == pytest.approx(
            fitted.strength(cycles, share).value, 0.01
        )


def test_life_and_failure_probability_agree_with_strength(base):
    fitted = fit(base)
    level = fitted.strength(1e6, 0.5).value
    assert fitted.life(level, 0.5).value == pytest.approx(1e6, rel=0.01)
    assert fitted.failure_probability(level, 1e6) == pytest.approx(0.5, abs=0.03)
    later = fitted.failure_probability(level, 5e5, survived=[(level, 5e5)])
    sooner = fitted.failure_probability(level, 5e5)
    assert sooner + (1 - sooner) * later == pytest.approx(0.5, abs=0.03)


def test_nothing_to_fit_is_said():
    with pytest.raises(FitError, match=r"(?i)no .*(run|result)"):
        fit([Run("A", 200, 1e5, "invalid")])


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(
            st.floats(10, 1000), st.floats(10, 1e9), st.sampled_from(["failure", "runout", "suspended"])
        ),
        min_size=1,
        max_size=5,
    )
)
def test_any_first_results_give_a_finite_answer_with_a_warning(results):
    fitted = fit([Run(str(index), *result) for index, result in enumerate(results)])
    found = fitted.interval(2e6, 0.05)
    assert 0 < found.lower <= found.value <= found.upper < math.inf
    assert {"prior", "no_failures"} & {warning.code for warning in fitted.warnings}


def test_the_draws_of_an_average_give_only_their_weibull_fields(base):
    fitted = fit(base)
    assert fitted.draws.field(0) == fitted.fields(2)[0]
    with pytest.raises(IndexError, match="knee"):
        fitted.draws.field(len(fitted.draws) - 1)
