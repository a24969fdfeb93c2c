"""A specimen's cross-section, and the kinds of load on it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.runs import is_finite_number

LoadType = Literal["axial", "bending", "rotating-bending", "torsion"]
SectionShape = Literal["round", "tubular", "rectangular", "area"]

DIMENSIONS = ("diameter", "inner_diameter", "width", "thickness")

_SHAPES: dict[frozenset[str], SectionShape] = {
    frozenset({"diameter"}): "round",
    frozenset({"diameter", "inner_diameter"}): "tubular",
    frozenset({"width", "thickness"}): "rectangular",
    frozenset({"given_area"}): "area",
}


def _invalid(text: str) -> InputError:
    return InputError(text, code="invalid_section")


@dataclass(frozen=True)
class Section:
    """In mm. The dimensions that are given decide the shape; `given_area` (mm²) is for any other shape.

    A rectangle bends across its `thickness`.

    >>> round(Section(diameter=8).area, 2), Section(width=20, thickness=3).modulus("bending")
    (50.27, 30.0)
    """

    diameter: float | None = None
    inner_diameter: float | None = None
    width: float | None = None
    thickness: float | None = None
    given_area: float | None = None

    def __post_init__(self) -> None:
        given = self._given()
        for name, value in given.items():
            if not (is_finite_number(value) and 1e-6 <= value <= 1e15):
                named = option(name.replace("given_", "section_"))
                raise _invalid(f"{named} is {value!r}. Give a number above zero.")
        if frozenset(given) not in _SHAPES:
            names = " and ".join(option(name.replace("given_", "section_")) for name in given)
            raise _invalid(
                f"No section is described by {names or 'nothing'}. Give {option('diameter')} for a bar, "
                f"with {option('inner_diameter')} for a tube, or {option('width')} and "
                f"{option('thickness')} for a rectangle, or an area alone."
            )
        if self.shape == "tubular" and given["inner_diameter"] >= given["diameter"]:
            raise _invalid(
                f"{option('inner_diameter')} is not below {option('diameter')}. Give the bore, in mm."
            )

    def _given(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    @property
    def shape(self) -> SectionShape:
        return _SHAPES[frozenset(self._given())]

    @property
    def dimensions(self) -> dict[str, float]:
        """The lengths that are given, in mm."""
        return {name: value for name, value in self._given().items() if name in DIMENSIONS}

    @property
    def area(self) -> float:
        """In mm²."""
        if self.diameter:
            return math.pi * (self.diameter**2 - (self.inner_diameter or 0.0) ** 2) / 4
        if self.width and self.thickness:
            return self.width * self.thickness
        return self.given_area or 0.0

    def modulus(self, load: LoadType) -> float | None:
        """Load over nominal stress: the area in mm² if axial, or else the section modulus in mm³.

        Bending: π(D⁴ − d⁴)/(32·D) or b·h²/6. Torsion: twice the former, or Saint-Venant's solution for a
        rectangle. None if the shape is unknown, and for a rotating rectangle, whose modulus changes.
        """
        if load == "axial":
            return self.area
        if self.diameter:
            bending = math.pi * (self.diameter**4 - (self.inner_diameter or 0.0) ** 4) / (32 * self.diameter)
            return 2 * bending if load == "torsion" else bending
        if not (self.width and self.thickness) or load == "rotating-bending":
            return None
        if load == "bending":
            return self.width * self.thickness**2 / 6
        return _rectangle_in_torsion(max(self.width, self.thickness), min(self.width, self.thickness))

    def check_load(self, load: LoadType) -> None:
        """Refuses a section that gives no set-points under this load."""
        if self.modulus(load) is not None:
            return
        if self.shape == "rectangular":
            raise _invalid(f"Rotating bending needs a round bar or a tube. Give {option('diameter')}.")
        raise _invalid(
            f"An area does not give the moment in {load.replace('-', ' ')}. Give {option('diameter')}, or "
            f"{option('width')} and {option('thickness')}, in its place."
        )

    def __str__(self) -> str:
        if self.diameter:
            bore = f", bore {self.inner_diameter:g} mm" if self.inner_diameter else ""
            return f"Ø {self.diameter:g} mm{bore}"
        return f"{self.width:g} × {self.thickness:g} mm" if self.width else f"{self.area:.5g} mm²"

    def to_dict(self) -> dict[str, Any]:
        return {"shape": self.shape, **self.dimensions, "area": self.area}

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Self | None:
        """From `to_dict()`, or any mapping with dimensions or an `area`. None if it has neither."""
        dimensions = {name: keys[name] for name in DIMENSIONS if keys.get(name) is not None}
        if dimensions:
            return cls(**dimensions)
        return None if keys.get("area") is None else cls(given_area=keys["area"])


def _rectangle_in_torsion(long: float, short: float) -> float:
    """T/τmax, with τmax at the middle of the long side: 0.208·a³ for a square."""
    halves = {n: n * math.pi * long / (2 * short) for n in range(1, 40, 2)}
    stiffness = 1 - 192 / math.pi**5 * short / long * sum(math.tanh(x) / n**5 for n, x in halves.items())
    stress = 1 - 8 / math.pi**2 * sum(1 / (n**2 * math.cosh(x)) for n, x in halves.items() if x < 50)
    return long * short**2 / 3 * stiffness / stress
