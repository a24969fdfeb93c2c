"""The first sections of a report: the characteristic value, the curves and their quantiles."""

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from fatigue_core.families import FAMILIES
from fatigue_core.figures import sn_figure
from fatigue_core.figures.style import percent
from fatigue_core.files.results import some, tally
from fatigue_core.fitted import Interval
from fatigue_core.posterior import Posterior
from fatigue_core.posterior.fit import CEILING
from fatigue_core.runs import count
from fatigue_core.shapes import shape_text, weight_text
from planner.goals import strength_text
from rig_agent.count import spell
from rig_agent.report import wording
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Block,
    Cell,
    Facts,
    Headline,
    Line,
    Picture,
    Prose,
    Section,
    Table,
    Warnings,
)
from rig_agent.store import CampaignRecord

PROBABILITIES = (0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975)
_CHARACTERISTIC_PROBABILITIES = (0.025, 0.05, 0.1, 0.5)
_MOST_LEVELS = 8
_BASIS = {
    "all": "every valid one",
    "runouts": "first runs only, without retests",
    "failures": "first-run failures only",
}


def _conditions(campaign: CampaignRecord) -> Iterator[tuple[str, str]]:
    records = campaign.results
    tested = {record.specimen for record in records}
    areas = {one.area or campaign.plan.section_area for one in campaign.specimens if one.name in tested}
    if sections := [area for area in areas if area]:
        yield (
            "Cross-section",
            wording.span([f"{area:.4g}" for area in (min(sections), max(sections))]) + " mm²",
        )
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
        yield "Tested", f"{wording.span(days)}, on {', '.join(rigs)}"
    yield "Campaign", f"Finished. {campaign.finished}" if campaign.finished else "Not finished"


def _basis(analysis: Analysis) -> Facts:
    campaign, runs = analysis.request.campaign, analysis.runs
    levels = [run.stress_range for run in analysis.fitted.runs]
    tested = wording.span([f"{level:.6g}" for level in (min(levels), max(levels))])
    retests = len(runs) - len({run.specimen for run in runs})
    pairs = [
        ("Results", tally(runs) + (f"; {some(retests, 'retest')}" if retests else "")),
        ("In the fit", f"{some(len(analysis.fitted.runs), 'run')}: {_BASIS[analysis.use]}"),
        ("Stress ranges", f"{tested} {analysis.unit}"),
        ("Stress ratio", "not stated" if analysis.ratio is None else f"R = {wording.ratio(analysis.ratio)}"),
    ]
    return Facts([*analysis.request.details, *pairs, *(_conditions(campaign) if campaign else ())])


def design_basis(analysis: Analysis) -> Section:
    found, unit = analysis.estimate, analysis.unit
    label = strength_text((analysis.cycles, analysis.probability)).capitalize()
    blocks: list[Block]
    if isinstance(found, str):
        blocks = [Headline(label, "No design value", found)]
    else:
        interval = (
            f"90 % interval: {wording.strength(found.lower)} to {wording.strength(found.upper)} {unit} "
            f"({wording.change(100 * (found.lower / found.value - 1))}, "
            f"{wording.change(100 * (found.upper / found.value - 1))})"
        )
        label += " (provisional: not for design)" if analysis.provisional else ""
        bound = analysis.fitted.characteristic(analysis.cycles, analysis.probability, analysis.confidence)
        estimate, characteristic = (f"Δσ = {wording.strength(one)} {unit}" for one in (found.value, bound))
        confidence = percent(analysis.confidence)
        use = "It is not yet fit for design" if analysis.provisional else "It is the number to design from"
        blocks = [
            Headline(label, estimate, interval, characteristic, confidence),
            Prose(
                f"With {confidence} confidence, no more than {percent(analysis.probability)} of such "
                f"specimens fail within {spell(analysis.cycles)} cycles at the characteristic stress range "
                f"(σmax − σmin, twice the amplitude). {use}, and includes no safety factor. The best "
                "estimate is as likely to be too high as too low."
            ),
            Prose(shape_text(analysis.fitted)),
        ]
    if warnings := analysis.warnings:
        blocks.append(Warnings(warnings))
    return Section("Design basis", [*blocks, _basis(analysis)])


def field(analysis: Analysis) -> Section:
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
    figure = sn_figure(fitted, analysis.runs, analysis.unit, mark=mark, confidence=analysis.confidence)
    return Section("S-N field", [Picture(figure, caption)])


def characteristic_cell(analysis: Analysis, fitted: Posterior | str, life: float, share: float) -> Cell:
    bound = analysis.characteristic(fitted, life, share)
    is_headline = fitted is analysis.fitted and (life, share) == (analysis.cycles, analysis.probability)
    return Cell(wording.MISSING) if bound is None else Cell(wording.strength(bound), marked=is_headline)


