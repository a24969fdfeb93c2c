"""The answer of `woehler next`, as JSON and for a person to read."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from planner import Advice, Plan, Proposal, target_of
from planner.goals import cycles_text, strength_text
from rig_agent.cli.tables import print_paragraph, stress_text
from rig_agent.forces import Forces, forces_for

if TYPE_CHECKING:
    from rig_agent.store import CampaignRecord


def duration_text(hours: float) -> str:
    if hours < 1:
        return f"{max(60 * hours, 1):.0f}\xa0min"
    return f"{hours:.2g}\xa0h" if hours < 72 else f"{hours / 24:,.1f}\xa0days"


def chance_text(probability: float) -> str:
    """A prediction is never shown as certain."""
    if probability > 0.99:
        return "over 99\xa0%"
    return "under 1\xa0%" if probability < 0.01 else f"{100 * probability:.0f}\xa0%"


@dataclass(frozen=True)
class Answer:
    advice: Advice
    plan: Plan
    unit: str
    campaign: "CampaignRecord | None"  # when the results came from a database

    def document(self, doubts: Iterable[str]) -> dict[str, Any]:
        """`doubts` are the warnings about how the file was read."""
        document = self.advice.as_dict()
        for test in filter(None, [document["next"], *document["retests"], *document["assignments"]]):
            forces = self._forces(test["specimen"], test["stress_range"])
            test["static_force"] = forces and forces.static
            test["force_amplitude"] = forces and forces.amplitude
        cycles, probability = target_of(self.plan)
        return document | {
            "warnings": [*map(str, doubts), *document["warnings"]],
            "target": {"cycles": cycles, "probability": probability},
            "unit": self.unit,
        }

    def show(self) -> None:
        advice, estimate = self.advice, self.advice.estimate
        print_paragraph(
            f"Estimate of {strength_text(target_of(self.plan))}: {self._stress(estimate.value)} "
            f"(90\xa0% interval {stress_text(estimate.lower)} to {stress_text(estimate.upper)}, "
            f"±\xa0{100 * estimate.half_width:.1f}\xa0%). Stresses are ranges."
        )
        for warning in advice.warnings:
            print_paragraph(f"Warning: {warning}", gap=True)
        if advice.next is not None:
            self._show_test("Next test: a new specimen", advice.next)
        else:
            print_paragraph(advice.finished or "No new specimen is left or needed.", gap=True)
        for retest in advice.retests:
            self._show_test(f"Retest {retest.specimen}", retest)
        declined: dict[str, list[str]] = {}
        for each in advice.declined:
            declined.setdefault(each.reason, []).append(each.specimen)
        for reason, names in declined.items():
            print_paragraph(f"No retest of {', '.join(names)}. {reason}", gap=True)
        if self.plan.rigs and advice.assignments:
            print_paragraph("To start now:", gap=True)
            for test in advice.assignments:
                print_paragraph(
                    f"{test.rig}: {test.specimen or 'a new specimen'} {self._setting(test)}", "  "
                )
        if advice.forecast.text:
            print_paragraph(advice.forecast.text, gap=True)

    def _forces(self, specimen: str | None, stress_range: float) -> Forces | None:
        if self.unit != "MPa":
            return None
        if self.campaign is None:
            return forces_for(stress_range, self.plan.stress_ratio, self.plan.section_area)
        campaign = replace(self.campaign, plan=self.plan)  # flags override the stored plan
        return campaign.forces(specimen or campaign.next_specimen(), stress_range)

    def _stress(self, value: float) -> str:
        return f"{stress_text(value)}\xa0{self.unit}".strip("\xa0")

    def _setting(self, test: Proposal) -> str:
        level = f"{test.stress_range:.10g}\xa0{self.unit}".strip("\xa0")
        return f"at {level}, stopping at {test.stop_cycles:,} cycles"

    def _show_test(self, what: str, test: Proposal) -> None:
        print_paragraph(f"{what} {self._setting(test)}{f', on {test.rig}' if test.rig else ''}", gap=True)
        lines = [test.reason]
        if forces := self._forces(test.specimen, test.stress_range):
            lines.append(f"Forces: static {forces.static:.2f} kN, amplitude {forces.amplitude:.2f} kN.")
        shortest, longest = (cycles_text(cycles, 2) for cycles in test.cycles_range)
        length = f"{cycles_text(test.expected_cycles, 2)} cycles ({shortest} to {longest})"
        if test.expected_hours is not None and test.hours_range is not None:
            shortest, longest = map(duration_text, test.hours_range)
            length += f", or {duration_text(test.expected_hours)} ({shortest} to {longest})"
        lines.append(f"Chance of failure: {chance_text(test.failure_probability)}. Expect {length}.")
        if test.runners_up:
            others = (
                f"{other.stress_range:.10g} ({100 * other.merit:.0f}\xa0%)" for other in test.runners_up
            )
            lines.append(f"Runner-up levels, with their worth beside this one: {', '.join(others)}.")
        for line in lines:
            print_paragraph(line, "  ")
