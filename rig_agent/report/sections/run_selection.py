"""The strengths from failures only, with runouts and with retests, side by side."""

from fatigue_core.figures.style import percent
from fatigue_core.runs import Use, count
from rig_agent.count import spell
from rig_agent.report import number_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Cell,
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
)
from rig_agent.report.table_cells import characteristic_cell, probabilities, strength_cell

_NAMES: dict[Use, str] = {"failures": "Failures only", "runouts": "With runouts", "all": "With retests"}


def _effect(analysis: Analysis, what: str, without: Use, including: Use) -> str:
    first, second = analysis.by_use[without], analysis.by_use[including]
    if first is second:
        return f"There are no {what}."
    before, after = (
        analysis.characteristic(fitted, analysis.cycles, analysis.probability) for fitted in (first, second)
    )
    if before is None or after is None:
        return ""
    shift = number_text.change(100 * (after / before - 1))
    return f"Taking in the {what} changes the characteristic value by {shift}."


def section(analysis: Analysis) -> ReportSection:
    title, fits = "Failures only, with runouts and with retests", analysis.by_use
    if not count(analysis.runs).failures:
        return ReportSection(title, [Prose("There is nothing to compare until a specimen has failed.")])
    lines = [
        TableRow(
            [Cell("Runs in the fit")]
            + [Cell("0" if isinstance(fitted, str) else f"{len(fitted.runs):,}") for fitted in fits.values()]
        )
    ]
    for share in probabilities(analysis):
        cells = [strength_cell(analysis, fitted, analysis.cycles, share) for fitted in fits.values()]
        lines.append(TableRow([Cell(percent(share)), *cells]))
    point = analysis.cycles, analysis.probability
    bounds = [characteristic_cell(analysis, fitted, *point) for fitted in fits.values()]
    lines.insert(1, TableRow([Cell(f"Characteristic, {percent(analysis.probability)}"), *bounds]))
    effects = (
        _effect(analysis, "runouts", "failures", "runouts"),
        _effect(analysis, "retests", "runouts", "all"),
    )
    text = (
        "The same model is fitted three times: to the failures of first runs; to all first runs, with "
        "runouts and suspended tests as survivals; and to all runs, with each retested specimen carrying "
        "its damage over."
    )
    caption = (
        f"{analysis.measure_name.capitalize()} in {analysis.unit} at {spell(analysis.cycles)} cycles: the "
        "characteristic value, then the best estimates with their 90 % intervals beneath."
    )
    return ReportSection(
        title,
        [
            Prose(" ".join([text, *filter(None, effects)])),
            ReportTable(caption, ["Share failed", *_NAMES.values()], lines),
        ],
    )
