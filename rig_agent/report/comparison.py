"""The report on a comparison of series."""

import hashlib
import platform
import re
import shlex
from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from os import PathLike

from fatigue_core.comparison import ComparedSeries, SeriesComparison
from fatigue_core.comparison.tables import (
    TextTable,
    sensitivity_table,
    series_table,
    shape_table,
    strength_table,
)
from fatigue_core.families import FAMILIES
from fatigue_core.figures.series import series_figure, series_haigh_figure
from fatigue_core.files import results_csv
from fatigue_core.files.numbers import plain_number
from fatigue_core.files.saving import save
from fatigue_core.summary.shapes import weight_text
from rig_agent.count import spell
from rig_agent.languages import Language
from rig_agent.report.document import (
    Cell,
    ContentBlock,
    Document,
    Facts,
    Headline,
    Picture,
    Prose,
    ReportSection,
    ReportTable,
    TableRow,
    Verbatim,
    Warnings,
)
from rig_agent.report.formats import render
from rig_agent.report.translate_document import translate_document
from rig_agent.report.translation import Translator, literal
from rig_agent.report.write import check_report_path

_METHOD = (
    "Each series is fitted alone, as an average over curve shapes. The ratio is taken between "
    "every pair of strengths that the two fits allow. Its interval holds the true ratio with a "
    "probability of 90 %.",
    "A difference counts as shown when that interval leaves out 1. Where it is not shown, the series may "
    "still differ by as much as the interval says. Each finding stands alone: between like series, up to "
    "about one finding in ten shows a difference by chance.",
    "The intervals allow for the scatter between these specimens. They do not allow for differences between "
    "batches, machines or laboratories.",
)


def write_comparison_report(
    comparison: SeriesComparison,
    output: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    language: Language = "en",
    title: str | None = None,
    details: Sequence[tuple[str, str]] = (),
    arguments: Sequence[str] = (),
) -> Document:
    """Write the report of `woehler compare` on what `compare_series` found.

    - `output`: a name that ends in .html or .pdf, or several. `language`: "en" or "de".
    - `title`, `details`: text for the first page, as in `details=[("Order", "4711")]`.
    - `arguments`: the files and flags that chose the series, for the command that repeats the report.
    """
    names = [output] if isinstance(output, str | PathLike) else output
    formats = {name: check_report_path(name) for name in names}
    document = compose_comparison(comparison, language, title, details, arguments)
    for name, file_format in formats.items():
        save(name, render(document, file_format))
    return document


def compose_comparison(
    comparison: SeriesComparison,
    language: Language = "en",
    title: str | None = None,
    details: Sequence[tuple[str, str]] = (),
    arguments: Sequence[str] = (),
) -> Document:
    caption = (
        "Above: the runs and the curve of each series. Below: the ratio of each strength to that of the "
        "reference, with bars at the lives that are compared."
    )
    figure = series_figure(comparison)
    if language != "en":  # an English figure is drawn as it is
        for text in figure.legends[0].get_texts()[: len(comparison.series)]:
            text.set_text(literal(text.get_text()))
    sections = [
        _result(comparison, details),
        ReportSection("S-N curves", [Picture(figure, caption)]),
        _table_section(shape_table(comparison, literal)),
        *_mean_stress(comparison),
        _table_section(series_table(comparison, literal)),
        ReportSection("Method", [*map(Prose, _METHOD), Facts(list(map(_weights, comparison.series)))]),
        ReportSection("Runs", [_run_table(comparison, series) for series in comparison.series]),
        _reproduction(comparison, language, arguments),
    ]
    heading = literal(title) if title else "Comparison of series"
    subtitle = f"Fatigue test report, {date.today().isoformat()}"
    measure = comparison.measure
    document = Document(heading, subtitle, sections)
    return translate_document(document, Translator(language, [measure.unit, measure.symbol]))


def _with_literal_names(comparison: SeriesComparison, text: str) -> str:
    """The library's sentences quote the names of series, which must not be translated."""
    names = sorted((series.name for series in comparison.series), key=len, reverse=True)
    quoted = "|".join([*map(re.escape, names), "[^“”]*"])
    return re.sub(f"“({quoted})”", lambda match: f"“{literal(match[1])}”", text)


