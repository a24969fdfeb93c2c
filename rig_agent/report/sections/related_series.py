"""What was borrowed from related series, and the result without it."""

from fatigue_core.posterior import Posterior
from fatigue_core.runs import count
from fatigue_core.summary.borrowing import borrowed_share, borrowing_text
from fatigue_core.summary.shapes import weight_text
from planner.goals import strength_text
from rig_agent.report import number_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import Cell, ContentBlock, Prose, ReportSection, ReportTable, TableRow
from rig_agent.report.table_cells import characteristic_cell, strength_cell
from rig_agent.report.translation import literal

_METHOD = (
    "An earlier series centres the prior of the slope, the scatter and the curve shape, with room for how "
    "much related series differ. Its strength is not used, and its specimens are not counted as results. "
    "A series' weight is the probability, given the results, that they share its slope, scatter and shape. "
    "The rest of the weight stays with the wide priors under Method."
)


def borrowing_blocks(analysis: Analysis) -> list[ContentBlock]:
    """For the first page."""
    fitted = analysis.fitted
    if not fitted.related:
        return []
    text = borrowing_text(fitted, literal)
    if alone := analysis.characteristic(fitted.without_related, analysis.cycles, analysis.probability):
        value = f"{number_text.strength(analysis.shown(alone))} {analysis.unit}"
        text += f" Without the related series the characteristic value is {value}."
    return [Prose(text)]


def _weights(fitted: Posterior) -> ReportTable:
    lines = [
        (literal(one.name), str(one.specimens), str(count(series.runs).failures), weight_text(one.weight))
        for one, series in zip(fitted.borrowed, fitted.related, strict=True)
    ]
    lines.append(("None of them", "", "", weight_text(1 - borrowed_share(fitted))))
    return ReportTable(
        "The related series and their weights.",
        ["Related series", "Specimens", "Failures", "Weight"],
        [TableRow([Cell(text) for text in line]) for line in lines],
    )


def section(analysis: Analysis) -> ReportSection | None:
    fitted, point = analysis.fitted, (analysis.cycles, analysis.probability)
    if not fitted.related:
        return None
    blocks: list[ContentBlock] = [Prose(_METHOD), _weights(fitted)]
    if not isinstance(analysis.estimate, str):
        fits = {"With the related series": fitted, "Without the related series": fitted.without_related}
        lines = [
            TableRow(
                [Cell(name), characteristic_cell(analysis, one, *point), strength_cell(analysis, one, *point)]
            )
            for name, one in fits.items()
        ]
        caption = (
            f"{strength_text(point).capitalize()}, as {analysis.measure_name} in {analysis.unit}, with and "
            "without the related series. Under a best estimate stands its 90 % interval."
        )
        blocks.append(ReportTable(caption, ["Fit", "Characteristic", "Best estimate"], lines))
    return ReportSection("Related series", blocks)
