"""The answer of `woehler next`, as JSON and for a person to read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from fatigue_core.forces import Forces, forces_for
from fatigue_core.quantiles import is_provisional
from fatigue_core.shapes import shape_text
from planner import Advice, Plan, Proposal, target_of
from planner.goals import cycles_text, strength_text
from rig_agent.cli.tables import percent_text, print_paragraph, stress_text
from rig_agent.retest_groups import group_retests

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


def _span(values: Sequence[float], text: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys((text(min(values)), text(max(values)))))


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
            "characteristic": self._characteristic,
            "confidence": self.plan.confidence,
        }

    @property
    def _characteristic(self) -> float | None:
        """Until a specimen has failed, the bound is the prior's."""
        fit = self.advice.fit
        return self.advice.characteristic if fit and fit.counts.failures else None

    def _show_strength(self) -> None:
        fit, estimate, bound = self.advice.fit, self.advice.estimate, self._characteristic
        target = strength_text(target_of(self.plan))
        best = (
            f"{self._stress(estimate.value)} (90\xa0% interval {stress_text(estimate.lower)} to "
            f"{stress_text(estimate.upper)}, ±\xa0{100 * estimate.half_width:.1f}\xa0%). Stresses are ranges."
        )
        if fit is None or bound is None:
            print_paragraph(f"Estimate of {target}: {best}")
            return
        caution = " (provisional: not for design)" * is_provisional(fit, estimate.value)
        print_paragraph(
            f"Characteristic value of {target}{caution}: {self._stress(bound)}, with "
            f"{percent_text(self.plan.confidence)} confidence."
        )
        print_paragraph(f"Best estimate: {best}")
        print_paragraph(shape_text(fit).replace(" %", "\xa0%"), gap=True)

    def show(self) -> None:
        advice = self.advice
        self._show_strength()
        for warning in advice.warnings:
            print_paragraph(f"Warning: {warning}", gap=True)
        if advice.next is not None:
            self._show_test("Next test: a new specimen", advice.next)
        else:
            print_paragraph(advice.finished or "No new specimen is left or needed.", gap=True)
        for group in group_retests(advice.retests):
            if len(group) > 1:
                self._show_group(group)
            else:
                self._show_test(f"Retest {group[0].specimen}", group[0])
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

    def _level(self, test: Proposal) -> str:
        return f"{test.stress_range:.10g}\xa0{self.unit}".strip("\xa0")

    def _setting(self, test: Proposal) -> str:
        return f"at {self._level(test)}, stopping at {test.stop_cycles:,} cycles"

    def _show_group(self, tests: Sequence[Proposal]) -> None:
        """Every specimen keeps its own level and forces; only the explanation is shared."""
        best = tests[0]
        print_paragraph(
            f"Retest {len(tests)} specimens, each stopping at {best.stop_cycles:,} cycles"
            f"{f', on {best.rig}' if best.rig else ''}",
            gap=True,
        )
        settings: dict[str, list[str]] = {}
        for test in tests:
            setting = f"At {self._level(test)}"
            if forces := self._forces(test.specimen, test.stress_range):
                setting += f" (static {forces.static:.2f} kN, amplitude {forces.amplitude:.2f} kN)"
            settings.setdefault(setting, []).append(test.specimen or "")
        for setting, names in settings.items():
            print_paragraph(f"{setting}: {', '.join(names)}", "  ")
        print_paragraph(f"Begin with {best.specimen}. {best.reason}", "  ")
        chances = _span([test.failure_probability for test in tests], chance_text)
        length = _span([test.expected_cycles for test in tests], lambda cycles: cycles_text(cycles, 2))
        hours = [test.expected_hours for test in tests if test.expected_hours is not None]
        time = f", or {_span(hours, duration_text)}" if hours else ""
        print_paragraph(f"Chance of failure: {chances}. Expect {length} cycles each{time}.", "  ")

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
