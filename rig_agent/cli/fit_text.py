"""The text that `woehler fit` prints."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fatigue_core.families import FAMILIES
from fatigue_core.family_names import FIELD
from fatigue_core.fitted import FittedModel
from fatigue_core.fitting import method_title, model_title
from fatigue_core.measures import Measure
from fatigue_core.posterior import Posterior
from fatigue_core.summary.borrowing import borrowing_text
from fatigue_core.summary.fit import FitSummary
from fatigue_core.summary.quantiles import Quantile, is_provisional
from fatigue_core.summary.shapes import shape_text, short_name
from rig_agent.cli.printing import (
    cycles_text,
    interval_text,
    percent_text,
    print_paragraph,
    print_table,
    stress_text,
)
from rig_agent.cli.standard_text import print_standard

# "Endurance limit" would read as a strength to design with, and e^C can lie far below every result.
PARAMETER_NAMES = {"endurance_limit": "asymptote"}
_PLURALS = {"range": "ranges", "amplitude": "amplitudes", "maximum": "maxima"}


def _model_name(fitted: FittedModel) -> str:
    if not isinstance(fitted, Posterior):
        return model_title(fitted.model)
    if len(fitted.families) > 1:
        return f"Average of {len(fitted.families)} curve shapes"
    title = FAMILIES[fitted.families[0].name].title
    return title[0].upper() + title[1:]


def heading(fitted: FittedModel) -> str:
    counts = fitted.counts
    text = f"{_model_name(fitted)}, {method_title(fitted.method)}"
    if (times := getattr(fitted, "length_ratio", 1.0)) != 1:
        text += f", for a piece {times:g} times as long as the specimens"
    if not counts.specimens:
        return text
    parts = {
        "specimen": counts.specimens,
        "failure": counts.failures,
        "runout": counts.runouts,
        "retest": counts.retests,
    }
    return f"{text}: " + ", ".join(
        f"{number} {noun}{'s' * (number != 1)}" for noun, number in parts.items() if number
    )


def print_fit(summary: FitSummary) -> None:
    document = summary.to_dict()
    print_paragraph(heading(summary.fitted))
    if isinstance(summary.fitted, Posterior):
        _characteristic(summary)
    _strengths(summary, summary.quantiles, "Strengths")
    if isinstance(summary.fitted, Posterior):
        if summary.fitted.related:
            print_paragraph(borrowing_text(summary.fitted).replace(" %", "\xa0%"), gap=True)
        if summary.without_related:
            _strengths(summary, summary.without_related, "Without the related series")
        print_paragraph(shape_text(summary.fitted).replace(" %", "\xa0%"), gap=True)
    if not isinstance(summary.fitted, Posterior) or FIELD in summary.fitted.family_names:
        _parameters(document, summary.measure)
    unit, measure = f" ({summary.unit})" if summary.unit else "", summary.measure
    if rows := document.get("comparison"):
        print_table(
            f"Beside Basquin's line, as {measure.plural}",
            (
                "Cycles",
                "Failed",
                short_name(summary.fitted) + unit,
                f"Basquin{unit}",
                "Difference",
                "In per cent",
            ),
            [
                (
                    cycles_text(row["cycles"]),
                    percent_text(row["probability"]),
                    *(stress_text(measure.from_range(row[name])) for name in ("stress_range", "basquin")),
                    f"{measure.from_range(row['absolute']):+.3g}",
                    f"{row['percent']:+.1f} %",
                )
                for row in rows
            ],
        )
    for key, title, name in (
        ("runouts", "Unbroken runs", "expected_life"),
        ("retests", "Retests", "equivalent_cycles"),
    ):
        if rows := document.get(key):
            columns = (
                "Specimen",
                f"{measure.name.capitalize()}{unit}",
                "Cycles",
                name.replace("_", " ").capitalize(),
            )
            print_table(
                title,
                columns,
                [(*_run(row, measure), cycles_text(row[name], never="unlimited")) for row in rows],
            )
    if summary.goodness:
        _goodness(document["goodness"], summary.goodness.verdict, measure, unit)
    if summary.standard:
        print_standard(summary.standard, measure)
    for warning in summary.warnings:
        print_paragraph(f"Warning: {warning}", gap=True)


def _run(row: Mapping[str, Any], measure: Measure) -> tuple[str, str, str]:
    return row["specimen"], f"{measure.from_range(row['stress_range']):.6g}", cycles_text(row["cycles"])


def _level_text(measure: Measure) -> Callable[[float], str]:
    return lambda stress_range: stress_text(measure.from_range(stress_range))


def _characteristic(summary: FitSummary) -> None:
    """Of the lowest probability, at the first life."""
    row = min(summary.quantiles, key=lambda row: row.probability)
    if row.characteristic is None:
        print_paragraph("There is no characteristic value until a specimen has failed.", gap=True)
        return
    shown = _level_text(summary.measure)
    unit = f"\xa0{summary.unit}" * bool(summary.unit) + f"\xa0{summary.measure.name}"
    caution = " (provisional: not for design)" * is_provisional(summary.fitted, row.strength.value)
    print_paragraph(
        f"Characteristic value{caution}: {shown(row.characteristic)}{unit}, for "
        f"{percent_text(row.probability)} failed at {cycles_text(row.cycles)} cycles, with "
        f"{percent_text(summary.confidence)} confidence. "
        f"Best\xa0estimate:\xa0{shown(row.strength.value)}{unit}.",
        gap=True,
    )


def _strengths(summary: FitSummary, quantiles: Sequence[Quantile], title: str) -> None:
    bounded = any(quantile.characteristic for quantile in quantiles)
    measure, shown = summary.measure, _level_text(summary.measure)
    estimate = "Best estimate" if isinstance(summary.fitted, Posterior) else measure.label.capitalize()
    rows = []
    for quantile in quantiles:
        strength, constant = quantile.strength, quantile.constant
        row = {"Curve": str(constant)} if constant else {}
        row |= {"Cycles": cycles_text(quantile.cycles), "Failed": percent_text(quantile.probability)}
        if bounded:
            bound = quantile.characteristic
            row["Characteristic"] = "" if bound is None else shown(bound)
        row[estimate] = shown(strength.value)
        if any(other.strength.lower is not None for other in quantiles):
            row["90 % interval"] = interval_text(strength.lower, strength.upper, shown)
        if constant:
            if measure.name == "range":
                row["Amplitude"] = stress_text(strength.value / 2)
            row["Mean"] = stress_text(sum(constant.extremes(strength.value)) / 2)
        rows.append(row)
    title += f" ({summary.unit})" * bool(summary.unit)
    bounds = f". Characteristic: the lower bound with {percent_text(summary.confidence)} confidence"
    print_table(
        f"{title}, as {_PLURALS[measure.name]}{bounds * bounded}",
        list(rows[0]),
        [list(row.values()) for row in rows],
    )


def _parameters(document: Mapping[str, Any], measure: Measure) -> None:
    covariance = document.get("covariance", {})
    groups: dict[str, list[str]] = {}
    for name, value in document["parameters"].items():
        symbol, _, label = name.partition("[")
        symbol = PARAMETER_NAMES.get(symbol, symbol)
        error = f" ± {covariance[name][name] ** 0.5:.2g}" if covariance.get(name, {}).get(name) else ""
        groups.setdefault(label.rstrip("]"), []).append(f"{symbol} = {value:.6g}{error}".replace(" ", "\xa0"))
    note = (
        " (± one standard error)"
        if covariance
        else " of a central Weibull field"
        if document["method"] == "bayes"
        else ""
    )
    print_paragraph(f"Parameters{note}{', for ranges' * (measure.name != 'range')}", gap=True)
    for label, values in groups.items():
        print_paragraph((f"{label}: " if label else "") + ", ".join(values), indent="  ")
    if "endurance_limit" in document["parameters"]:
        print_paragraph("The field's asymptote, e^C, shapes its curves. It is not a fatigue strength.", "  ")


def _goodness(section: Mapping[str, Any], verdict: str, measure: Measure, unit: str) -> None:
    print_table(
        "Percentiles",
        ("Specimen", f"{measure.name.capitalize()}{unit}", "Cycles", "Percentile", ""),
        [
            (
                *_run(point, measure),
                f"{'' if point['failed'] else 'above '}{100 * point['percentile']:.1f} %",
                "outlier" * point["outlier"],
            )
            for point in section["points"]
        ],
    )
    if section["tests"]:
        print_table(
            f"Goodness of fit, from {section['replicates']} refitted replicates",
            ("Test", "Statistic", "Critical value (5 %)", "p"),
            [
                (test["name"], *(f"{test[key]:.3g}" for key in ("statistic", "critical_value", "p_value")))
                for test in section["tests"]
            ],
        )
        print_paragraph(verdict, gap=True)
