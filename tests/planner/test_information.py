import numpy as np
import pytest

from fatigue_core import Run
from fatigue_core.posterior import fit_posterior
from planner.information import Outcomes, Outlook


@pytest.mark.parametrize(("survived", "level"), [((), 175.0), ((), 260.0), (((165.0, 1e7),), 200.0)])
def test_the_gain_is_the_fall_in_variance_that_simulated_results_bring(base, survived, level):
    """Against the definition: draw a result, reweigh the fields by its exact likelihood, and average."""
    history = [Run("X", *block, "runout") for block in survived]
    belief = fit_posterior([*base[:12], *history], draws=1500)
    outlook = Outlook.of(belief, [(5e6, 0.05)])
    gain = outlook.gains(Outcomes.of(belief.draws, survived, [level], [1e7]))[0, 0]

    fields, goal = belief.fields(1500), outlook.goal[0].astype(float)
    worn = [field.damage_after(survived) for field in fields]
    edges = np.geomspace(1e3, 1e7, 40)
    hazards = np.array(
        [
            [field.hazard(field.damage_after([(level, edge)], start)) - field.hazard(start) for edge in edges]
            for field, start in zip(fields, worn, strict=True)
        ]
    )
    chances = -np.diff(np.exp(-hazards), prepend=1, append=0).T
    left = sum(
        weights.mean() * np.cov(goal, aweights=weights, ddof=0) for weights in chances if weights.sum() > 1e-9
    )
    assert gain == pytest.approx(1 - left / goal.var(), rel=0.15)


def test_the_average_wants_a_long_test_where_the_field_alone_is_sure():
    """Failures on a straight line up to 3e5 cycles: only the families with a knee doubt what follows."""
    rng = np.random.default_rng(0)
    runs = [
        Run(str(index), level, 3e5 * (300 / level) ** 5 * rng.lognormal(0, 0.2), "failure")
        for index, level in enumerate([300, 360, 430, 520] * 5)
    ]

    def long_over_short(families):
        belief = fit_posterior(runs, draws=3000, families=families)
        long, short = Outlook.of(belief, [(5e6, 0.05)]).gains(
            Outcomes.of(belief.draws, (), [210, 430], [1e7])
        )
        return float(long[0] / short[0]), belief.interval(5e6, 0.05).half_width

    averaged, alone = long_over_short(None), long_over_short(["weibull"])
    assert averaged[0] > 2 * alone[0]
    assert averaged[1] > 1.5 * alone[1]


def test_a_retest_is_worth_less_where_the_damage_rule_is_uncertain(base):
    survived = ((175.0, 1e7),)

    def retest_over_new(families):
        belief = fit_posterior([*base, Run("X", *survived[0], "runout")], draws=6000, families=families)
        outlook = Outlook.of(belief, [(2e5, 0.5)])
        retest, new = (
            outlook.gains(Outcomes.of(belief.draws, b, [260], [1e7]))[0, 0] for b in (survived, ())
        )
        return retest / new

    assert retest_over_new(["knee"]) < 0.7 * retest_over_new(["weibull"])
