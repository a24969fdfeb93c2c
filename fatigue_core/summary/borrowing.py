"""What a fit has borrowed from related series, in words and as plain values."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from fatigue_core.files.results import some
from fatigue_core.posterior import Posterior
from fatigue_core.summary.shapes import weight_text


def borrowed_entries(fitted: object) -> list[dict[str, Any]]:
    """The JSON key `related`. Empty for a fit that has no related series."""
    return [asdict(one) for one in fitted.borrowed] if isinstance(fitted, Posterior) else []


def borrowed_share(posterior: Posterior) -> float:
    """The probability that the results follow any of the related series."""
    return min(sum(one.weight for one in posterior.borrowed), 1.0)


def borrowing_text(posterior: Posterior, shown: Callable[[str], str] = str) -> str:
    """Two sentences, or nothing without a related series. `shown` writes a series' name."""
    if not posterior.related:
        return ""
    listed = "; ".join(
        f"{shown(one.name)} ({some(one.specimens, 'specimen')}, weight {weight_text(one.weight)})"
        for one in posterior.borrowed
    )
    return (
        f"Slope, scatter and curve shape are borrowed from related series: {listed}. "
        "The strength itself is not borrowed."
    )
