from dataclasses import astuple, replace

import numpy as np
import pytest

from fatigue_core import InputError, Run, fit
from fatigue_core.families import FAMILIES
from fatigue_core.families.coordinates import Origin


def series(strength, slope, scatter, size, seed):
    """Failures on a straight line, with `strength` at 2e6 cycles."""
    rng = np.random.default_rng(seed)
    lives = np.geomspace(1e5, 3e6, size)
    levels = strength * (2e6 / lives) ** (1 / slope)
    return [
        Run(str(index), level, life * rng.lognormal(0, scatter), "failure")
        for index, (level, life) in enumerate(zip(levels.tolist(), lives.tolist(), strict=True))
    ]


OWN, EARLIER = series(200, 5, 0.3, 5, 0), series(120, 5, 0.3, 30, 1)


def test_a_related_series_narrows_the_interval_and_the_fit_without_it_is_at_hand():
    fitted = fit(OWN, related=[EARLIER])
    found, alone = fitted.strength(2e6, 0.05), fit(OWN).strength(2e6, 0.05)
    assert found.lower < 200 * np.exp(-1.645 * 0.3 / 5) < found.upper
    assert found.half_width < 0.8 * alone.half_width
    assert fitted.without_related.strength(2e6, 0.05) == alone
    (borrowed,) = fitted.borrowed
    assert (borrowed.specimens, borrowed.weight > 0.8) == (30, True)


def test_the_strength_of_a_related_series_is_not_borrowed():
    stronger = [replace(run, stress_range=7 * run.stress_range) for run in EARLIER]
    first, second = (fit(OWN, related=[each], families=["knee"]) for each in (EARLIER, stronger))
    assert astuple(first.strength(2e6)) == pytest.approx(astuple(second.strength(2e6)), rel=1e-6)


def test_results_that_disagree_let_go_of_the_other_series_and_keep_the_like_one():
    own, other = series(200, 5, 0.3, 12, 2), series(400, 20, 0.1, 30, 3)
    fitted = fit(own, related=[other])
    assert "unrelated" in [warning.code for warning in fitted.warnings]
    assert astuple(fitted.strength(2e6)) == pytest.approx(astuple(fit(own).strength(2e6)), rel=0.01)
    rejected, kept = fit(own, related=[other, EARLIER]).borrowed
    assert rejected.weight < 0.01 < 0.7 < kept.weight


@pytest.mark.parametrize("name", FAMILIES)
def test_a_curve_keeps_its_shape_when_it_is_described_from_another_life(name):
    family = FAMILIES[name]
    variates = 0.7 * np.random.default_rng(0).standard_normal((family.dimensions, 30))

    def curves(variates, cycles):
        draws = family.to_draws(variates, Origin(1.0, cycles))
        found = np.array([draws.log_strength(life, p) for life in (3e5, 1e6, 1e7) for p in (0.05, 0.5)])
        return found - found[0]

    assert curves(family.at_other_life(variates, np.log(4)), 2e6) == pytest.approx(
        curves(variates, 5e5), abs=1e-4
    )


@pytest.mark.parametrize(("related", "words"), [(EARLIER, "list of series"), ([EARLIER[:3]], "at least 4")])
def test_what_cannot_teach_is_refused(related, words):
    with pytest.raises(InputError, match=words):
        fit(OWN, related=related)
