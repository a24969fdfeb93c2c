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
