"""The table of every run, with its rig, times and corrections."""

from collections.abc import Sequence

from fatigue_core.goodness import Goodness, Point
from fatigue_core.runs import Run, histories, stress_ratios
from fatigue_core.summary.survivors import earlier_cycles
from rig_agent.count import spell
from rig_agent.report import number_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Cell,
    ReportSection,
    ReportTable,
    TableRow,
)
from rig_agent.report.run_remarks import corrections, date_and_time, irregularities
from rig_agent.report.translation import literal
from rig_agent.store import RunRecord

_SOURCES = {"machine": "machine", "manual": "entered", "import": "imported"}

_UNFINISHED = {"open": "under way", "doubtful": "doubtful"}


def _percentile(point: Point | None, outlier: bool) -> Cell:
    if point is None:
        return Cell(number_text.MISSING)
    text = f"{'' if point.failed else '> '}{100 * point.percentile:.1f} %"
    return Cell(text, "outlier" if outlier else "", outlier)


def _earlier_cycles_text(cycles: float) -> str:
    return f"+ {number_text.life(round(min(cycles, 1e12)))} earlier"


def _remarks(analysis: Analysis, record: RunRecord) -> list[str]:
    if analysis.request.as_annex:
        return []
    # The agent's question is for the operator, who reads it on the page, in English.
    question = record.doubt if record.under_way and analysis.request.language == "en" else None
    remarks = [question, *irregularities(record), literal(record.note), *corrections(record)]
    return [remark for remark in remarks if remark]


def _entries(analysis: Analysis) -> Sequence[tuple[Run | None, RunRecord | None]]:
    campaign = analysis.request.campaign
    if campaign is None:
        return [(run, None) for run in analysis.request.results]
    finished = dict(zip((record.id for record in campaign.results), campaign.runs, strict=True))
    return [(finished.get(record.id), record) for record in campaign.records]


def section(analysis: Analysis) -> ReportSection:
    in_fit = {id(run) for run in analysis.fitted.runs}
    last = {run.specimen: run for run in analysis.fitted.runs}
    goodness = analysis.goodness
    points = {point.specimen: point for point in goodness.points} if isinstance(goodness, Goodness) else {}
    several_ratios = len(stress_ratios(analysis.request.results)) > 1
    carried = {
        id(history[end]): _earlier_cycles_text(earlier_cycles(analysis.fitted, history[: end + 1]) or 0.0)
        for history in histories(analysis.runs).values()
        for end in range(1, len(history))
    }
    seen: set[str] = set()
    lines = []
    for number, (run, record) in enumerate(_entries(analysis), 1):
        shown = record or run
        assert shown is not None
        notes = ["retest"] * (shown.specimen in seen) + ["not in the fit"] * (id(run) not in in_fit)
        seen.add(shown.specimen)
        ratio = (
            f"R = {number_text.ratio(shown.stress_ratio)}"
            if several_ratios and shown.stress_ratio is not None
            else ""
        )
        cells = [
            Cell(str(record.id if record else number)),
            Cell(literal(shown.specimen)),
            Cell(f"{analysis.shown(shown.stress_range):.8g}", ratio),
            Cell(
                spell(shown.cycles), "uncertain" if record and record.uncertain else carried.get(id(run), "")
            ),
            Cell(shown.outcome or _UNFINISHED[record.status if record else "open"], ", ".join(notes)),
            _percentile(
                points.get(shown.specimen) if run and last.get(run.specimen) is run else None,
                shown.specimen in analysis.outliers,
            ),
        ]
        if record:
            source = _SOURCES[record.source]
            frequency = (
                f"{record.frequency:.4g} Hz" if record.frequency and not analysis.request.as_annex else ""
            )
            cells.append(
                Cell(literal(record.rig), frequency if source == "machine" else source)
                if record.rig
                else Cell(source)
            )
            cells += [
                Cell(number_text.MISSING) if ts is None else Cell(*date_and_time(ts))
                for ts in (record.started_ts, record.ended_ts)
            ]
        lines.append(TableRow(cells, _remarks(analysis, record) if record else ()))
    headings = ["Run", "Specimen", f"{analysis.symbol} ({analysis.unit})", "Cycles", "Outcome", "Percentile"]
    caption = (
        "Every run, with the cycles of its own level. The percentile is the share of specimens expected to "
        "have failed by the end of that specimen's whole history."
    )
    if carried:
        caption += " Under a retest's cycles stands what its earlier runs are worth at its level."
    if analysis.request.campaign:
        headings += ["Rig", "Started", "Ended"]
        caption += " Times are UTC. A gap in the numbers is another campaign's run, or one withdrawn."
    return ReportSection("Runs", [ReportTable(caption, headings, lines, words=(0, 1, 4, 6, 7, 8))])
