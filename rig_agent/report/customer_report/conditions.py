"""How the specimens were tested: load, frequency, environment and the failure criterion."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from fatigue_core.figures.style import percent
from fatigue_core.runs import stress_ratios
from rig_agent.count import spell
from rig_agent.report import number_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import Facts, ReportSection
from rig_agent.report.translation import literal
from rig_agent.store.missing_details import run_list
from rig_agent.store.report_inputs import ReportInputs, days_of

NOT_STATED = "not stated"
_LOADS = {
    "axial": "Axial, at constant amplitude",
    "bending": "Plane bending, at constant amplitude",
    "rotating-bending": "Rotating bending, at constant amplitude",
    "torsion": "Torsion, at constant amplitude",
}


def stated(text: str | None) -> str:
    return literal(text or "") or NOT_STATED


def _limits(criteria: Mapping[str, Any]) -> Iterator[str]:
    if criteria.get("trip"):
        yield "the machine's own failure detection"
    if criteria.get("stop_is_failure"):
        yield "a stop of the cycle counter"
    if drop := criteria.get("frequency_drop"):
        yield f"a fall in frequency of {percent(drop)}"
    if drop := criteria.get("stiffness_drop"):
        yield f"a fall in stiffness of {percent(drop)}"
    if limit := criteria.get("displacement_limit"):
        yield f"a displacement of {limit:g} mm, peak to peak"


def _criteria(inputs: ReportInputs) -> Iterator[tuple[str, str]]:
    """The lab's own words, and then what the agent watched in each run."""
    watched = defaultdict(list)
    for run in inputs.campaign.results:
        if run.source != "import":
            text = "; ".join(_limits(inputs.criteria.get(run.id, {})))
            watched[text or "the operator's judgement"].append(run.id)
    own = inputs.setting("failure_criterion")
    if own or any(run.id not in inputs.criteria for run in inputs.campaign.results):
        yield "Failure criterion", stated(own)
    for text, numbers in watched.items():
        yield (
            "Failure detection",
            text if len(numbers) == len(inputs.campaign.results) else f"{text} ({run_list(numbers)})",
        )


def _frequencies(inputs: ReportInputs) -> str:
    found = defaultdict(list)
    for run in inputs.campaign.results:
        if run.frequency:
            found["measured" if run.id in inputs.measured_frequencies else "nominal"].append(run.frequency)
    return "; ".join(
        f"{number_text.span([f'{min(values):.4g}', f'{max(values):.4g}'])} Hz ({kind})"
        for kind, values in found.items()
    )


def section(analysis: Analysis, inputs: ReportInputs) -> ReportSection:
    campaign = inputs.campaign
    ratios = [*stress_ratios(campaign.runs)] or [
        one for one in [campaign.plan.stress_ratio] if one is not None
    ]
    stops = sorted({run.stop_cycles or run.cycles for run in campaign.results if run.outcome == "runout"})
    days = sorted(day for run in campaign.results for day in days_of(run))
    level = f"{analysis.measure_name} {analysis.symbol} ({analysis.unit})"
    pairs = [
        ("Standard", literal(inputs.setting("standard"))),
        ("Specimens", literal(inputs.setting("specimen_description"))),
        ("Load type", _LOADS[campaign.plan.load] if inputs.knows_load else NOT_STATED),
        ("Levels are given as", level),
        (
            "Stress ratio",
            "; ".join(f"R = {number_text.ratio(one)}" for one in ratios) or NOT_STATED,
        ),
        ("Frequency", _frequencies(inputs) or NOT_STATED),
        ("Environment", stated(inputs.setting("environment"))),
        *_criteria(inputs),
        (
            "Runouts stopped at",
            f"{number_text.span([spell(stops[0]), spell(stops[-1])])} cycles" if stops else "",
        ),
        ("Dates of the tests", number_text.span([str(days[0]), str(days[-1])]) if days else NOT_STATED),
    ]
    return ReportSection("Test conditions", [Facts([pair for pair in pairs if pair[1]])])
