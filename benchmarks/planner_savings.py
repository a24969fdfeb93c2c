"""How often the intervals hold on each kind of material, and what the adaptive plan saves.

python benchmarks/planner_savings.py [--campaigns 300] [--only kinds|fields|plans] [--keep FILE]

The default seeds had no part in the choice of the priors or of the planner's prices.
"""

import argparse
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from campaign_runner import Results, add_arguments, run_all
from planner_materials import KINDS, any_material

from fatigue_core.posterior import fit_posterior
from planner import Plan
from planner.study import Material, Trial

TARGET_CYCLES, TARGET_PROBABILITY = 5e6, 0.05
WARNINGS = ("outlier", "poor_fit", "retests")
DRAWS = 6000
FIELDS = "Weibull fields"


@dataclass(frozen=True)
class Arm:
    specimens: int
    settings: dict[str, Any] = field(default_factory=dict)


FIXED, ADVISED = "24, fixed", "12, balanced"
ARMS = {
    FIXED: Arm(24, {"strategy": "fixed"}),
    ADVISED: Arm(12),
    "24, staircase": Arm(24, {"strategy": "staircase"}),
    "24, balanced": Arm(24),
    "24, priority specimens": Arm(24, {"priority": "specimens"}),
    "24, priority time": Arm(24, {"priority": "time"}),
    "24, balanced, early stop": Arm(24, {"early_stop": True}),
}


def plan_for(material: Material, **settings: Any) -> Plan:
    return Plan(material.strength(1e5, 0.5), target_cycles=TARGET_CYCLES, **settings)


def campaign(kind: str, arm: str, seed: int) -> dict[str, float]:
    """Every plan is evaluated by the default fit, which knows nothing of the plan or the guess."""
    material = KINDS.get(kind, any_material)(seed)
    trial = Trial(plan_for(material, **ARMS[arm].settings), material, (ARMS[arm].specimens,), seed)
    runs = trial.runs()
    fitted = fit_posterior(runs, seed, draws=DRAWS, families=None)
    truth = material.strength(TARGET_CYCLES, TARGET_PROBABILITY)
    result = {"cycles": sum(run.cycles for run in runs)}
    for prefix, posterior in (("", fitted), ("field ", fitted.only("weibull"))):
        found = posterior.interval(TARGET_CYCLES, TARGET_PROBABILITY)
        result[f"{prefix}square"] = math.log(found.value / truth) ** 2
        result[f"{prefix}covers"] = found.lower <= truth <= found.upper
        result[f"{prefix}above"] = found.lower > truth
    codes = {warning.code for warning in fitted.warnings}
    return result | {code: code in codes for code in WARNINGS}


def ratio(own: np.ndarray, other: np.ndarray, power: float = 1.0) -> tuple[float, str]:
    """Of the means. Its sampling error comes from resampling the campaigns in pairs."""
    picks = np.random.default_rng(0).integers(len(own), size=(1000, len(own)))
    value = (own.mean() / other.mean()) ** power
    return (
        value,
        f"{value:.2f} ± {((own[picks].mean(axis=1) / other[picks].mean(axis=1)) ** power).std():.2f}",
    )


def figures(found: Results, prefix: str = "") -> str:
    error = math.sqrt(found[f"{prefix}square"].mean())
    return f"{error:.1%}, {found[f'{prefix}covers'].mean():.1%}, {found[f'{prefix}above'].mean():.0%}"


def interval_row(kind: str, arm: str, found: Results) -> bool:
    against, against_text = ratio(found["square"], found["field square"], 0.5)
    covers, above = found["covers"].mean(), found["above"].mean()
    met = 0.87 <= covers <= 0.95 and against <= 1.1 if kind == FIELDS else covers >= 0.85 and above <= 0.1
    warned = ", ".join(f"{found[code].mean():.0%}" for code in WARNINGS)
    cells = (kind, arm, figures(found, "field "), figures(found), against_text, warned)
    print(f"| {' | '.join(cells)} | {'met' if met else 'MISSED'} |")
    return bool(met)


def saving_row(label: str, found: Results, fixed: Results) -> tuple[float, float]:
    error, error_text = ratio(found["square"], fixed["square"], 0.5)
    cycles, cycles_text = ratio(found["cycles"], fixed["cycles"])
    print(
        f"| {label} | {figures(found)} | {error_text} | {found['cycles'].mean() / 1e6:.0f} | {cycles_text} |"
    )
    return error, cycles


def pooled(rows: Sequence[Results]) -> Results:
    return {key: np.concatenate([row[key] for row in rows]) for key in rows[0]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["kinds", "fields", "plans"])
    add_arguments(parser)
    arguments, verdicts = parser.parse_args(), []
    savings = "| | error, covers, above | error ratio | million cycles | ratio |"
    if arguments.only != "plans":
        kinds = [FIELDS] if arguments.only == "fields" else KINDS
        found = run_all(campaign, [(kind, arm) for kind in kinds for arm in (FIXED, ADVISED)], arguments)
        print(
            f"| material | plan | field alone: error, covers, above | averaged | error ratio | {WARNINGS} | |"
        )
        verdicts += [interval_row(*row, results) for row, results in found.items()]
    if arguments.only in (None, "kinds"):
        print(f"\n{ADVISED} against {FIXED}\n{savings}")
        for kind in KINDS:
            saving_row(kind, found[kind, ADVISED], found[kind, FIXED])
        advised, fixed = (pooled([found[kind, arm] for kind in KINDS]) for arm in (ADVISED, FIXED))
        error, cycles = saving_row("all", advised, fixed)
        verdicts.append(error <= 1.0 and cycles <= 0.65)
    if arguments.only in (None, "plans"):
        found = run_all(campaign, [("all", arm) for arm in ARMS if arm != ADVISED], arguments)
        print(f"\nOther plans, on all kinds in turn\n{savings}")
        for (_, arm), results in found.items():
            saving_row(arm, results, found["all", FIXED])
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    raise SystemExit(main())
