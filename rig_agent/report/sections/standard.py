"""The figures of a standard, beside the fit. A report that names no standard has no such section."""

from fatigue_core.figures import standard_figure
from fatigue_core.standards.evaluation import UNCHECKED, StandardEvaluation
from rig_agent.report.analysis import Analysis, cause
from rig_agent.report.document import (
    Cell,
    ContentBlock,
    Picture,
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
    Warnings,
)
from rig_agent.report.translation import literal

_MOST_NAMES = 200


def _values(evaluation: StandardEvaluation, analysis: Analysis) -> ReportTable:
    rows = [(value.label, value.text(analysis.measure), value.interval_text) for value in evaluation.values]
    width = 3 if any(interval for *_, interval in rows) else 2
    return ReportTable(
        f"The figures by {evaluation.title}.",
        ["Quantity", "Value", "95 % interval"][:width],
        [TableRow([Cell(text) for text in row[:width]]) for row in rows],
    )


def _results(evaluation: StandardEvaluation) -> ReportTable:
    lines = []
    for word, groups in (("Used", evaluation.used), ("Left out", evaluation.left_out)):
        for group in groups:
            names = ", ".join(run.specimen for run in group.runs[:_MOST_NAMES])
            names += ", …" * (len(group.runs) > _MOST_NAMES)
            cells = [Cell(f"{word}: {group.reason}"), Cell(f"{len(group.runs):,}")]
            lines.append(TableRow(cells, [literal(names)]))
    caption = "The results that the standard uses and leaves out, with their specimens."
    return ReportTable(caption, ["Results", "Runs"], lines)


def summary_blocks(analysis: Analysis) -> list[ContentBlock]:
    """For a first page: the standard's main figures."""
    evaluation = analysis.standard
    if not isinstance(evaluation, StandardEvaluation):
        return []
    shown = [value for value in evaluation.values if value.main and value.value is not None]
    listed = "; ".join(f"{value.label}: {value.text(analysis.measure)}" for value in shown)
    text = f"Evaluation by {evaluation.title}. {listed}. {UNCHECKED}"
    return [Prose(text + " The warnings in its section apply." * bool(evaluation.warnings))]


def section(analysis: Analysis) -> ReportSection | None:
    evaluation = analysis.standard
    if evaluation is None:
        return None
    if isinstance(evaluation, str):
        return ReportSection("Evaluation by a standard", [Prose(f"There is none. {cause(evaluation)}")])
    figure = standard_figure(evaluation, analysis.fitted, analysis.runs, analysis.measure)
    return ReportSection(
        f"Evaluation by {evaluation.title}",
        [
            Prose(f"{evaluation.procedure} {UNCHECKED}"),
            _values(evaluation, analysis),
            Prose(evaluation.comparison(analysis.measure)),
            *([Warnings(evaluation.warnings)] if evaluation.warnings else []),
            Picture(figure, "The curves of the standard, and the best estimates of this report's fit."),
            _results(evaluation),
        ],
    )
