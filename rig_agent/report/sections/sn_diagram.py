"""The S-N diagram: the runs and the fitted curves."""

from fatigue_core.figures import sn_figure
from fatigue_core.runs import count
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Picture,
    ReportSection,
)


def section(analysis: Analysis) -> ReportSection:
    fitted = analysis.fitted
    mark = None if isinstance(analysis.estimate, str) else (analysis.cycles, analysis.probability)
    caption = "The runs, and the curves of 5, 50 and 95 % failed with their 90 % intervals."
    if len(fitted.families) > 1:
        caption += " These average the curve shapes; the median of each shape that has weight is drawn too."
    if any(run.outcome in ("runout", "suspended") for run in analysis.runs):
        caption += " An arrow marks a specimen that did not fail, and a number counts those that coincide."
    if count(analysis.runs).retests:
        caption += " A retest stands at its own cycles plus what its earlier runs are worth at its level."
    if not fitted.counts.failures:
        caption += " With no failure, the curves show the prior more than the results."
    plan = analysis.required
    required = (plan.target_cycles, plan.required_strength) if plan and plan.required_strength else None
    figure = sn_figure(
        fitted,
        analysis.runs,
        analysis.unit,
        mark=mark,
        confidence=analysis.confidence,
        measure=analysis.measure,
        required=required,
    )
    return ReportSection("S-N field", [Picture(figure, caption)])
