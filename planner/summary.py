"""Advice with its plan, unit and forces: the content of `Advice.to_dict` and of `woehler next`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fatigue_core.files import Results
from fatigue_core.forces import Forces, forces_for
from fatigue_core.json_values import to_json_values
from planner.goals import target_of
from planner.plan import Plan

if TYPE_CHECKING:
    from planner.advice import Advice

SectionAreas = Mapping[str | None, float | None]
"""In mm², by specimen, where it differs from the plan's. The key None is the next new specimen."""


@dataclass(frozen=True)
class AdviceInputs:
    """The arguments of `advise` that a summary needs."""

    results: Results
    plan: Plan


@dataclass(frozen=True)
class AdviceSummary:
    advice: "Advice"
    results: Results
    plan: Plan
    section_areas: SectionAreas

    @property
    def characteristic(self) -> float | None:
        """None until a specimen has failed, because the bound is then only the prior's."""
        fit = self.advice.fit
        return self.advice.characteristic if fit and fit.counts.failures else None

    def forces(self, specimen: str | None, stress_range: float) -> Forces | None:
        """None unless stresses are in MPa, and the stress ratio and the section are known."""
        if self.results.unit != "MPa":
            return None
        area = self.section_areas.get(specimen) or self.plan.section_area
        return forces_for(stress_range, self.plan.stress_ratio, area)

    def to_dict(self) -> dict[str, Any]:
        document = self.advice.as_dict()
        for test in filter(None, [document["next"], *document["retests"], *document["assignments"]]):
            forces = self.forces(test["specimen"], test["stress_range"])
            test["static_force"] = forces and forces.static
            test["force_amplitude"] = forces and forces.amplitude
        cycles, probability = target_of(self.plan)
        document |= {
            "warnings": [*self.results.warnings, *self.advice.warnings],
            "target": {"cycles": cycles, "probability": probability},
            "unit": self.results.unit,
            "characteristic": self.characteristic,
            "confidence": self.plan.confidence,
        }
        return dict(to_json_values(document))


def summarize_advice(advice: "Advice", section_areas: SectionAreas | None = None) -> AdviceSummary:
    if advice.inputs is None:
        raise ValueError("Only advice made by advise() knows its plan. Use as_dict().")
    return AdviceSummary(advice, advice.inputs.results, advice.inputs.plan, section_areas or {})
