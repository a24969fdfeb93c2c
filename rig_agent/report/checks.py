"""The sections that try the result: other choices of runs, Basquin's line, and diagnostics."""

from collections.abc import Sequence

from fatigue_core.comparison import Difference, compare_with_basquin
from fatigue_core.figures import comparison_figure, goodness_figure
from fatigue_core.figures.style import percent
from fatigue_core.files.results import some
from fatigue_core.runs import Use, count
from rig_agent.count import spell
from rig_agent.report import wording
from rig_agent.report.analysis import WELD_SLOPE, Analysis
from rig_agent.report.document import Block, Bullets, Cell, Line, Picture, Prose, Section, Table
from rig_agent.report.findings import characteristic_cell, life_heading, probabilities, strength_cell

_NAMES: dict[Use, str] = {"failures": "Failures only", "runouts": "With runouts", "all": "With retests"}


def _cause(reason: str) -> str:
    """A refusal's first sentence. The rest is a cure for the command line, not for a report's reader."""
    return reason.split(". ")[0].rstrip(".") + "."


def _effect(analysis: Analysis, what: str, without: Use, including: Use) -> str:
    first, second = analysis.by_use[without], analysis.by_use[including]
    if first is second:
        return f"There are no {what}."
    before, after = (
        analysis.characteristic(fitted, analysis.cycles, analysis.probability) for fitted in (first, second)
    )
    if before is None or after is None:
        return ""
    shift = wording.change(100 * (after / before - 1))
    return f"Taking in the {what} changes the characteristic value by {shift}."


def side_by_side(analysis: Analysis) -> Section:
    title, fits = "Failures only, with runouts and with retests", analysis.by_use
    if not count(analysis.runs).failures:
        return Section(title, [Prose("There is nothing to compare until a specimen has failed.")])
    lines = [
        Line(
            [Cell("Runs in the fit")]
            + [Cell("0" if isinstance(fitted, str) else f"{len(fitted.runs):,}") for fitted in fits.values()]
        )
    ]
    for share in probabilities(analysis):
        cells = [strength_cell(analysis, fitted, analysis.cycles, share) for fitted in fits.values()]
        lines.append(Line([Cell(percent(share)), *cells]))
    point = analysis.cycles, analysis.probability
    bounds = [characteristic_cell(analysis, fitted, *point) for fitted in fits.values()]
    lines.insert(1, Line([Cell(f"Characteristic, {percent(analysis.probability)}"), *bounds]))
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
        f"Stress range in {analysis.unit} at {spell(analysis.cycles)} cycles: the characteristic value, "
        "then the best estimates with their 90 % intervals beneath."
    )
    return Section(
        title,
        [
            Prose(" ".join([text, *filter(None, effects)])),
            Table(caption, ["Share failed", *_NAMES.values()], lines),
        ],
    )


def _differences(
    analysis: Analysis, caption: str, first: str, rows: Sequence[tuple[Cell, Difference]]
) -> Table:
    lines = [
        Line(
            [
                label,
                Cell(
                    wording.strength(row.stress_range),
                    marked=(row.cycles, row.probability) == (analysis.cycles, analysis.probability),
                ),
                Cell(wording.strength(row.basquin)),
                Cell(wording.difference(row.absolute, row.stress_range)),
                Cell(wording.change(row.percent)),
            ]
        )
        for label, row in rows
    ]
    return Table(caption, [first, "Best estimate", "Basquin", "Difference", "Of Basquin"], lines)


def basquin(analysis: Analysis) -> Section:
    title, line, unit = "Comparison with Basquin's line", analysis.basquin, analysis.unit
    blocks: list[Block]
    if isinstance(line, str):
        blocks = [Prose(f"There is no comparison. {_cause(line)}")]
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
                f"Stress range in {unit} at {spell(analysis.cycles)} cycles.",
                "Share failed",
                [(Cell(percent(row.probability)), row) for row in by_share],
            ),
            _differences(
                analysis,
                f"Stress range in {unit} at which {percent(analysis.probability)} have failed.",
                "Cycles",
                [(life_heading(analysis, row.cycles), row) for row in by_life],
            ),
        ]
        blocks = [
            Prose(" ".join([text, *map(_cause, line.warnings)])),
            Picture(
                comparison_figure(analysis.fitted, line, analysis.runs, unit),
                "The best estimates of this report's fit, and Basquin's line.",
            ),
            *(table for table in tables if table.lines),
        ]
    if not isinstance(fixed := analysis.fixed_slope, str):
        blocks.append(
            Prose(
                f"For welded steel the slope is often fixed at m = {WELD_SLOPE:g}. The characteristic "
                "strength at 2,000,000 cycles is then "
                f"{wording.strength(fixed.parameters['characteristic_strength'])} {unit}: the mean of log C "
                f"less k = {fixed.parameters['k']:.3f} deviations, for 95 % survival at 75 % confidence. It "
                "suits only results with about that slope. No compliance with a standard is claimed."
            )
        )
    return Section(title, blocks)


def diagnostics(analysis: Analysis) -> Section:
    goodness, warnings = analysis.goodness, analysis.warnings
    blocks: list[Block] = [
        Prose(
            "The fit is checked for too few failures, an unsettled slope, outliers, a poor fit, retests that "
            "contradict the damage rule, and extrapolation, as far as the number of results allows. "
            + (
                f"The first section gives {some(len(warnings), 'warning')}."
                if warnings
                else "None was found."
            )
        )
    ]
    if isinstance(goodness, str):
        return Section("Diagnostics", [*blocks, Bullets([_cause(goodness)])])
    caption = (
        "Each failure's place in the fitted scatter against its rank. Where the model holds, the points "
        "follow the line. Specimens that did not fail shift the ranks, and are never counted as failures."
    )
    blocks.append(Picture(goodness_figure(goodness), caption))
    lines = [
        Line(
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
        blocks.append(Table(caption, ["Test", "Statistic", "Critical value", "p-value", "Model"], lines))
    else:
        blocks.append(Prose("The Kolmogorov-Smirnov and chi-square tests were not made."))
    return Section("Diagnostics", blocks)
