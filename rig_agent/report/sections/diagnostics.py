"""The probability plot and the tests of goodness of fit."""

from fatigue_core.figures import goodness_figure
from fatigue_core.files.results import some
from rig_agent.report.analysis import Analysis, cause
from rig_agent.report.document import (
    Bullets,
    Cell,
    ContentBlock,
    Picture,
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
)


def section(analysis: Analysis) -> ReportSection:
    goodness, warnings = analysis.goodness, analysis.warnings
    blocks: list[ContentBlock] = [
        Prose(
            "The fit is checked for too few failures, an uncertain slope, outliers, a poor fit, retests that "
            "contradict the damage rule, and extrapolation, as far as the number of results allows. "
            + (
                f"The first section gives {some(len(warnings), 'warning')}."
                if warnings
                else "None was found."
            )
        )
    ]
    if isinstance(goodness, str):
        return ReportSection("Diagnostics", [*blocks, Bullets([cause(goodness)])])
    caption = (
        "Each failure's place in the fitted scatter against its rank. Where the model holds, the points "
        "follow the line. Specimens that did not fail shift the ranks, and are never counted as failures."
    )
    blocks.append(Picture(goodness_figure(goodness), caption))
    lines = [
        TableRow(
            [Cell(test.name[0].upper() + test.name[1:])]
            + [Cell(f"{value:.3f}") for value in (test.statistic, test.critical_value, test.p_value)]
            + [Cell("rejected" if test.rejected else "not rejected", marked=test.rejected)]
        )
        for test in goodness.tests
    ]
    if lines:
        if any(notice.code == "poor_fit" for notice in analysis.fitted.warnings):
            blocks.append(
                Prose(
                    "The warning of a poor fit comes from a further test, which also asks whether the "
                    "scatter changes with the level. The two below pool all levels, and can miss that."
                )
            )
        caption = (
            f"{goodness.verdict} Critical values come from {goodness.replicates} simulated campaigns, each "
            "fitted anew. With few specimens, only a gross misfit is found."
        )
        blocks.append(
            ReportTable(caption, ["Test", "Statistic", "Critical value", "p-value", "Model"], lines)
        )
    else:
        blocks.append(Prose("The Kolmogorov-Smirnov and chi-square tests were not made."))
    return ReportSection("Diagnostics", blocks)
