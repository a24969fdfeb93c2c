"""The text that `woehler damage` prints."""

import math
from collections.abc import Mapping
from typing import Any

from fatigue_core.damage import Assessment, CurveDamage, Shuffled
from fatigue_core.fitted import Estimate, FittedModel
from fatigue_core.posterior import Posterior
from fatigue_core.summary.borrowing import borrowing_text
from rig_agent.cli.fit_text import heading
from rig_agent.cli.printing import cycles_text, interval_text, percent_text, print_paragraph, print_table


def print_damage(
    fitted: FittedModel, assessment: Assessment, shuffled: Shuffled | None, document: Mapping[str, Any]
) -> None:
    """`document` is the assessment's `to_dict()`, which describes the load."""
    repeat = document["repeat"]
    symbol = "V" if fitted.model == "weibull" else "H"
    print_paragraph(heading(fitted))
    _print_load(document["load"], document["unit"], document.get("mean_stress"))
    if document["blocks"]:
        rows = [
            (
                f"{block['stress_range']:.6g}",
                cycles_text(block["cycles"]),
                "none" if stage.damage is None else f"{stage.damage:.5g}",
                _chance(stage.probability.value),
            )
            for block, stage in zip(document["blocks"], assessment.stages, strict=True)
        ]
        columns = ("Stress range", "Cycles", f"Damage {symbol}", "Failed")
        print_table("The first pass, block by block", columns, rows)
    print_paragraph(f"After {repeat:,} pass{'es' * (repeat > 1)}", gap=True)
    bounds = interval_text(assessment.probability.lower, assessment.probability.upper, _chance)
    lines = [
        f"Probability of failure: {_chance(assessment.probability.value)}"
        + (bounds and f" (90 % interval {bounds})")
    ]
    lines.append(f"Miner's sum on the median curve: {assessment.miner_sum:.4g}")
    if fitted.method != "bayes":
        lines.append(
            f"Damage {symbol}: {'none' if assessment.damage is None else format(assessment.damage, '.5g')}"
        )
    for line in lines:
        print_paragraph(line, indent="  ")
    _repetitions("Passes until a share has failed", assessment.repetitions, "90 % interval")
    if (alone := assessment.without_related) and isinstance(fitted, Posterior):
        bounds = interval_text(alone.probability.lower, alone.probability.upper, _chance)
        print_paragraph(borrowing_text(fitted).replace(" %", "\xa0%"), gap=True)
        print_paragraph(
            f"Without the related series: probability of failure {_chance(alone.probability.value)} "
            f"(90 % interval {bounds}); Miner's sum {alone.miner_sum:.4g}."
        )
    if shuffled:
        chance = shuffled.probability
        under = ", under the central Weibull field," if isinstance(fitted, Posterior) else ""
        text = (
            f"In {shuffled.orders:,} random orders{under} the probability of failure is "
            f"{_chance(chance.value)} on average"
        )
        print_paragraph(f"{text}, from {interval_text(chance.lower, chance.upper, _chance)}.", gap=True)
        _repetitions("Passes in random order (median)", shuffled.repetitions, "All orders")
    for warning in (*fitted.warnings, *assessment.warnings):
        print_paragraph(f"Warning: {warning}", gap=True)


def print_curve_damage(found: CurveDamage) -> None:
    curve, unit = found.curve, found.unit
    pieces = [
        f"a range of {curve.stress_range:.5g} {unit} at {curve.cycles:,.0f} cycles, "
        f"slope {curve.slopes[0]:.4g}"
    ]
    for (cycles, level), slope in zip(curve.knee_points, curve.slopes[1:], strict=True):
        below = "no damage" if math.isinf(slope) else f"slope {slope:.4g}"
        pieces.append(f"below {level:.4g} {unit} ({cycles:,.0f} cycles), {below}")
    rule = f", by the {found.miner} rule" if found.miner else ""
    print_paragraph(f"Curve: {curve.name}{rule}: {'; '.join(pieces)}.")
    _print_load(found.load, unit, found.mean_stress and f"{found.mean_stress}, to R = {found.curve_ratio:g}")
    if found.blocks:
        columns = ["Stress range", "Cycles", *["At the curve's R"] * bool(found.mean_stress), "Life", "n/N"]
        rows = [
            [
                f"{block.stress_range:.6g}",
                cycles_text(block.cycles),
                *[f"{block.effective_range:.5g}"] * bool(found.mean_stress),
                cycles_text(block.life),
                f"{block.miner_sum:.4g}",
            ]
            for block in found.blocks
        ]
        print_table("The first pass, block by block", columns, rows)
    print_paragraph(f"After {found.repeat:,} pass{'es' * (found.repeat > 1)}", gap=True)
    for line in (
        f"Miner's sum: {found.miner_sum:.5g}",
        f"Passes until the sum is 1: {cycles_text(found.passes)}",
        f"Damage-equivalent range at {found.equivalent_cycles:,.0f} cycles: "
        f"{found.equivalent_range:.4g} {unit}",
    ):
        print_paragraph(line, indent="  ")
    print_paragraph("No partial factors are applied, and no compliance with a standard is claimed.", gap=True)
    for warning in found.warnings:
        print_paragraph(f"Warning: {warning}", gap=True)


def _print_load(load: Mapping[str, float], unit: str, mean_stress: str | None) -> None:
    largest = f"{load['largest_range']:.5g} {unit}".strip()
    text = f"One pass: {load['cycles']:,.12g} cycles, with ranges up to {largest}"
    if "endurance_filter" in load:
        text += (
            f"; the filter at {load['endurance_filter']:.5g} drops {load['filtered_cycles']:,.12g} of them"
        )
    print_paragraph(f"{text}." + (f" Mean stress is converted by {mean_stress}." if mean_stress else ""))


def _chance(probability: float) -> str:
    return f"{100 * probability:.3g} %"


def _repetitions(title: str, repetitions: dict[float, Estimate], spread: str) -> None:
    rows = [
        (
            percent_text(share),
            cycles_text(passes.value),
            interval_text(passes.lower, passes.upper, cycles_text),
        )
        for share, passes in repetitions.items()
    ]
    width = 3 if any(row[2] for row in rows) else 2
    print_table(title, ("Failed", "Passes", spread)[:width], [row[:width] for row in rows])
