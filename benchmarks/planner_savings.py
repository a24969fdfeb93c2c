"""What the adaptive plan saves against the fixed plan, and how far its warnings and forecasts hold.

python benchmarks/planner_savings.py [--campaigns 200] [--only fields|others|knees|limits]
"""

import argparse
import math
import multiprocessing
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from planner_materials import FIELDS, KNEES, RANDOM_LIMITS, random_field
from threadpoolctl import threadpool_limits

from fatigue_core import fit
from planner import Plan, advise
from planner.study import Material, Trial

TARGET_CYCLES, TARGET_PROBABILITY = 5e6, 0.05
WARNINGS = ("outlier", "poor_fit", "retests")


@dataclass(frozen=True)
class Arm:
    """A plan, with the highest error and cycles allowed at each size, as ratios to the fixed plan's."""

    name: str
    settings: dict[str, Any]
    targets: dict[int, tuple[float, float] | None]


FIXED = Arm("fixed", {"strategy": "fixed"}, {24: None})
PLANS = [
    FIXED,
    Arm("staircase", {"strategy": "staircase"}, {24: None}),
    Arm("balanced", {}, {12: (1.0, 0.7), 24: None}),
    Arm("priority specimens", {"priority": "specimens"}, {24: (0.55, math.inf)}),
    Arm("priority time", {"priority": "time"}, {24: (1.05, 0.55)}),
    Arm("balanced, early stop", {"early_stop": True}, {24: (0.7, 1.0)}),
]
WITHOUT_TARGETS = [replace(arm, targets=dict.fromkeys(arm.targets)) for arm in PLANS]
OTHER_LAWS = [FIXED, Arm("balanced", {}, {12: (1.2, math.inf)})]


def in_turn(materials: Sequence[Material]) -> Callable[[int], Material]:
    return lambda seed: materials[seed % len(materials)]


# Each group's material for a seed, the band for its coverage, and its plans.
GROUPS = {
    "fields": (in_turn(FIELDS), (0.86, 0.95), PLANS),
    "others": (random_field, (0.86, 0.95), WITHOUT_TARGETS),
    "knees": (in_turn(KNEES), (0.8, 1.0), OTHER_LAWS),
    "limits": (in_turn(RANDOM_LIMITS), (0.8, 1.0), OTHER_LAWS),
}


@dataclass(frozen=True)
class Result:
    error: float
    covered: bool
    cycles: float
    half_width: float
    warnings: frozenset[str]
    forecast: float | None  # of the half-width at the arm's largest size


def campaign(arm: Arm, material: Material, seed: int) -> list[Result]:
    """Every plan is evaluated by the default fit, which knows nothing of the plan or the guess."""
    plan = Plan(material.strength(1e5, 0.5), target_cycles=TARGET_CYCLES, **arm.settings)
    largest = max(arm.targets)
    results = []
    with threadpool_limits(1):
        for stage in Trial(plan, material, tuple(arm.targets), seed).run():
            fitted = fit(stage.runs, seed=seed)
            found = fitted.strength(TARGET_CYCLES, TARGET_PROBABILITY)
            ahead = None
            if stage.specimens < largest:
                ahead = advise(stage.runs, replace(plan, specimens=largest)).forecast.final_half_width
            error, covered = math.log(found.value / stage.truth), found.lower <= stage.truth <= found.upper
            codes = frozenset(warning.code for warning in fitted.warnings)
            results.append(Result(error, covered, stage.cycles, found.half_width, codes, ahead))
    return results


def figures(results: list[Result], picks: np.ndarray) -> np.ndarray:
    """The error and the mean cycles, for each row of picked campaigns."""
    errors, cycles = np.array([(result.error, result.cycles) for result in results]).T
    return np.array([np.sqrt(np.square(errors)[picks].mean(axis=-1)), cycles[picks].mean(axis=-1)])


def report(
    label: str,
    results: list[Result],
    fixed: list[Result],
    target: tuple[float, float] | None,
    band: tuple[float, float],
) -> bool:
    """Print a row. Sampling errors come from resampling the campaigns in pairs with the fixed plan's."""
    number = len(results)
    every, picks = np.arange(number), np.random.default_rng(0).integers(number, size=(2000, number))
    own = figures(results, every)
    ratios = own / figures(fixed, every)
    spreads = (figures(results, picks) / figures(fixed, picks)).std(axis=1)
    coverage = float(np.mean([result.covered for result in results]))
    met = target is None or (bool(np.all(ratios <= target)) and band[0] <= coverage <= band[1])
    warned = Counter(code for result in results for code in result.warnings)
    print(
        f"| {label} | {100 * own[0]:.2f} % | {ratios[0]:.2f} ± {spreads[0]:.2f} | {own[1] / 1e6:.0f} "
        f"| {ratios[1]:.2f} ± {spreads[1]:.2f} | {100 * coverage:.1f} % "
        f"| {', '.join(f'{100 * warned[code] / number:.1f}' for code in WARNINGS)} % "
        f"| {'' if target is None else 'met' if met else 'MISSED'} |",
        flush=True,
    )
    return met


def forecast_text(campaigns: list[list[Result]]) -> str:
    ratios = [last.half_width / first.forecast for first, last in campaigns if first.forecast]
    low, middle, high = np.quantile(ratios, [0.1, 0.5, 0.9])
    return (
        f"Final interval over its forecast at half way: median {middle:.2f}, "
        f"80 % from {low:.2f} to {high:.2f} ({len(ratios)} campaigns)."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=200)
    parser.add_argument("--only", choices=list(GROUPS))
    arguments = parser.parse_args()
    number, verdicts = arguments.campaigns, []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for group in [arguments.only] if arguments.only else GROUPS:
            material_for, band, arms = GROUPS[group]
            print(f"\n{group}: {number} campaigns a row")
            print(f"| plan | error | ratio | million cycles | ratio | covered | {WARNINGS} | target |")
            turns = [material_for(seed) for seed in range(number)]
            notes, fixed = [], []
            for arm in arms:
                campaigns = list(pool.map(campaign, [arm] * number, turns, range(number)))
                for position, (size, target) in enumerate(arm.targets.items()):
                    results = [stages[position] for stages in campaigns]
                    fixed = fixed or results
                    verdicts.append(report(f"{size}, {arm.name}", results, fixed, target, band))
                if len(arm.targets) == 2:
                    notes.append(forecast_text(campaigns))
            print(*notes, sep="\n")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    raise SystemExit(main())
