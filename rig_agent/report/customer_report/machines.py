"""The machines that the runs used, and their calibrations."""

from collections.abc import Sequence
from datetime import date

from rig_agent.report.customer_report.conditions import NOT_STATED, stated
from rig_agent.report.document import Cell, ContentBlock, Prose, ReportSection, ReportTable, TableRow
from rig_agent.report.translation import literal
from rig_agent.store.lab_details import Calibration, MachineDetails
from rig_agent.store.missing_details import calibration_warnings, run_list
from rig_agent.store.report_inputs import ReportInputs, days_of


def _relevant(machine: MachineDetails, days: Sequence[date]) -> list[Calibration]:
    """From the last one before the runs to the first one after them."""
    ordered = sorted(machine.calibrations, key=lambda one: one.date)
    if not days:
        return ordered
    before = [one for one in ordered if one.date <= min(days)]
    during = [one for one in ordered if min(days) < one.date <= max(days)]
    after = [one for one in ordered if one.date > max(days)]
    valid = [one for one in before[:-1] if one.valid_until >= min(days)]
    return [*valid, *before[-1:], *during, *after[:1]]


def section(inputs: ReportInputs) -> ReportSection:
    title, lines = "Machines and calibration", []
    for name, machine in inputs.machines.items():
        runs = [run for run in inputs.campaign.results if run.rig == name]
        rows = [
            [Cell(str(one.date)), Cell(str(one.valid_until)), Cell(stated(one.certificate))]
            for one in _relevant(machine, [day for run in runs for day in days_of(run)])
        ] or [[Cell(NOT_STATED)] * 3]
        first = [Cell(literal(name)), Cell(literal(machine.description or "") or NOT_STATED)]
        lines += [TableRow([*([Cell("")] * 2 if at else first), *row]) for at, row in enumerate(rows)]
    if not lines:
        return ReportSection(title, [Prose("No machine was recorded.")])
    headings = ["Rig", "Description", "Calibrated", "Valid until", "Certificate"]
    blocks: list[ContentBlock] = [
        ReportTable(
            "The machines, with their calibrations around the time of the tests.",
            headings,
            lines,
            (0, 1, 2, 3, 4),
        ),
        *map(Prose, calibration_warnings(inputs, literal)),
    ]
    if undated := [run.id for run in inputs.campaign.results if run.rig and not days_of(run)]:
        blocks.append(Prose(f"Without a date, the calibration could not be checked for {run_list(undated)}."))
    return ReportSection(title, blocks)
