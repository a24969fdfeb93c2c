"""Probit: the log-normal law of strength at one life, by maximum likelihood."""

from collections.abc import Sequence

import numpy as np
from scipy import special


def fit_probit(levels: Sequence[float], broke: Sequence[bool]) -> tuple[float, float] | None:
    """The median and the deviation of log₁₀Δσ in P(failure) = Φ((log₁₀Δσ − log₁₀median)/s).

    None where the likelihood has no maximum: no failure lies below a runout, or failures do not become more
    frequent with the level.
    """
    x, failed = np.log10(levels), np.array(broke)
    if failed.all() or not failed.any() or x[failed].min() >= x[~failed].max():
        return None
    if x[failed].mean() <= x[~failed].mean():
        return None
    design = np.column_stack([np.ones_like(x), (x - x.mean()) / x.std()]) * np.where(failed, 1, -1)[:, None]
    coefficients = np.zeros(2)
    # The log-likelihood is concave, so Newton's steps find its only maximum.
    for _ in range(200):
        z = design @ coefficients
        ratio = np.exp(-z * z / 2 - special.log_ndtr(z)) / np.sqrt(2 * np.pi)
        step = np.linalg.lstsq((design.T * ratio * (ratio + z)) @ design, design.T @ ratio, rcond=None)[0]
        coefficients += step
        if np.abs(step).max() < 1e-9 * (1 + np.abs(coefficients).max()):
            deviation = float(x.std() / coefficients[1])
            middle = float(x.mean() - coefficients[0] * deviation)
            # A law as wide as a factor of ten is no fatigue strength.
            return (10**middle, deviation) if 0 < deviation < 1 else None
    return None
