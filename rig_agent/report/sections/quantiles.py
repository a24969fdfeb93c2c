"""The tables of strengths and lives, with their intervals."""

import numpy as np

from fatigue_core.figures.style import percent
from fatigue_core.fitted import Interval
from rig_agent.report import number_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Cell,
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
)
from rig_agent.report.table_cells import life_heading, probabilities, strength_cell

_MOST_LEVELS = 8


def _life_cell(found: Interval) -> Cell:
    bounds = f"{number_text.life(found.lower)} – {number_text.life(found.upper)}"
    return Cell(number_text.life(found.value), "" if bounds == "∞ – ∞" else bounds)


def section(analysis: Analysis) -> ReportSection:
    fitted, shares = analysis.fitted, probabilities(analysis)
    if not fitted.counts.failures:
        return ReportSection("Quantiles", [Prose("There are none to give until a specimen has failed.")])
    headings = [percent(share) for share in shares]
    strengths = [
        TableRow(
            [life_heading(analysis, life)]
            + [strength_cell(analysis, fitted, life, share) for share in shares]
        )
        for life in analysis.lives
    ]
    levels = sorted({run.stress_range for run in fitted.runs}, reverse=True)
    if len(levels) > _MOST_LEVELS:
        levels = sorted({run.stress_range for run in fitted.runs if run.failed}, reverse=True)
    if len(levels) > _MOST_LEVELS:
        spread = np.geomspace(levels[0], levels[-1], _MOST_LEVELS - 2)
        levels = sorted(
            {analysis.measure.to_range(float(f"{analysis.shown(level):.3g}")) for level in spread},
            reverse=True,
        )
    lives = [
        TableRow(
            [
                Cell(f"{analysis.shown(level):.6g}"),
                *(_life_cell(fitted.life(level, share)) for share in shares),
            ]
        )
        for level in levels
    ]
    return ReportSection(
        "Quantiles",
        [
            ReportTable(
                f"Best estimate of the {analysis.measure_name} in {analysis.unit} at which a given share of "
                "specimens has failed, with its 90 % interval beneath.",
                ["Cycles", *headings],
                strengths,
            ),
            ReportTable(
                "Cycles by which a given share has failed, across the tested levels, with the 90 % interval "
                "beneath. k: thousand; M: million; G: billion; ∞: more than 10¹², or never.",
                [f"{analysis.symbol} ({analysis.unit})", *headings],
                lives,
            ),
        ],
    )
