"""From stresses to the forces that a machine is set to."""

from dataclasses import dataclass

from fatigue_core.runs import stress_extremes


@dataclass(frozen=True)
class Forces:
    """In kN."""

    static: float
    amplitude: float

    @property
    def peak(self) -> float:
        return abs(self.static) + self.amplitude


def forces_for(stress_range: float, stress_ratio: float | None, area: float | None) -> Forces | None:
    """static = A·(σmax + σmin)/2 and amplitude = A·Δσ/2, from MPa and mm². None without R or A."""
    if stress_ratio is None or area is None:
        return None
    least, most = stress_extremes(stress_range, stress_ratio)
    return Forces(area * (most + least) / 2000.0, area * stress_range / 2000.0)
