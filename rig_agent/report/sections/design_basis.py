"""The first page: the characteristic value, its warnings, and what was tested."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from fatigue_core.figures.style import percent
from fatigue_core.files.results import some, tally
from fatigue_core.summary.shapes import shape_text
from planner.goals import strength_text
from rig_agent.count import spell
from rig_agent.report import number_text
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    ContentBlock,
    Facts,
    Headline,
    Prose,
    ReportSection,
    Warnings,
)
from rig_agent.report.sections.qualification import verdict_blocks
from rig_agent.report.sections.related_series import borrowing_blocks
from rig_agent.report.sections.standard import summary_blocks
from rig_agent.report.translation import literal
from rig_agent.store import CampaignRecord

_BASIS = {
    "all": "every valid one",
    "runouts": "first runs only, without retests",
    "failures": "first-run failures only",
}
_MEANINGS = {
    "range": "σmax − σmin, twice the amplitude",
    "amplitude": "half the range",
    "maximum": "the peak of a cycle",
}


def _conditions(campaign: CampaignRecord) -> Iterator[tuple[str, str]]:
    records = campaign.results
    if areas := [record.section.area for record in records if record.section]:
        span = number_text.span([f"{area:.4g}" for area in (min(areas), max(areas))])
        measured = [record.section_measured for record in records if record.section]
        kind = "measured" if all(measured) else "partly nominal" if any(measured) else "nominal"
        yield "Cross-section", f"{span} mm² ({kind})"
    rigs = sorted({record.rig for record in records if record.rig})
    times = [
        ts
        for record in records
        if record.source == "machine"
        for ts in (record.started_ts, record.ended_ts)
        if ts
    ]
    if times:
        days = [f"{datetime.fromtimestamp(ts, UTC):%Y-%m-%d}" for ts in (min(times), max(times))]
        yield "Tested", f"{number_text.span(days)}, on {literal(', '.join(rigs))}"
    yield "Campaign", f"Finished. {campaign.finished}" if campaign.finished else "Not finished"


def _basis(analysis: Analysis) -> Facts:
    campaign, runs = analysis.request.campaign, analysis.runs
    levels = [run.stress_range for run in analysis.fitted.runs]
    tested = number_text.span([f"{analysis.shown(level):.6g}" for level in (min(levels), max(levels))])
    retests = len(runs) - len({run.specimen for run in runs})
    pairs = [
        ("Results", tally(runs) + (f"; {some(retests, 'retest')}" if retests else "")),
        ("In the fit", f"{some(len(analysis.fitted.runs), 'run')}: {_BASIS[analysis.use]}"),
        (analysis.measure.plural.capitalize(), f"{tested} {analysis.unit}"),
        (
            "Stress ratio",
            "not stated" if analysis.ratio is None else f"R = {number_text.ratio(analysis.ratio)}",
        ),
    ]
    if analysis.request.as_annex:
        return Facts(pairs)
    details = [(literal(name), literal(text)) for name, text in analysis.request.details]
    return Facts([*details, *pairs, *(_conditions(campaign) if campaign else ())])


def result_blocks(analysis: Analysis, also: Sequence[str] = ()) -> list[ContentBlock]:
    """Any verdict, the characteristic value, what it means, and its warnings, after those in `also`."""
    found, unit = analysis.estimate, analysis.unit
    label = strength_text((analysis.cycles, analysis.probability)).capitalize()
    blocks: list[ContentBlock]
    if isinstance(found, str):
        blocks = [Headline(label, "No design value", found)]
    else:
        interval = (
            f"90 % interval: {number_text.strength(analysis.shown(found.lower))} to "
            f"{number_text.strength(analysis.shown(found.upper))} {unit} "
            f"({number_text.change(100 * (found.lower / found.value - 1))}, "
            f"{number_text.change(100 * (found.upper / found.value - 1))})"
        )
        label = f"{label} (provisional: not for design)" if analysis.provisional else label
        bound = analysis.fitted.characteristic(analysis.cycles, analysis.probability, analysis.confidence)
        estimate, characteristic = (
            f"{analysis.symbol} = {number_text.strength(analysis.shown(one))} {unit}"
            for one in (found.value, bound)
        )
        confidence = percent(analysis.confidence)
        meaning = _MEANINGS[analysis.measure.name].replace("σ", analysis.letter)
        use = (
            "It is not yet fit for design, and includes no safety factor."
            if analysis.provisional
            else "It is the number to design from, and includes no safety factor."
        )
        blocks = [
            Headline(label, estimate, interval, characteristic, confidence),
            Prose(
                f"With {confidence} confidence, no more than {percent(analysis.probability)} of such "
                f"specimens fail within {spell(analysis.cycles)} cycles at the characteristic "
                f"{analysis.measure_name} ({meaning}). {use} The best estimate is as likely to be too high "
                "as too low."
            ),
            Prose(shape_text(analysis.fitted)),
        ]
    blocks = [*verdict_blocks(analysis), *blocks, *borrowing_blocks(analysis), *summary_blocks(analysis)]
    if warnings := [*also, *analysis.warnings]:
        blocks.append(Warnings(warnings))
    return blocks


def section(analysis: Analysis) -> ReportSection:
    return ReportSection("Design basis", [*result_blocks(analysis), _basis(analysis)])
