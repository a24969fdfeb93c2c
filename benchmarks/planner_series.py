"""What a related series saves, how soon a requirement is decided, and how often a verdict is false.

python benchmarks/planner_series.py [--campaigns 300] [--only related|qualify|compare] [--keep FILE]

The default seeds had no part in the choice of the priors or of the rule for a verdict.
"""

import argparse
import math
from collections.abc import Callable

import numpy as np
from campaign_runner import add_arguments, run_all
from planner_materials import any_material, related_material
from planner_savings import DRAWS, TARGET_CYCLES, TARGET_PROBABILITY, figures, plan_for, ratio, saving_row

from fatigue_core import FitError, Run, compare_series
from fatigue_core.posterior import fit_posterior
from fatigue_core.posterior.related import related_series
from planner.study import Material, Trial

FIXED, ALONE, RELATED, UNRELATED = "24, fixed", "8, alone", "8, related", "8, another material"
MOST_SPECIMENS = 24
_OTHER_SEED = 50_000_000


def fixed_series(material: Material, specimens: int, seed: int) -> tuple[Run, ...]:
    return Trial(plan_for(material, strategy="fixed"), material, (specimens,), seed).runs()


def borrowing(_: str, arm: str, seed: int) -> dict[str, float]:
    material, other_seed = any_material(seed), seed + _OTHER_SEED
    earlier = {
        RELATED: related_material(material, seed),
        UNRELATED: any_material(int(np.random.default_rng(other_seed).integers(10**9))),
    }.get(arm)
    related = related_series(None if earlier is None else [fixed_series(earlier, 24, other_seed)])
    if arm == FIXED:
        runs = fixed_series(material, 24, seed)
    else:
        runs = Trial(plan_for(material), material, (8,), seed, related=related).runs()
    fitted = fit_posterior(runs, seed, draws=DRAWS, families=None, related=related)
    found = fitted.interval(TARGET_CYCLES, TARGET_PROBABILITY)
    truth = material.strength(TARGET_CYCLES, TARGET_PROBABILITY)
    return {
        "cycles": sum(run.cycles for run in runs),
        "square": math.log(found.value / truth) ** 2,
        "covers": found.lower <= truth <= found.upper,
        "above": found.lower > truth,
        "borrowed": sum(series.weight for series in fitted.borrowed),
    }


def qualifying(_: str, margin: str, seed: int) -> dict[str, float]:
    material = any_material(seed)
    required = material.strength(TARGET_CYCLES, TARGET_PROBABILITY) / (1 + float(margin))
    plan = plan_for(material, goal="qualify", required_strength=required)
    (stage,) = Trial(plan, material, (MOST_SPECIMENS,), seed).run()
    return {
        "met": stage.verdict == "met",
        "not_met": stage.verdict == "not_met",
        "specimens": len({run.specimen for run in stage.runs}),
        "cycles": stage.cycles,
    }


def comparing(_: str, specimens: str, seed: int) -> dict[str, float]:
    """Two series of one material, each with its own specimens and its own guess."""
    material = any_material(seed)
    series = [fixed_series(material, int(specimens), each) for each in (seed, seed + _OTHER_SEED)]
    try:
        found = compare_series(series, seed=seed)
    except FitError:
        return {"refused": True, "strength": False, "slope": False, "scatter": False}
    slope, scatter = (
        bool(each[0].ratio and each[0].ratio.different) for each in (found.slopes, found.scatters)
    )
    return {"refused": False, "strength": found.ratios[0].different, "slope": slope, "scatter": scatter}


def related_table(arguments: argparse.Namespace) -> list[bool]:
    arms = (FIXED, ALONE, RELATED, UNRELATED)
    results = run_all(borrowing, [("related", arm) for arm in arms], arguments)
    found = {arm: results["related", arm] for arm in arms}
    print(f"Against {FIXED}\n| | error, covers, above | error ratio | million cycles | ratio |")
    savings = {arm: saving_row(arm, found[arm], found[FIXED]) for arm in arms}
    print(f"\nAgainst {ALONE}\n| | error, covers, above | error ratio | mean weight of the series |")
    errors = {arm: ratio(found[arm]["square"], found[ALONE]["square"], 0.5) for arm in (RELATED, UNRELATED)}
    for arm, (_, text) in errors.items():
        print(f"| {arm} | {figures(found[arm])} | {text} | {found[arm]['borrowed'].mean():.0%} |")
    error, cycles = savings[RELATED]
    return [
        error <= 1.1 and cycles <= 0.55 and found[RELATED]["covers"].mean() >= 0.86,
        errors[UNRELATED][0] <= 1.15 and found[UNRELATED]["covers"].mean() >= 0.85,
    ]


def qualification_table(arguments: argparse.Namespace) -> list[bool]:
    found = run_all(qualifying, [("qualify", margin) for margin in ("+0.2", "-0.2", "0")], arguments)
    print("| truth over requirement | met | not met | specimens: median, 90 % | million cycles |")
    verdicts = []
    for (_, margin), row in found.items():
        met, not_met = row["met"].mean(), row["not_met"].mean()
        median, most = np.quantile(row["specimens"], [0.5, 0.9])
        cells = f"{met:.1%} | {not_met:.1%} | {median:g}, {most:.0f} | {row['cycles'].mean() / 1e6:.0f}"
        print(f"| {float(margin):+.0%} | {cells} |")
        right = met if float(margin) > 0 else not_met
        verdicts.append(met <= 0.08 if margin == "0" else right >= 0.95 and median <= 8)
    return verdicts


def comparison_table(arguments: argparse.Namespace) -> list[bool]:
    found = run_all(comparing, [("compare", specimens) for specimens in ("12", "24")], arguments)
    print("| specimens in each | pairs compared | called different in strength | slope | scatter |")
    verdicts = []
    for (_, specimens), row in found.items():
        compared = row["refused"] == 0
        shares = [row[name][compared].mean() for name in ("strength", "slope", "scatter")]
        print(f"| {specimens} | {compared.sum()} | {' | '.join(f'{share:.1%}' for share in shares)} |")
        verdicts.append(shares[0] <= 0.12)
    return verdicts


TABLES: dict[str, Callable[[argparse.Namespace], list[bool]]] = {
    "related": related_table,
    "qualify": qualification_table,
    "compare": comparison_table,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES)
    add_arguments(parser)
    arguments, all_met = parser.parse_args(), True
    for name in [arguments.only] if arguments.only else TABLES:
        verdicts = TABLES[name](arguments)
        print(f"Targets: {', '.join('met' if met else 'MISSED' for met in verdicts)}\n", flush=True)
        all_met &= all(verdicts)
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
