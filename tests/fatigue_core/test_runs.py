import math

import pytest

from fatigue_core import Counts, InputError, Run
from fatigue_core.runs import at_one_ratio, count, histories, select, stress_extremes

CAMPAIGN = [
    Run("A", 300, 1e5, "failure"),
    Run("B", 200, 1e7, "runout"),
    Run("C", 210, 1e7, "runout"),
    Run("B", 260, 4e5, "failure"),
    Run("C", 260, 2e4, "invalid"),
    Run("C", 280, 1e5, "failure"),
    Run("D", 250, 0, "invalid"),
    Run("E", 250, 5e3, "suspended"),
]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((0, 1e5, "failure"), "stress_range"),
        ((math.nan, 1e5, "failure"), "stress_range"),
        (("200", 1e5, "failure"), "stress_range"),
        ((200, -1, "suspended"), "cycles"),
        ((200, 0, "failure"), "cycles"),
        ((200, math.inf, "runout"), "cycles"),
        ((200, 1e5, "broken"), "outcome"),
        ((200, 1e5, "failure", 1.0), "stress_ratio"),
    ],
)
def test_an_impossible_run_is_refused_by_specimen_and_field(arguments, named):
    with pytest.raises(InputError, match=f"'S1': {named}"):
        Run("S1", *arguments)


@pytest.mark.parametrize(
    ("ratio", "extremes"), [(0.0, (0, 200)), (-1.0, (-100, 100)), (0.5, (200, 400)), (-math.inf, (-200, 0))]
)
def test_extremes_follow_from_range_and_ratio(ratio, extremes):
    assert stress_extremes(200, ratio) == pytest.approx(extremes)
    assert Run.between("S1", *extremes, 1e5, "failure").stress_ratio == ratio


def test_a_specimen_is_left_out_from_its_invalid_run_on():
    found = histories(CAMPAIGN)
    assert [run.stress_range for run in found["C"]] == [210]
    assert "D" not in found
    assert count(CAMPAIGN) == Counts(specimens=4, failures=2, runouts=2, retests=1)


@pytest.mark.parametrize(("use", "names"), [("failures", "A"), ("runouts", "ABCE"), ("all", "ABBCE")])
def test_use_selects_runs(use, names):
    assert "".join(run.specimen for run in select(CAMPAIGN, use)) == names


def test_a_run_after_a_failure_is_refused():
    with pytest.raises(InputError, match="'A' has a run after its failure"):
        histories([*CAMPAIGN, Run("A", 200, 10, "runout")])


def test_ratios_are_never_pooled_and_damage_is_not_carried_between_them():
    runs = [
        Run("A", 200, 1e7, "runout", -1.0),
        Run("A", 300, 1e5, "failure", 0.1),
        Run("B", 300, 2e5, "failure", 0.101),
    ]
    with pytest.raises(InputError, match="2 stress ratios"):
        at_one_ratio(runs)
    assert at_one_ratio(runs, 0.1) == [runs[2]]
    with pytest.raises(InputError, match=r"No specimen was first run at stress ratio 0\.5"):
        at_one_ratio(runs, 0.5)
