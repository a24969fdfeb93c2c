"""The weight and the strength of each curve family in the average."""

from fatigue_core.families import FAMILIES
from fatigue_core.posterior import Posterior
from fatigue_core.summary.shapes import shape_text, weight_text
from planner.goals import strength_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Cell,
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
)
from rig_agent.report.table_cells import characteristic_cell, strength_cell


def section(analysis: Analysis) -> ReportSection:
    title, fitted = "Curve shapes", analysis.fitted
    if len(fitted.families) < 2 or isinstance(analysis.estimate, str):
        why = shape_text(fitted) if fitted.counts.failures else "No shape shows until a specimen has failed."
        return ReportSection(title, [Prose(why)])
    point = analysis.cycles, analysis.probability

    def line(name: str, weight: str, one: Posterior) -> TableRow:
        strengths = characteristic_cell(analysis, one, *point), strength_cell(analysis, one, *point)
        return TableRow([Cell(name[0].upper() + name[1:]), Cell(weight), *strengths])

    lines = [
        line(FAMILIES[family.name].title, weight_text(family.weight), fitted.only(family.name))
        for family in fitted.families
    ]
    text = (
        "No one shape of S-N curve suits every material, so several are fitted and averaged. Each counts by "
        "its weight, which grows with how well it predicts the results. Where the shapes disagree and the "
        "results cannot choose, the interval of the average widens to take them in."
    )
    caption = (
        f"{strength_text(point).capitalize()}, as {analysis.measure_name} in {analysis.unit}, by each shape "
        "alone. Under a best estimate stands its 90 % interval."
    )
    headings = ["Shape", "Weight", "Characteristic", "Best estimate"]
    return ReportSection(
        title, [Prose(text), ReportTable(caption, headings, [*lines, line("Average", "", fitted)])]
    )
