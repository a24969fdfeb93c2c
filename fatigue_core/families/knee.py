"""A straight line down to a sharp knee, and a flatter one beyond it: the usual curve of steel."""

from fatigue_core.families.contract import Family
from fatigue_core.families.two_slopes import SHARED_PRIOR, two_slopes, with_knee_kept

FAMILY = Family("knee", "sharp knee", 0.35, 8, two_slopes, SHARED_PRIOR, with_knee_kept)
