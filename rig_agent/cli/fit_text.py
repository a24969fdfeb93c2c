"""The answer of `woehler fit` for a person to read."""

from collections.abc import Mapping
from typing import Any

from fatigue_core.fitted import FittedModel
from rig_agent.cli.fit_answer import Answer
from rig_agent.cli.tables import (
    cycles_text,
    interval_text,
    percent_text,
    print_paragraph,
    print_table,
    stress_text,
)

MODEL_NAMES = {
    "weibull": "Weibull field",
    "basquin": "Basquin's line",
    "staircase": "Staircase",
    "stuessi": "Stüssi's curve",
    "gumbel": "Mean-stress field (Gumbel)",
    "weibull-mean-stress": "Mean-stress field (Weibull)",
}
METHOD_NAMES = {
    "bayes": "by its posterior",
    "mle": "by maximum likelihood",
    "pwm": "by probability-weighted moments",
    "profile-mle": "by profile likelihood",
    "castillo-hadi": "by the Castillo-Hadi method",
    "least-squares": "by least squares",
    "dixon-mood": "by Dixon and Mood's method",
    "given": "as given",
}


def heading(fitted: FittedModel) -> str:
    counts = fitted.counts
    text = f"{MODEL_NAMES[fitted.model]}, {METHOD_NAMES[fitted.method]}"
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


def show(answer: Answer, document: Mapping[str, Any]) -> None:
    print_paragraph(heading(answer.fitted))
    _strengths(answer)
    _parameters(document)
    unit = f" ({answer.unit})" if answer.unit else ""
    if rows := document.get("comparison"):
        print_table(
            "Beside Basquin's line",
            ("Cycles", "Failed", f"Weibull{unit}", f"Basquin{unit}", "Difference", "In per cent"),
            [
                (
                    cycles_text(row["cycles"]),
                    percent_text(row["probability"]),
                    *(stress_text(row[name]) for name in ("stress_range", "basquin")),
                    f"{row['absolute']:+.3g}",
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
            columns = ("Specimen", f"Range{unit}", "Cycles", name.replace("_", " ").capitalize())
            print_table(
                title, columns, [(*_run(row), cycles_text(row[name], never="unlimited")) for row in rows]
            )
    if answer.goodness:
        _goodness(document["goodness"], answer.goodness.verdict, unit)
    for warning in answer.warnings:
        print_paragraph(f"Warning: {warning}", gap=True)


def _run(row: Mapping[str, Any]) -> tuple[str, str, str]:
    return row["specimen"], f"{row['stress_range']:.6g}", cycles_text(row["cycles"])


def _strengths(answer: Answer) -> None:
    rows = []
    for quantile in answer.quantiles:
        strength, constant = quantile.strength, quantile.constant
        row = {"Curve": str(constant)} if constant else {}
        row |= {"Cycles": cycles_text(quantile.cycles), "Failed": percent_text(quantile.probability)}
        row["Stress range"] = stress_text(strength.value)
        if any(other.strength.lower is not None for other in answer.quantiles):
            row["90 % interval"] = interval_text(strength.lower, strength.upper, stress_text)
        if constant:
            row["Amplitude"] = stress_text(strength.value / 2)
            row["Mean"] = stress_text(sum(constant.extremes(strength.value)) / 2)
        rows.append(row)
    print_table(
        f"Strengths ({answer.unit})" if answer.unit else "Strengths",
        list(rows[0]),
        [list(row.values()) for row in rows],
    )


def _parameters(document: Mapping[str, Any]) -> None:
    covariance = document.get("covariance", {})
    groups: dict[str, list[str]] = {}
    for name, value in document["parameters"].items():
        symbol, _, label = name.partition("[")
        error = f" ± {covariance[name][name] ** 0.5:.2g}" if covariance.get(name, {}).get(name) else ""
        groups.setdefault(label.rstrip("]"), []).append(f"{symbol} = {value:.6g}{error}".replace(" ", "\xa0"))
    note = (
        " (± one standard error)"
        if covariance
        else " of a central field"
        if document["method"] == "bayes"
        else ""
    )
    print_paragraph(f"Parameters{note}", gap=True)
    for label, values in groups.items():
        print_paragraph((f"{label}: " if label else "") + ", ".join(values), indent="  ")


def _goodness(section: Mapping[str, Any], verdict: str, unit: str) -> None:
    print_table(
        "Percentiles",
        ("Specimen", f"Range{unit}", "Cycles", "Percentile", ""),
        [
            (
                *_run(point),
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