def characteristic_values(analysis: Analysis) -> Section:
    title, fitted = "Characteristic values", analysis.fitted
    if not fitted.counts.failures:
        return Section(title, [Prose("There are none to give until a specimen has failed.")])
    shares = sorted({*_CHARACTERISTIC_PROBABILITIES, analysis.probability})
    lines = [
        Line(
            [life_heading(analysis, life), *(characteristic_cell(analysis, fitted, life, p) for p in shares)]
        )
        for life in analysis.lives
    ]
    caption = (
        f"Stress range in {analysis.unit} at which, with {percent(analysis.confidence)} confidence, no more "
        "than a given share of specimens has failed."
    )
    return Section(title, [Table(caption, ["Cycles", *map(percent, shares)], lines)])


def curve_shapes(analysis: Analysis) -> Section:
    title, fitted = "Curve shapes", analysis.fitted
    if len(fitted.families) < 2 or isinstance(analysis.estimate, str):
        why = shape_text(fitted) if fitted.counts.failures else "No shape shows until a specimen has failed."
        return Section(title, [Prose(why)])
    point = analysis.cycles, analysis.probability

    def line(name: str, weight: str, one: Posterior) -> Line:
        strengths = characteristic_cell(analysis, one, *point), strength_cell(analysis, one, *point)
        return Line([Cell(name[0].upper() + name[1:]), Cell(weight), *strengths])

    lines = [
        line(FAMILIES[family.name].title, weight_text(family.weight), fitted.only(family.name))
        for family in fitted.families
    ]
    text = (
        "No one shape of S-N curve suits every material, so several are fitted and averaged. Each counts by "
        "its weight, which grows with how well it predicts the results. Where the shapes disagree and the "
        "results cannot choose, the interval of the average widens to take them in."
    )
    caption = (
        f"{strength_text(point).capitalize()}, in {analysis.unit}, by each shape alone. Under a best "
        "estimate stands its 90 % interval."
    )
    headings = ["Shape", "Weight", "Characteristic", "Best estimate"]
    return Section(title, [Prose(text), Table(caption, headings, [*lines, line("Average", "", fitted)])])


def probabilities(analysis: Analysis) -> list[float]:
    return sorted({*PROBABILITIES, analysis.probability})


def life_heading(analysis: Analysis, life: float) -> Cell:
    beyond = any(notice.code == "extrapolation" for notice in analysis.fitted.warnings_at(life))
    return Cell(spell(life), "extrapolated" if beyond else "")


def strength_cell(analysis: Analysis, fitted: Posterior | str, life: float, share: float) -> Cell:
    """A strength over its interval. A bound that the results leave open is infinite."""
    found = None if isinstance(fitted, str) or not fitted.counts.failures else fitted.curve([life], share)[0]
    if found is None:
        return Cell(wording.MISSING)
    highest = max(run.stress_range for run in analysis.fitted.runs)
    upper = "∞" if found.upper > CEILING / 2 * highest else wording.strength(found.upper)
    is_headline = fitted is analysis.fitted and (life, share) == (analysis.cycles, analysis.probability)
    return Cell(wording.strength(found.value), f"{wording.strength(found.lower)} – {upper}", is_headline)


def _life_cell(found: Interval) -> Cell:
    bounds = f"{wording.life(found.lower)} – {wording.life(found.upper)}"
    return Cell(wording.life(found.value), "" if bounds == "∞ – ∞" else bounds)


def quantiles(analysis: Analysis) -> Section:
    fitted, shares = analysis.fitted, probabilities(analysis)
    if not fitted.counts.failures:
        return Section("Quantiles", [Prose("There are none to give until a specimen has failed.")])
    headings = [percent(share) for share in shares]
    strengths = [
        Line(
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
        levels = sorted({float(f"{level:.3g}") for level in spread}, reverse=True)
    lives = [
        Line([Cell(f"{level:.6g}"), *(_life_cell(fitted.life(level, share)) for share in shares)])
        for level in levels
    ]
    return Section(
        "Quantiles",
        [
            Table(
                f"Best estimate of the stress range in {analysis.unit} at which a given share of specimens "
                "has failed, with its 90 % interval beneath.",
                ["Cycles", *headings],
                strengths,
            ),
            Table(
                "Cycles by which a given share has failed, across the tested levels, with the 90 % interval "
                "beneath. k: thousand; M: million; G: billion; ∞: more than 10¹², or never.",
                [f"Δσ ({analysis.unit})", *headings],
                lives,
            ),
        ],
    )
