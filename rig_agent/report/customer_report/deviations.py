"""What did not go as planned, and what was changed afterwards: when, by whom and why."""

import json
from collections.abc import Iterator

from fatigue_core.sections import DIMENSIONS
from rig_agent.count import spell
from rig_agent.report.analysis import Analysis
from rig_agent.report.customer_report.conditions import NOT_STATED, stated
from rig_agent.report.customer_report.runs import section_text
from rig_agent.report.document import Bullets, Cell, ContentBlock, Prose, ReportSection, ReportTable, TableRow
from rig_agent.report.number_text import MISSING
from rig_agent.report.run_remarks import date_and_time, irregularities, reason_text
from rig_agent.report.translation import literal
from rig_agent.store.events import StoredEvent
from rig_agent.store.missing_details import calibration_warnings
from rig_agent.store.report_inputs import ReportInputs

_LONGEST_VALUE = 200
_DESCRIPTIONS = ("failure_criterion", "environment", "material", "standard")
# The keys that say how a specimen is tested. Prices, budgets and the like are the lab's own affair.
_TEST_KEYS = {
    "runout_cycles": "runout limit",
    "stress_ratio": "stress ratio",
    "criteria.trip": "the machine's own failure detection",
    "criteria.stop_is_failure": "a stop of the cycle counter",
    "criteria.frequency_drop": "limit of the fall in frequency",
    "criteria.stiffness_drop": "limit of the fall in stiffness",
    "criteria.displacement_limit": "limit of the displacement (mm)",
    "failure_criterion": "failure criterion",
    "environment": "environment",
    "material": "material",
    "standard": "standard",
    "required_strength": "required strength",
    "detail_category": "detail category",
    "lever_arm": "lever arm (mm)",
    "section_area": "nominal area (mm²)",
    **dict(
        zip(
            DIMENSIONS,
            ("nominal diameter (mm)", "nominal bore (mm)", "nominal width (mm)", "nominal thickness (mm)"),
            strict=True,
        )
    ),
}


def _deviations(inputs: ReportInputs) -> Iterator[str]:
    yield from calibration_warnings(inputs, literal)
    campaign = inputs.campaign
    closers = {event.run_id: event.operator for event in inputs.events if event.type == "run_finished"}
    for run in campaign.results:
        texts = irregularities(run)
        if "settled" in run.flags and closers.get(run.id):
            texts.append(f"It was closed by {literal(closers[run.id])}.")
        if run.outcome == "invalid":
            texts.append("The run is invalid, and is left out of the evaluation.")
        if run.outcome == "suspended":
            texts.append("The run was stopped before the runout limit, with the specimen unbroken.")
        specimen = campaign.specimen(run.specimen)
        if specimen and specimen.section and run.section and specimen.section != run.section:
            texts.append(
                f"Its level refers to {section_text(run.section, run.section_measured)}, but the specimen "
                f"is recorded as {section_text(specimen.section, specimen.measured)}."
            )
        if texts:
            yield f"Run {run.id} ({literal(run.specimen)}): {' '.join(texts)}"


def _value(value: object) -> str:
    if isinstance(value, bool):
        return "switched on" if value else "switched off"
    if isinstance(value, int | float):
        return f"{value:,.10g}"
    text = str(value or "")
    return literal(f"“{text[:_LONGEST_VALUE]}{'…' * (len(text) > _LONGEST_VALUE)}”" if text else MISSING)


def _plan_changes(event: StoredEvent) -> Iterator[str]:
    for change in json.loads(event.details.get("changes", "[]")):
        key, ends = change["key"], (change["old"], change["new"])
        # Describing the test for the first time changes nothing in it.
        if key in _TEST_KEYS and (change["old"] or key not in _DESCRIPTIONS):
            was, now = ("the default" if end is None else _value(end) for end in ends)
            yield f"{_TEST_KEYS[key]} from {was} to {now}"


def _changes(analysis: Analysis, event: StoredEvent) -> str:
    """Empty for an event that the customer need not know of."""
    details = event.details
    if event.type == "plan_changed":
        return "; ".join(_plan_changes(event))
    if event.type == "run_annotated":
        replaced = [change for change in json.loads(details.get("changes", "[]")) if change["key"] != "note"]
        listed = "; ".join(
            f"{one['key']} from {_value(one['old'])} to {_value(one['new'])}" for one in replaced
        )
        return listed and f"Run {event.run_id} ({literal(details['specimen'])}): {listed}"
    if event.type == "specimen_corrected":
        return event.text.partition(" Reason: ")[0]
    if event.type not in ("run_corrected", "run_withdrawn"):
        return ""

    def level(key: str) -> str:
        return f"{analysis.shown(details[key]):.6g} {analysis.unit}"

    run = f"Run {event.run_id} ({literal(details['specimen'])})"
    if event.type == "run_withdrawn":
        result = f"{details['outcome']}, " * ("outcome" in details) + f"{spell(details['cycles'])} cycles"
        return f"{run}: withdrawn ({result}, {analysis.symbol} = {level('stress_range')})"
    changes = [
        f"{name} from {was} to {now}"
        for name, was, now in (
            ("outcome", details["former_outcome"], details["outcome"]),
            ("cycles", spell(details["former_cycles"]), spell(details["cycles"])),
            (analysis.measure_name, level("former_stress_range"), level("stress_range")),
        )
        if was != now
    ]
    return f"{run}: {'; '.join(changes) or 'count confirmed'}"


def section(analysis: Analysis, inputs: ReportInputs) -> ReportSection:
    blocks: list[ContentBlock] = []
    found = list(_deviations(inputs))
    blocks.append(Bullets(found) if found else Prose("No deviation was recorded."))
    # What was changed before the first run is preparation.
    began = min((event.seq for event in inputs.events if event.run_id), default=0)
    lines = [
        TableRow(
            [
                Cell(*date_and_time(event.ts)),
                Cell(text),
                Cell(stated(event.operator)),
            ],
            [f"Reason: {reason_text(event.details.get('reason', '')) or NOT_STATED}"],
        )
        for event in inputs.events
        if event.seq > began and (text := _changes(analysis, event))
    ]
    caption = "Corrections and changes since the first run. Times are UTC."
    headings = ["Date", "Change", "By"]
    blocks.append(
        ReportTable(caption, headings, lines, (0, 1, 2)) if lines else Prose("Nothing was corrected.")
    )
    return ReportSection("Deviations and corrections", blocks)
