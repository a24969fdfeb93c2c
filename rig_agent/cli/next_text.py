"""The text that `woehler next` prints."""

from collections.abc import Callable, Sequence

from fatigue_core.summary.borrowing import borrowing_text
from fatigue_core.summary.quantiles import is_provisional
from fatigue_core.summary.shapes import shape_text
from planner import Proposal, target_of
from planner.goals import cycles_text, strength_text
from planner.requirement import probability_text, requirement_text
from planner.summary import AdviceSummary
from rig_agent.cli.printing import percent_text, print_paragraph, stress_text
from rig_agent.retest_groups import group_retests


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


def print_advice(summary: AdviceSummary) -> None:
    _AdvicePrinter(summary).show()


class _AdvicePrinter:
    def __init__(self, summary: AdviceSummary) -> None:
        self.summary = summary
        self.advice, self.plan, self.measure = summary.advice, summary.plan, summary.measure

    def _show_strength(self) -> None:
        fit, estimate, bound = self.advice.fit, self.advice.estimate, self.summary.characteristic
        target = strength_text(target_of(self.plan))
        lower, upper = (stress_text(self.measure.from_range(end)) for end in (estimate.lower, estimate.upper))
        best = (
            f"{self._stress(estimate.value)} (90\xa0% interval {lower} to {upper}, "
            f"±\xa0{100 * estimate.half_width:.1f}\xa0%). Levels are {self.measure.plural}."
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

    def _show_borrowing(self) -> None:
        fit, alone = self.advice.fit, self.advice.without_related
        if fit is None or alone is None:
            return
        parts = [f"characteristic value {self._stress(alone.characteristic)}"] if alone.characteristic else []
        parts.append(
            f"best estimate {self._stress(alone.estimate.value)} "
            f"(±\xa0{100 * alone.estimate.half_width:.1f}\xa0%)"
        )
        if alone.probability_met is not None:
            parts.append(f"probability that the requirement is met {probability_text(alone.probability_met)}")
        print_paragraph(borrowing_text(fit).replace(" %", "\xa0%"), gap=True)
        print_paragraph(f"Without the related series: {'; '.join(parts)}.".replace(" %", "\xa0%"))

    def show(self) -> None:
        advice = self.advice
        self._show_strength()
        self._show_borrowing()
        if advice.verdict_text:
            print_paragraph(requirement_text(self.plan, self.measure.unit), gap=True)
            print_paragraph(advice.verdict_text.replace(" %", "\xa0%"))
        for warning in advice.warnings:
            print_paragraph(f"Warning: {warning}", gap=True)
        if advice.next is not None:
            self._show_test("Next test: a new specimen", advice.next)
        else:
            end = (advice.finished or "").removesuffix(advice.verdict_text).strip()
            print_paragraph(end or "No new specimen is left or needed.", gap=True)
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

    def _stress(self, value: float) -> str:
        return self._named(stress_text(self.measure.from_range(value)))

    def _level(self, test: Proposal) -> str:
        return self._named(f"{self.measure.from_range(test.stress_range):.10g}")

    def _named(self, number: str) -> str:
        return "\xa0".join(filter(None, (number, self.measure.unit, self.measure.name)))

    def _set_points(self, test: Proposal) -> str:
        found = self.summary.set_points(test.specimen, test.stress_range, test.rig)
        if found is None or (forces := found.forces) is None:
            return str(found or "")
        # Two decimals, unless the forces are so small that those would be too few.
        spec = ".2f" if forces.amplitude >= 1 else ".4g"
        return f"static {forces.static:{spec}} kN, amplitude {forces.amplitude:{spec}} kN"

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
            if set_points := self._set_points(test):
                setting += f" ({set_points})"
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
        if set_points := self._set_points(test):
            lines.append(f"{'Forces' if self.plan.load == 'axial' else 'Set-points'}: {set_points}.")
        shortest, longest = (cycles_text(cycles, 2) for cycles in test.cycles_range)
        length = f"{cycles_text(test.expected_cycles, 2)} cycles ({shortest} to {longest})"
        if test.expected_hours is not None and test.hours_range is not None:
            shortest, longest = map(duration_text, test.hours_range)
            length += f", or {duration_text(test.expected_hours)} ({shortest} to {longest})"
        lines.append(f"Chance of failure: {chance_text(test.failure_probability)}. Expect {length}.")
        if test.runners_up:
            others = (
                f"{self.measure.from_range(other.stress_range):.10g} ({100 * other.merit:.0f}\xa0%)"
                for other in test.runners_up
            )
            lines.append(f"Runner-up levels, with their worth beside this one: {', '.join(others)}.")
        for line in lines:
            print_paragraph(line, "  ")
