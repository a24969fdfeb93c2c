"""The table of characteristic values, by life and probability."""

from fatigue_core.figures.style import percent
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
)
from rig_agent.report.table_cells import characteristic_cell, life_heading

_CHARACTERISTIC_PROBABILITIES = (0.025, 0.05, 0.1, 0.5)


def section(analysis: Analysis) -> ReportSection:
    title, fitted = "Characteristic values", analysis.fitted
    if not fitted.counts.failures:
        return ReportSection(title, [Prose("There are none to give until a specimen has failed.")])
    shares = sorted({*_CHARACTERISTIC_PROBABILITIES, analysis.probability})
    lines = [
        TableRow(
            [life_heading(analysis, life), *(characteristic_cell(analysis, fitted, life, p) for p in shares)]
        )
        for life in analysis.lives
    ]
    caption = (
        f"{analysis.measure_name.capitalize()} in {analysis.unit} at which, with "
        f"{percent(analysis.confidence)} confidence, no more than a given share of specimens has failed."
    )
    return ReportSection(title, [ReportTable(caption, ["Cycles", *map(percent, shares)], lines)])
