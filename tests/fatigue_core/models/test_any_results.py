"""What holds for every model and method."""

import math

import numpy as np
import pytest

from fatigue_core import FitError, InputError, Run, fit
from fatigue_core.fitting import MODELS
from fatigue_core.summary.quantiles import quantile_table

WAYS = [(model, name) for model, methods in MODELS.items() for name in methods if name != "bayes"]
# Of the 60 odd series. Many have no slope or too few failures, and are rightly refused.
FEWEST_ANSWERS = {
    ("weibull", "pwm"): 18,
    ("weibull", "profile-mle"): 16,
    ("weibull", "castillo-hadi"): 12,
    ("basquin", "least-squares"): 29,
    ("staircase", "dixon-mood"): 38,
    ("stuessi", "least-squares"): 13,
    ("stuessi", "pwm"): 5,
}


def odd_results(random):
    """Few levels, any slope, scatter from none to wild, and runouts of which some are retested."""
    levels = 200 * np.linspace(1, random.choice([1.01, 1.5, 3]), random.choice([1, 2, 3, 5, 5]))
    slope, scatter = random.choice([-2, 0, 3, 3, 10]), random.choice([0, 0.05, 0.3, 0.3, 2])
    runs = []
    for index in range(random.choice([2, 8, 14, 30, 60])):
        level, ratio = float(random.choice(levels)), float(random.choice([0.5, 0, -1]))
        life = 2e6 * (level / 200) ** -slope * math.exp(scatter * random.normal() - ratio)
        runs.append(Run(str(index), level, min(life, 3e6), "failure" if life < 3e6 else "runout", ratio))
        if life >= 3e6 and random.random() < 0.5:
            runs.append(Run(str(index), 1.3 * level, life / 5, "failure", ratio))
    return runs


@pytest.mark.parametrize(("model", "method"), WAYS)
def test_odd_results_give_positive_finite_numbers_or_a_refusal_in_words(model, method):
    way, answered = MODELS[model][method], 0
    options = {"tensile_strength": 2000, "fatigue_limit": 50} if model == "stuessi" else {}
    options |= {"submodel": "four-parameter"} if "submodel" in way.takes else {}
    slow = method == "mle" or "submodel" in options
    for seed in range(4 if slow else 60):
        random = np.random.default_rng(seed)
        runs = odd_results(random)
        if way.one_ratio:
            runs = [Run(run.specimen, run.stress_range, run.cycles, run.outcome) for run in runs]
        try:
            use = way.uses[seed % len(way.uses)]
            fitted = fit(runs, model=model, method=method, use=use, bootstrap=0, **options)
            rows, _ = quantile_table(fitted)
        except InputError as error:
            assert str(error).endswith(".")
            continue
        answered += 1
        assert all(map(math.isfinite, fitted.parameters.values()))
        for found in (row.strength for row in rows):
            assert 0 < found.value < math.inf
            assert found.lower is None or 0 < found.lower <= found.value <= found.upper < math.inf
    assert answered >= FEWEST_ANSWERS.get((model, method), 1)


@pytest.mark.parametrize(("model", "method"), [way for way in WAYS if way[0] != "staircase"])
def test_ordinary_results_are_answered_near_the_truth(model, method):
    way, random = MODELS[model][method], np.random.default_rng(0)
    runs = [
        Run(f"{ratio} {level} {index}", level, life, "failure", ratio)
        for ratio in ([0] if way.one_ratio else [0.3, 0, -1])
        for level in (220, 260, 310, 370, 440)
        for index, life in enumerate(
            2e6 * (level / 200) ** -3 * np.exp(0.2 * random.weibull(3, 6) - 0.18 - 0.3 * ratio)
        )
    ]
    options = {"tensile_strength": 2000, "fatigue_limit": 50} if model == "stuessi" else {}
    options |= {"submodel": "linear"} if "submodel" in way.takes else {}
    fitted = fit(runs, model=model, method=method, ratio=0, bootstrap=0, **options)
    # The linear field is straight in Δσ, not in ln Δσ: from 220 to 440 its chord misses the truth by 6 %.
    tolerance = 0.06 if "submodel" in options else 0.03
    assert fitted.strength(5e5, 0.5).value == pytest.approx(200 * 4 ** (1 / 3), rel=tolerance)


@pytest.mark.parametrize(("model", "method"), WAYS)
def test_no_results_are_refused(model, method):
    with pytest.raises(InputError):
        fit([], model=model, method=method)


@pytest.mark.parametrize("model", ["weibull", "basquin", "staircase"])
def test_stress_ratios_are_not_pooled(published, model):
    with pytest.raises(InputError, match="4 stress ratios"):
        fit(published("st52_stress_ratios"), model=model)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "wöhler"}, "no model"),
        ({"method": "least-squares"}, 'belongs to model="basquin"'),
        ({"model": "basquin", "use": "all"}, 'Choose use="failures"'),
        ({"method": "bayes", "fix": {"B": 0}}, "fix does not apply"),
        ({"tensile_strength": 500}, 'model="stuessi"'),
        ({"method": "pwm", "bootstrap": 5}, "from 19"),
        ({"length_ratio": 0}, "above zero"),
        ({"ratio": 1}, "never 1"),
        ({"seed": -1}, "zero or above"),
    ],
)
def test_options_that_do_not_go_together_name_the_cure(published, options, words):
    with pytest.raises(InputError, match=words):
        fit(published("49mnvs3"), **options)


def test_runs_left_out_by_default_are_mentioned(published, codes):
    assert "left_out" in codes(fit(published("49mnvs3"), model="basquin"))
    assert "left_out" not in codes(fit(published("49mnvs3"), model="basquin", use="failures"))


def test_a_life_within_the_threshold_is_a_warning_unless_it_is_the_only_one():
    fitted = fit([], fix={"threshold_life": 1e4, "C": 4, "a": 3, "b": 1, "c": 2})
    rows, warnings = quantile_table(fitted, [5e3, 2e6], [0.5])
    assert [row.cycles for row in rows] == [2e6]
    assert [warning.code for warning in warnings] == ["no_strength"]
    with pytest.raises(FitError, match="threshold life"):
        quantile_table(fitted, [5e3])
