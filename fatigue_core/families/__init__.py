"""The curve families that the default fit averages. Each is one file, behind `contract.Family`."""

from fatigue_core.families import knee, rounded_knee, weibull
from fatigue_core.families.contract import Family

FAMILIES: dict[str, Family] = {
    family.name: family for family in (weibull.FAMILY, knee.FAMILY, rounded_knee.FAMILY)
}

__all__ = ["FAMILIES", "Family"]
