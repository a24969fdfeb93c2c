import pytest

from fatigue_core import read_results


@pytest.fixture(scope="session")
def base(awkward):
    """Eighteen specimens, three of them unbroken. The median strength at 2e6 is near 190."""
    return list(read_results(awkward / "base.csv"))


@pytest.fixture(scope="session")
def broken(base):
    """The fifteen of them that cannot be retested."""
    return [run for run in base if any(last.failed for last in base if last.specimen == run.specimen)]