def _table(table: TextTable) -> ReportTable:
    rows = [TableRow([Cell(cell.text, cell.detail) for cell in row]) for row in table.rows]
    return ReportTable(table.note, table.headings, rows, table.words)


def _table_section(table: TextTable) -> ReportSection:
    return ReportSection(table.title, [_table(table)])


def _result(comparison: SeriesComparison, details: Sequence[tuple[str, str]]) -> ReportSection:
    blocks: list[ContentBlock] = []
    if len(comparison.series) == 2:
        ratio = comparison.ratios[0]
        label = (
            f"Ratio of “{literal(ratio.series)}” to “{literal(ratio.reference)}”: "
            f"{comparison.subject(ratio.cycles)}"
        )
        interval = f"90 % interval: {ratio.lower:.3f} to {ratio.upper:.3f}; {ratio.verdict}"
        blocks.append(Headline(label, f"{ratio.value:.3f}", interval))
    blocks += [
        Prose(_with_literal_names(comparison, comparison.sentence_at(life))) for life in comparison.lives
    ]
    blocks.append(_table(strength_table(comparison, literal)))
    if warnings := [notice.message.without_options() for notice in comparison.warnings]:
        blocks.append(Warnings([_with_literal_names(comparison, text) for text in warnings]))
    if details:
        blocks.append(Facts([(literal(name), literal(text)) for name, text in details]))
    return ReportSection("Result", blocks)


def _mean_stress(comparison: SeriesComparison) -> list[ReportSection]:
    if not comparison.haigh:
        return []
    table = sensitivity_table(comparison)
    caption = "The amplitude against the mean stress. "
    caption += "Only the stress ratios of the points were tested; the lines join them."
    picture = Picture(series_haigh_figure(comparison), caption)
    return [ReportSection("Mean stress", [_table(table), picture] if table else [picture])]


def _weights(series: ComparedSeries) -> tuple[str, str]:
    shares = (f"{FAMILIES[one.name].title} ({weight_text(one.weight)})" for one in series.fitted.families)
    return literal(series.name), f"Curve shapes: {', '.join(shares)}"


def _run_table(comparison: SeriesComparison, series: ComparedSeries) -> ReportTable:
    in_fit, seen, rows = {id(run) for run in series.fitted.runs}, set(), []
    for run in series.results:
        notes = ["retest"] * (run.specimen in seen) + ["not in the fit"] * (id(run) not in in_fit)
        seen.add(run.specimen)
        level = f"{comparison.measure.from_range(run.stress_range):.6g}"
        cells = (
            literal(run.specimen),
            level,
            spell(run.cycles),
            run.outcome + f" ({', '.join(notes)})" * bool(notes),
        )
        rows.append(TableRow(list(map(Cell, cells))))
    headings = ("Specimen", comparison.measure.heading, "Cycles", "Outcome")
    return ReportTable(f"Series “{literal(series.name)}”.", headings, rows, (0, 3))


def _reproduction(
    comparison: SeriesComparison, language: Language, arguments: Sequence[str]
) -> ReportSection:
    fitted = comparison.series[0].fitted
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    pairs = [
        (
            literal(series.name),
            "SHA-256 of the runs: "
            + literal(hashlib.sha256(results_csv(series.results, series.results.unit).encode()).hexdigest()),
        )
        for series in comparison.series
    ]
    versions = f"woehler {version('woehler')}; Python {platform.python_version()}, {libraries}"
    blocks: list[ContentBlock] = [
        Facts([*pairs, ("Seed", literal(fitted.seed)), ("Version", literal(versions))])
    ]
    if arguments:
        words = ["woehler", "compare", *arguments]
        words += [word for life in comparison.lives for word in ("--at", plain_number(life))]
        words += ["--probability", repr(comparison.probability), "--measure", comparison.measure.name]
        words += ["--families", ",".join(fitted.family_names), "--seed", str(fitted.seed)]
        words += ["--language", language, "-o", "comparison.pdf"]
        blocks += [
            Prose("With the same results and versions, this command gives the same numbers:"),
            Verbatim(literal(shlex.join(words))),
        ]
    return ReportSection("Reproduction", blocks)
