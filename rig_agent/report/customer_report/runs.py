"""The tables of what each run was set to, and of how it ended."""

from fatigue_core.forces import LoadSetPoints
from fatigue_core.sections import Section
from rig_agent.count import spell
from rig_agent.report.analysis import Analysis
from rig_agent.report.customer_report.conditions import NOT_STATED, stated
from rig_agent.report.document import Cell, ReportSection, ReportTable, TableRow
from rig_agent.report.number_text import MISSING
from rig_agent.report.run_remarks import date_and_time
from rig_agent.report.translation import literal
from rig_agent.store import RunRecord
from rig_agent.store.report_inputs import ReportInputs

_SOURCES = {"machine": "", "manual": "entered", "import": "imported"}


def section_text(section: Section, measured: bool) -> str:
    return f"{section} ({'measured' if measured else 'nominal'})"


def _load(value: float | None) -> Cell:
    return Cell(MISSING if value is None else f"{float(f'{value:.4g}'):z,.10g}".replace("-", "−"))


def _set_point_cells(points: LoadSetPoints | None, weights: bool) -> list[Cell]:
    points = points or LoadSetPoints()
    if points.load == "axial":
        cells = [_load(points.static_force), _load(points.force_amplitude)]
    else:
        cells = [_load(points.static_moment), _load(points.moment_amplitude)]
    arm = f"arm {points.lever_arm:g} mm" if points.lever_arm else ""
    return cells + [Cell(_load(points.weight).text, arm)] * weights


def specimen_section(inputs: ReportInputs) -> ReportSection:
    runs, axial = inputs.campaign.results, inputs.campaign.plan.load == "axial"
    weights = any(run.set_points and run.set_points.weight for run in runs)
    lines = []
    for run in runs:
        frequency = Cell(MISSING)
        if run.frequency:
            frequency = Cell(
                f"{run.frequency:.4g}", "measured" if run.id in inputs.measured_frequencies else "nominal"
            )
        size = (
            Cell(str(run.section), "measured" if run.section_measured else "nominal")
            if run.section
            else Cell(MISSING)
        )
        cells = [Cell(str(run.id)), Cell(literal(run.specimen)), size, Cell(literal(run.rig or MISSING))]
        lines.append(TableRow([*cells, *_set_point_cells(run.set_points, weights), frequency]))
    unit = "kN" if axial else "N·m"
    headings = ["Run", "Specimen", "Dimensions", "Rig", f"Mean ({unit})", f"Amplitude ({unit})"]
    caption = (
        "The dimensions that each run's level refers to, and its set-points for the force."
        if axial
        else "The dimensions that each run's level refers to, and its set-points for the moment."
    )
    caption += (
        " Set-points are not measured loads. For a machine that was set by hand, they are calculated from "
        "the level that was declared."
    )
    if not all(run.set_points for run in runs):
        caption += " A dash stands for what was not recorded."
    table = ReportTable(caption, [*headings, *["Hung weight (N)"] * weights, "f (Hz)"], lines, (0, 1, 2, 3))
    return ReportSection("Specimens and set-points", [table])


def _remarks(run: RunRecord) -> list[str]:
    origin = [f"Crack origin: {literal(run.fracture_origin)}"] * bool(run.fracture_origin)
    return origin + [literal(line) for line in run.note.splitlines() if line.strip()]


def run_section(analysis: Analysis, inputs: ReportInputs) -> ReportSection:
    campaign, lines = inputs.campaign, []
    in_fit = {id(run) for run in analysis.fitted.runs}
    seen: set[str] = set()
    for record, run in zip(campaign.results, campaign.runs, strict=True):
        notes = ["retest"] * (run.specimen in seen) + ["not in the fit"] * (id(run) not in in_fit)
        seen.add(run.specimen)
        location = stated(record.fracture_location)
        day, time = date_and_time(record.ended_ts) if record.ended_ts else (MISSING, "")
        cells = [
            Cell(str(record.id)),
            Cell(literal(record.specimen)),
            Cell(f"{float(f'{analysis.shown(run.stress_range):.5g}'):,.10g}"),
            Cell(spell(run.cycles), "uncertain" if record.uncertain else _SOURCES[record.source]),
            Cell(run.outcome, ", ".join(notes)),
            Cell(MISSING if location == NOT_STATED and not run.failed else location),
            Cell(day, "estimated" if "end_estimated" in record.flags else time),
        ]
        lines.append(TableRow(cells, _remarks(record)))
    caption = (
        f"Each run's {analysis.measure_name} {analysis.symbol}, and the cycles of that level alone. "
        "Times are UTC. A gap in the numbers is another campaign's run, or one withdrawn."
    )
    level = f"{analysis.symbol} ({analysis.unit})"
    headings = ["Run", "Specimen", level, "Cycles", "Outcome", "Fracture location", "Ended"]
    return ReportSection("Results of the runs", [ReportTable(caption, headings, lines, (0, 1, 4, 5, 6))])
