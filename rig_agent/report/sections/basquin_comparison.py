"""The fit beside Basquin's line."""

from collections.abc import Sequence

from fatigue_core.figures import comparison_figure
from fatigue_core.figures.style import percent
from fatigue_core.summary.comparison import Difference, compare_with_basquin
from rig_agent.count import spell
from rig_agent.report import number_text
from rig_agent.report.analysis import WELD_SLOPE, Analysis, cause
from rig_agent.report.document import (
    Cell,
    ContentBlock,
    Picture,
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
)
from rig_agent.report.table_cells import life_heading, probabilities


def _differences(
    analysis: Analysis, caption: str, first: str, rows: Sequence[tuple[Cell, Difference]]
) -> ReportTable:
    lines = [
        TableRow(
            [
                label,
                Cell(
                    number_text.strength(analysis.shown(row.stress_range)),
                    marked=(row.cycles, row.probability) == (analysis.cycles, analysis.probability),
                ),
                Cell(number_text.strength(analysis.shown(row.basquin))),
                Cell(number_text.difference(*map(analysis.shown, (row.absolute, row.stress_range)))),
                Cell(number_text.change(row.percent)),
            ]
        )
        for label, row in rows
    ]
    return ReportTable(caption, [first, "Best estimate", "Basquin", "Difference", "Of Basquin"], lines)


def section(analysis: Analysis) -> ReportSection:
    title, line, unit = "Comparison with Basquin's line", analysis.basquin, analysis.unit
    measure = analysis.measure_name.capitalize()
    blocks: list[ContentBlock]
    if isinstance(line, str):
        blocks = [Prose(f"There is no comparison. {cause(line)}")]
    else:
        by_share = compare_with_basquin(analysis.fitted, line, [analysis.cycles], probabilities(analysis))
        by_life = compare_with_basquin(analysis.fitted, line, analysis.lives, [analysis.probability])
        values = line.parameters
        text = (
            f"Basquin's line is the least-squares fit of log N on log Δσ to the {line.counts.failures:,} "
            f"failures of first runs: slope m = {values['m']:.2f}, log₁₀C = {values['log10_C']:.3f}, and a "
            f"deviation of {values['s']:.3f} in log₁₀N. It is straight, and takes no account of runouts or "
            "retests. Its quantiles are prediction bounds."
        )
        tables = [
            _differences(
                analysis,
                f"{measure} in {unit} at {spell(analysis.cycles)} cycles.",
                "Share failed",
                [(Cell(percent(row.probability)), row) for row in by_share],
            ),
            _differences(
                analysis,
                f"{measure} in {unit} at which {percent(analysis.probability)} have failed.",
                "Cycles",
                [(life_heading(analysis, row.cycles), row) for row in by_life],
            ),
        ]
        blocks = [
            Prose(" ".join([text, *map(cause, line.warnings)])),
            Picture(
                comparison_figure(analysis.fitted, line, analysis.runs, measure=analysis.measure),
                "The best estimates of this report's fit, and Basquin's line.",
            ),
            *(table for table in tables if table.lines),
        ]
    campaign = analysis.request.campaign
    # The slope for welds is that of a normal stress, and a rotating bar is no welded detail.
    weld_load = campaign is None or campaign.plan.load in ("axial", "bending")
    if weld_load and not isinstance(fixed := analysis.fixed_slope, str):
        strength = number_text.strength(analysis.shown(fixed.parameters["characteristic_strength"]))
        blocks.append(
            Prose(
                f"For welded steel the slope is often fixed at m = {WELD_SLOPE:g}. The characteristic "
                f"strength at 2,000,000 cycles is then a {analysis.measure_name} of {strength} {unit}: "
                "the mean of log C "
                f"less k = {fixed.parameters['k']:.3f} deviations, for 95 % survival at 75 % confidence. It "
                "suits only results with about that slope. No compliance with a standard is claimed."
            )
        )
    return ReportSection(title, blocks)
