"""From stresses to the forces or moments that a machine is set to."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from fatigue_core.measures import KN_PER_UNIT, MPA_PER_UNIT, NM_PER_UNIT
from fatigue_core.runs import stress_extremes
from fatigue_core.sections import LoadType, Section

STANDARD_GRAVITY = 9.80665  # m/s²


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


@dataclass(frozen=True)
class LoadSetPoints:
    """Forces in kN for an axial load, or else moments in N·m: never both.

    `weight`, in N, gives the moment of rotating bending on a `lever_arm` in mm.
    """

    load: LoadType = "axial"
    static_force: float | None = None
    force_amplitude: float | None = None
    static_moment: float | None = None
    moment_amplitude: float | None = None
    lever_arm: float | None = None
    weight: float | None = None

    @property
    def forces(self) -> Forces | None:
        if self.static_force is None or self.force_amplitude is None:
            return None
        return Forces(self.static_force, self.force_amplitude)

    @property
    def peak(self) -> float:
        """In kN or N·m."""
        static = self.static_force or self.static_moment or 0.0
        return abs(static) + (self.force_amplitude or self.moment_amplitude or 0.0)

    @property
    def unit(self) -> str:
        return "kN" if self.load == "axial" else "N·m"

    @property
    def mass(self) -> float | None:
        """Of the weight, in kg."""
        return None if self.weight is None else self.weight / STANDARD_GRAVITY

    def __str__(self) -> str:
        if self.load == "axial":
            return f"static force {self.static_force:.4g} kN, amplitude {self.force_amplitude:.4g} kN"
        if self.load != "rotating-bending":
            name = "torque" if self.load == "torsion" else "bending moment"
            return f"static {name} {self.static_moment:.4g} N·m, amplitude {self.moment_amplitude:.4g} N·m"
        text = f"bending moment amplitude {self.moment_amplitude:.4g} N·m"
        if self.weight is not None:
            text += f", weight {self.weight:.4g} N or {self.mass:.4g} kg on the {self.lever_arm:g} mm lever"
        return text

    def to_dict(self) -> dict[str, Any]:
        """`load` and the values that apply to it."""
        values = asdict(self) | {"mass": self.mass}
        return {name: value for name, value in values.items() if value is not None}

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Self | None:
        """From `to_dict()`, or a message with its keys. None if it holds no set-points."""
        if keys.get("force_amplitude") is None and keys.get("moment_amplitude") is None:
            return None
        return cls(**{one.name: keys[one.name] for one in fields(cls) if keys.get(one.name) is not None})


def load_per_level(load: LoadType, section: Section | None, unit: str) -> float | None:
    """The kN of an axial load, or the N·m of any other, that one `unit` takes. None if it is unknown."""
    if unit not in MPA_PER_UNIT:
        return (KN_PER_UNIT if load == "axial" else NM_PER_UNIT).get(unit)
    modulus = section.modulus(load) if section else None
    return None if modulus is None else MPA_PER_UNIT[unit] * modulus / 1000.0


def set_points_for(
    stress_range: float,
    stress_ratio: float | None,
    section: Section | None,
    *,
    load: LoadType = "axial",
    unit: str = "MPa",
    lever_arm: float | None = None,
) -> LoadSetPoints | None:
    """F = σ·A, M = σ·W or T = τ·Wt, of the mean and of the amplitude. None without the ratio or the section.

    A level in a unit of force or moment needs no section.

    >>> print(set_points_for(800, -1, Section(diameter=7.52), load="rotating-bending"))
    bending moment amplitude 16.7 N·m
    """
    scale = load_per_level(load, section, unit)
    if stress_ratio is None or scale is None:
        return None
    static = scale * sum(stress_extremes(stress_range, stress_ratio)) / 2
    amplitude = scale * stress_range / 2
    if load == "axial":
        return LoadSetPoints(load, static, amplitude)
    if load == "rotating-bending" and lever_arm is not None:
        return LoadSetPoints(load, None, None, static, amplitude, lever_arm, 1000.0 * amplitude / lever_arm)
    return LoadSetPoints(load, None, None, static, amplitude)
