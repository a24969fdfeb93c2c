"""All that `woehler damage` found, as JSON, as text and as files."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fatigue_core.damage import Assessment, Loading, RainflowCount, Shuffled
from fatigue_core.files.saving import save
from fatigue_core.fitted import Estimate, FittedModel, Notice
from fatigue_core.posterior import Posterior
from rig_agent.cli.fit_answer import finite
from rig_agent.cli.fit_text import heading
from rig_agent.cli.tables import cycles_text, interval_text, percent_text, print_paragraph, print_table


def _chance(probability: float) -> str:
    return f"{100 * probability:.3g} %"


def _bounded(
    name: str, estimate: Estimate, lower: str = "lower", upper: str = "upper"
) -> dict[str, float | None]:
    return {name: finite(estimate.value), lower: finite(estimate.lower), upper: finite(estimate.upper)}


def _save_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    save(path, text.getvalue().encode())


@dataclass(frozen=True)
class DamageAnswer:
    """`filter_range` is the endurance filter, where one was used."""

    fitted: FittedModel
    unit: str
    load: Loading | RainflowCount
    repeat: int
    assessment: Assessment
    shuffled: Shuffled | None
    filter_range: float | None

    @property
    def loading(self) -> Loading:
        return self.load if isinstance(self.load, Loading) else self.load.once

    @property
    def warnings(self) -> list[Notice]:
        return [*self.fitted.warnings, *self.assessment.warnings]

    def _load(self) -> dict[str, Any]:
        loading = self.loading
        summary = {"cycles": loading.total, "largest_range": float(loading.ranges.max(initial=0.0))}
        if self.filter_range is not None:
            dropped = float(loading.cycles[loading.ranges <= self.filter_range].sum())
            summary |= {"endurance_filter": self.filter_range, "filtered_cycles": dropped}
        return summary

    def _blocks(self) -> list[tuple[float, float, float | None, Estimate]]:
        rows = zip(self.loading.ranges, self.loading.cycles, self.assessment.stages, strict=False)
        return [(float(size), float(cycles), stage.damage, stage.probability) for size, cycles, stage in rows]

    def document(self, reading_warnings: Sequence[Notice]) -> dict[str, Any]:
        found, fitted = self.assessment, self.fitted
        document = {
            "model": self.fitted.model,
            "method": self.fitted.method,
            "families": [asdict(one) for one in fitted.families] if isinstance(fitted, Posterior) else None,
            "unit": self.unit,
            "parameters": dict(self.fitted.parameters),
            "load": self._load(),
            "repeat": self.repeat,
            "damage": found.damage,
            **_bounded("probability", found.probability),
            "miner_sum": found.miner_sum,
            "repetitions": [
                {"probability": share, **_bounded("passes", passes)}
                for share, passes in found.repetitions.items()
            ],
            "blocks": [
                {"stress_range": size, "cycles": cycles, "damage": damage, **_bounded("probability", chance)}
                for size, cycles, damage, chance in self._blocks()
            ],
            "warnings": [*reading_warnings, *self.warnings],
        }
        if self.shuffled:
            document["shuffled"] = {
                "orders": self.shuffled.orders,
                **_bounded("probability", self.shuffled.probability, "least", "most"),
                "repetitions": [
                    {"probability": share, **_bounded("passes", passes, "least", "most")}
                    for share, passes in self.shuffled.repetitions.items()
                ],
            }
        return document

    def show(self) -> None:
        found, load = self.assessment, self._load()
        symbol = "V" if self.fitted.model == "weibull" else "H"
        print_paragraph(heading(self.fitted))
        largest = f"{load['largest_range']:.5g} {self.unit}".strip()
        text = f"One pass: {load['cycles']:,.12g} cycles, with ranges up to {largest}"
        if self.filter_range is not None:
            text += f"; the filter at {self.filter_range:.5g} drops {load['filtered_cycles']:,.12g} of them"
        print_paragraph(f"{text}.")
        if blocks := self._blocks():
            print_table(
                "The first pass, block by block",
                ("Stress range", "Cycles", f"Damage {symbol}", "Failed"),
                [
                    (
                        f"{size:.6g}",
                        cycles_text(cycles),
                        "none" if damage is None else f"{damage:.5g}",
                        _chance(chance.value),
                    )
                    for size, cycles, damage, chance in blocks
                ],
            )
        print_paragraph(f"After {self.repeat:,} pass{'es' * (self.repeat > 1)}", gap=True)
        bounds = interval_text(found.probability.lower, found.probability.upper, _chance)
        lines = [
            f"Probability of failure: {_chance(found.probability.value)}"
            + (bounds and f" (90 % interval {bounds})")
        ]
        lines.append(f"Miner's sum on the median curve: {found.miner_sum:.4g}")
        if self.fitted.method != "bayes":
            lines.append(
                f"Damage {symbol}: {'none' if found.damage is None else format(found.damage, '.5g')}"
            )
        for line in lines:
            print_paragraph(line, indent="  ")
        _repetitions("Passes until a share has failed", found.repetitions, "90 % interval")
        if self.shuffled:
            chance = self.shuffled.probability
            under = ", under the central Weibull field," if isinstance(self.fitted, Posterior) else ""
            text = (
                f"In {self.shuffled.orders:,} random orders{under} the probability of failure is "
                f"{_chance(chance.value)} on average"
            )
            print_paragraph(f"{text}, from {interval_text(chance.lower, chance.upper, _chance)}.", gap=True)
            _repetitions("Passes in random order (median)", self.shuffled.repetitions, "All orders")
        for warning in self.warnings:
            print_paragraph(f"Warning: {warning}", gap=True)

    def save_counts(self, filtered: Path | None, matrix: Path | None, classes: int, above: float) -> None:
        if isinstance(self.load, Loading):
            return
        if filtered:
            peaks = self.load.filtered(self.filter_range or 0.0)
            _save_csv(
                filtered,
                [[f"stress ({self.unit})" if self.unit else "stress"], *([peak] for peak in peaks.tolist())],
            )
        if matrix:
            counts, *edges = self.load.matrix(classes, above)
            ranges, means = ([f"{centre:.6g}" for centre in (edge[1:] + edge[:-1]) / 2] for edge in edges)
            rows = (
                [size, *(f"{cycles:.12g}" for cycles in row)]
                for size, row in zip(ranges, counts, strict=True)
            )
            _save_csv(matrix, [["stress_range \\ mean", *means], *rows])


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
