from functools import cache

import pytest

from fatigue_core import read_results


@pytest.fixture(scope="session")
def published(examples):
    """The runs of a published file, by its name."""
    return cache(lambda name: tuple(read_results(examples / f"{name}.csv")))


@pytest.fixture(scope="session")
def strengths():
    """A fit's 5, 50 and 95 % strengths at one life."""
    return lambda fitted, cycles: [fitted.strength(cycles, share).value for share in (0.05, 0.5, 0.95)]


@pytest.fixture(scope="session")
def codes():
    return lambda fitted: {warning.code for warning in fitted.warnings}
