"""Materials whose truth is known, for simulated campaigns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fatigue_core.errors import InputError
from fatigue_core.families import weibull
from fatigue_core.families.contract import Draws, hazard_after
from fatigue_core.families.coordinates import Origin, hazard_of
from fatigue_core.family_names import check_families
from fatigue_core.field import Block, WeibullField
from fatigue_core.posterior import fit_posterior
from fatigue_core.posterior.checks import ENOUGH_FAILURES
from fatigue_core.posterior.related import RelatedSeries, similar_fields
from fatigue_core.runs import Run, at_one_ratio
from planner.plan import Plan


class Specimen(Protocol):
    """One specimen of a `Material`."""

    def life(self, stress_range: float, survived: Sequence[Block]) -> float:
        """The cycles that it has left at this level after those blocks; may be infinite."""
        ...


class Material(Protocol):
    """A simulated material, whose true strength a study compares with the estimate."""

    def strength(self, cycles: float, probability: float) -> float: ...

    def specimen(self, rng: np.random.Generator) -> Specimen: ...


@dataclass(frozen=True)
class _FieldSpecimen:
    field: WeibullField
    tolerance: float  # the damage at which it breaks

    def life(self, stress_range: float, survived: Sequence[Block]) -> float:
        total = self.field.equivalent_cycles(self.tolerance, stress_range)
        if math.isinf(total):
            return total
        return total - self.field.carried_cycles(survived, stress_range)


@dataclass(frozen=True)
class FieldMaterial:
    """A material that follows a Weibull field and its damage rule."""

    field: WeibullField

    def strength(self, cycles: float, probability: float) -> float:
        return self.field.strength(cycles, probability)

    def specimen(self, rng: np.random.Generator) -> Specimen:
        return _FieldSpecimen(self.field, self.field.damage_at(rng.random()))


@dataclass(frozen=True)
class _DrawnSpecimen:
    draw: Draws
    hazard: float  # at which it breaks

    def life(self, stress_range: float, survived: Sequence[Block]) -> float:
        left = np.maximum(self.hazard - hazard_after(self.draw, survived), 0)
        return float(self.draw.further_cycles(survived, self.draw.origin.level(stress_range), left)[0])


@dataclass(frozen=True)
class DrawnMaterial:
    """A material that follows one draw of a fit, of any family, and that draw's damage rule."""

    draw: Draws

    def strength(self, cycles: float, probability: float) -> float:
        level = float(self.draw.log_strength(cycles, probability)[0])
        return self.draw.origin.stress_range * math.exp(min(level, 700.0))

    def specimen(self, rng: np.random.Generator) -> Specimen:
        return _DrawnSpecimen(self.draw, hazard_of(rng.random()))


def materials_like(runs: Iterable[Run], plan: Plan, number: int) -> list[DrawnMaterial]:
    """Materials drawn from the fit to these results, so that a study spans what they leave open."""
    chosen = at_one_ratio(list(runs), plan.stress_ratio)
    posterior = fit_posterior(chosen, plan.seed, plan.use, families=plan.families)
    if posterior.counts.failures < ENOUGH_FAILURES:
        raise InputError(
            f"Fewer than {ENOUGH_FAILURES} failures say too little of a material. Give more results, or "
            "none and a guess of the strength."
        )
    draws = posterior.draws.spread_evenly(max(number, 1))
    return _usable([draws.take(np.array([index])) for index in range(len(draws))], plan)


def materials_related_to(related: Sequence[RelatedSeries], plan: Plan, number: int) -> list[DrawnMaterial]:
    """Materials that differ from these series in slope, scatter and shape as related series do."""
    families, each = check_families(plan.families), max(math.ceil(number / len(related)), 1)
    fields = [similar_fields(series, families, each, plan.seed) for series in related]
    return _usable([field for turn in zip(*fields, strict=False) for field in turn], plan)


def _usable(draws: Sequence[Draws], plan: Plan) -> list[DrawnMaterial]:
    # A field whose threshold life lies near the target has no strength there to be found.
    shortest = min(plan.target_cycles, plan.runout_cycles) / math.e
    usable = [DrawnMaterial(draw) for draw in draws if np.isfinite(draw.log_strength(shortest, 0.5)[0])]
    if len(usable) < len(draws) / 2:
        raise InputError("The results say nothing of so short a life. Choose a longer target_cycles.")
    return usable


def assumed_field(
    strength: float, cycles: float, slope: float = weibull.SLOPE, scatter: float = weibull.LIFE_SCATTER
) -> WeibullField:
    """A field of middling curvature and shape with this median strength, slope and scatter of ln N there."""
    if not (1 <= slope <= 100 and 0.02 <= scatter <= 2):
        raise InputError(
            f"The slope is {slope:g} and the scatter {scatter:g}. Give a slope from 1 to 100, and a "
            "deviation of ln N from 0.02 to 2."
        )
    steepness = math.log(slope / weibull.SLOPE) / weibull.SLOPE_SPREAD
    scattering = math.log(scatter / weibull.LIFE_SCATTER) / weibull.LIFE_SCATTER_SPREAD
    variates = np.array([[0.0], [steepness], [0.0], [scattering], [0.0]])
    return weibull.to_draws(variates, Origin(strength, cycles)).field(0)


@dataclass(frozen=True)
class _ScaledSpecimen:
    specimen: Specimen
    factor: float

    def life(self, stress_range: float, survived: Sequence[Block]) -> float:
        blocks = [(level / self.factor, cycles) for level, cycles in survived]
        return self.specimen.life(stress_range / self.factor, blocks)


@dataclass(frozen=True)
class ScaledMaterial:
    """Another material with every strength multiplied by `factor`."""

    material: Material
    factor: float

    def strength(self, cycles: float, probability: float) -> float:
        return self.factor * self.material.strength(cycles, probability)

    def specimen(self, rng: np.random.Generator) -> Specimen:
        return _ScaledSpecimen(self.material.specimen(rng), self.factor)
