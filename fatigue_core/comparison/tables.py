"""A comparison as tables of text, which the terminal, the page and the report all show."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fatigue_core.comparison.result import SeriesComparison
from fatigue_core.comparison.series import ratio_name
from fatigue_core.comparison.shapes import ShapeRatio
from fatigue_core.fitted import Interval

Naming = Callable[[str], str]

MISSING = "–"


@dataclass(frozen=True)
class TextCell:
    """`detail` is an interval or a remark, for small print."""

    text: str
    detail: str = ""


@dataclass(frozen=True)
class TextTable:
    """`words` are the columns of text; the others hold numbers. `note` says how to read them."""

    title: str
    note: str
    headings: tuple[str, ...]
    rows: Sequence[Sequence[TextCell]]
    words: tuple[int, ...]


def _number(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("inf", "∞").replace("-", "−")


def _cell(found: Interval | None, decimals: int, factor: float = 1.0) -> TextCell:
    if found is None:
        return TextCell(MISSING)
    value, lower, upper = (_number(factor * one, decimals) for one in (found.value, found.lower, found.upper))
    return TextCell(value, f"{lower} to {upper}")


def _level_cell(found: Interval, factor: float) -> TextCell:
    """To four digits."""
    return _cell(found, max(3 - math.floor(math.log10(factor * found.value)), 0), factor)


def _chance(probability: float) -> str:
    if not 0.01 <= probability <= 0.99:
        return "< 1 %" if probability < 0.5 else "> 99 %"
    return f"{100 * probability:.0f} %"


def strength_table(comparison: SeriesComparison, name: Naming = str) -> TextTable:
    """`name` marks or escapes the name of a series, here and in the other tables."""
    measure, rows = comparison.measure, []
    ratios = {(ratio.series, ratio.cycles): ratio for ratio in comparison.ratios}
    for life in comparison.lives:
        for series in comparison.series:
            strength = _level_cell(comparison.strength(series, life), measure.factor)
            row = [TextCell(f"{life:,.0f}"), TextCell(name(series.name)), strength]
            if ratio := ratios.get((series.name, life)):
                remarks = ["by extrapolation"] * ratio.extrapolated + ["on few failures"] * ratio.provisional
                row += [
                    _cell(Interval(ratio.value, ratio.lower, ratio.upper), 3),
                    TextCell(_chance(ratio.probability_stronger)),
                    TextCell(ratio.verdict, ", ".join(remarks)),
                ]
            else:
                row += [TextCell(MISSING), TextCell(MISSING), TextCell("reference")]
            rows.append(row)
    return TextTable(
        "Strength",
        f"The {comparison.strength_name} of each series, and its ratio to that of the reference, with 90 % "
        "intervals. These are best estimates, and no values to design from.",
        ("Cycles", "Series", measure.heading, "Ratio", "Chance stronger", "Finding"),
        rows,
        (1, 5),
    )


def _span(lives: tuple[float, float]) -> str:
    return " to ".join(f"{float(f'{life:.2g}'):,.0f}" for life in lives)


def _shape_row(shape: ShapeRatio, name: Naming) -> list[TextCell]:
    label, decimals = ("slope m", 1) if shape.quantity == "slope" else ("scatter s", 3)
    own, other = _span(shape.series_lives), _span(shape.reference_lives)
    return [
        TextCell(name(shape.series)),
        TextCell(label),
        _cell(shape.series_value, decimals),
        _cell(shape.reference_value, decimals),
        _cell(shape.ratio, 2),
        TextCell(shape.verdict),
        TextCell(own, "" if own == other else f"reference: {other}"),
    ]


def shape_table(comparison: SeriesComparison, name: Naming = str) -> TextTable:
    pairs = zip(comparison.slopes, comparison.scatters, strict=True)
    return TextTable(
        "Slope and scatter",
        "The slope of the median curve and the standard deviation of log N, with 90 % intervals. Both are "
        "measured over the lives at which the failures lie.",
        ("Series", "Quantity", "Value", "Reference", "Ratio", "Finding", "Cycles"),
        [_shape_row(shape, name) for pair in pairs for shape in pair],
        (0, 1, 5),
    )


def sensitivity_table(comparison: SeriesComparison) -> TextTable | None:
    rows = [
        [
            TextCell(f"{one.cycles:,.0f}", "extrapolated" * one.extrapolated),
            TextCell(one.between, "the usual M" * one.is_usual),
            _cell(one.sensitivity, 2),
        ]
        for one in comparison.sensitivities
    ]
    note = (
        "The mean-stress sensitivity M is the amplitude that is lost for each unit of mean stress, with its "
        "90 % interval."
    )
    return TextTable("Mean stress", note, ("Cycles", "Stress ratios", "M"), rows, (1,)) if rows else None


def series_table(comparison: SeriesComparison, name: Naming = str) -> TextTable:
    rows = []
    for series in comparison.series:
        counts = series.fitted.counts
        levels = [comparison.measure.from_range(run.stress_range) for run in series.fitted.runs]
        ratio = "not stated" if series.stress_ratio is None else ratio_name(series.stress_ratio)
        rows.append(
            [
                TextCell(name(series.name)),
                TextCell(ratio, f"{series.load} load" if series.load else ""),
                *(TextCell(f"{number:,}") for number in (counts.specimens, counts.failures, counts.runouts)),
                TextCell(" to ".join(dict.fromkeys(f"{level:.4g}" for level in (min(levels), max(levels))))),
            ]
        )
    headings = ("Series", "Stress ratio", "Specimens", "Failures", "Runouts", comparison.measure.heading)
    return TextTable("The series", "The first series is the reference.", headings, rows, (0, 1))


def comparison_tables(comparison: SeriesComparison) -> list[TextTable]:
    tables = (strength_table, shape_table, sensitivity_table, series_table)
    return [table for make in tables if (table := make(comparison))]
