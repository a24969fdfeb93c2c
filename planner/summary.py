"""Advice with its plan, unit and forces: the content of `Advice.to_dict` and of `woehler next`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fatigue_core.files import Results
from fatigue_core.forces import LoadSetPoints
from fatigue_core.json_values import to_json_values
from fatigue_core.measures import Measure
from fatigue_core.sections import Section
from planner.goals import target_of
from planner.plan import Plan
from planner.requirement import requirement_text

if TYPE_CHECKING:
    from planner.advice import Advice

SectionAreas = Mapping[str | None, Section | float | None]
"""A section, or its area in mm², by specimen, where it differs from the plan's. None is the next new one."""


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

    @property
    def measure(self) -> Measure:
        return self.plan.level_measure(self.results.unit)

    def set_points(self, specimen: str | None, stress_range: float, rig: str | None) -> LoadSetPoints | None:
        """None where the stress ratio or the section is not known."""
        own = self.section_areas.get(specimen)
        section = own if isinstance(own, Section) else Section.from_dict({"area": own or None})
        return self.plan.set_points(stress_range, section, rig, self.results.unit)

    def to_dict(self) -> dict[str, Any]:
        document, measure = self.advice.as_dict(), self.measure
        for test in filter(None, [document["next"], *document["retests"], *document["assignments"]]):
            found = self.set_points(test["specimen"], test["stress_range"], test["rig"])
            test |= {"static_force": None, "force_amplitude": None} | (found.to_dict() if found else {})
            test.pop("load", None)
            test |= measure.beside(test, "stress_range")
        document["estimate"] |= measure.beside(document["estimate"], "value", "lower", "upper")
        document |= measure.beside({"characteristic": self.characteristic}, "characteristic")
        if alone := document.get("without_related"):
            alone["estimate"] |= measure.beside(alone["estimate"], "value", "lower", "upper")
            alone |= measure.beside(alone, "characteristic")
        if self.plan.required_strength is not None:
            document |= {
                "required_strength": self.plan.required_strength,
                "detail_category": self.plan.detail_category,
                "requirement_text": requirement_text(self.plan, self.results.unit),
            }
            document |= measure.beside(document, "required_strength")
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
