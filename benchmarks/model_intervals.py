"""How often the 90 % intervals of point estimates hold the truth, and how often a correct model is rejected.

Each campaign is drawn from the model that is then fitted to it.

    python benchmarks/model_intervals.py
"""

import argparse
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

from fatigue_core import InputError, Run, fit, read_results
from fatigue_core.goodness import bootstrap_tests
from fatigue_core.models.bootstrap import LifeLaw, simulate

EXAMPLES = Path(__file__).parent.parent / "examples"
REPLICATES = 59
PUBLISHED = {"B": 2.94, "C": 4.029, "a": 12.83, "b": 1.68, "c": 2.30}


@dataclass(frozen=True)
class Case:
    """The tests of `file` are the plan. The truth is the `given` field, or else the fit of that file."""

    file: str
    cycles: float
    options: dict[str, Any]
    given: dict[str, float] | None = None
    bootstrap: int = REPLICATES
    tested: bool = True
    campaigns: int = 200


CASES = {
    "basquin": Case("s690ql_butt_30mm", 2e6, {"model": "basquin"}, bootstrap=0),
    "pwm": Case("s690ql_butt_30mm", 2e6, {"method": "pwm"}, PUBLISHED),
    "pwm-on-bound": Case("s690ql_butt_30mm", 2e6, {"method": "pwm"}),
    "profile-mle": Case("s690ql_butt_30mm", 2e6, {"method": "profile-mle"}, PUBLISHED),
    "castillo-hadi": Case("s690ql_butt_30mm", 2e6, {"method": "castillo-hadi"}, PUBLISHED),
    "mle": Case("s690ql_butt_30mm", 2e6, {"method": "mle"}, PUBLISHED, campaigns=100),
    "gumbel": Case(
        "42crmo4_mean_stress",
        1e5,
        {"model": "gumbel", "ratio": -0.3},
        bootstrap=0,
        tested=False,
        campaigns=100,
    ),
}


def share(hits: list[bool]) -> str:
    if not hits:
        return "-"
    mean = float(np.mean(hits))
    return f"{100 * mean:.0f} ± {100 * math.sqrt(mean * (1 - mean) / len(hits)):.0f} %"


def true_strength(law: LifeLaw, case: Case, probability: float) -> float:
    def excess(stress_range: float) -> float:
        run = Run("", stress_range, case.cycles, "failure", case.options.get("ratio"))
        return law.hazard([run]) + math.log1p(-probability)

    return brentq(excess, 50, 1500)


def measure(case: Case) -> str:
    truth: Any = fit(read_results(EXAMPLES / f"{case.file}.csv"), bootstrap=0, fix=case.given, **case.options)
    covered: dict[float, list[bool]] = {0.05: [], 0.5: []}
    rejected: list[list[bool]] = [[], []]
    for seed in range(case.campaigns):
        runs = simulate(truth.law, truth.runs, np.random.default_rng([1, seed]))
        try:
            fitted: Any = fit(runs, seed, bootstrap=case.bootstrap, **case.options)
        except InputError:
            continue
        for probability, hits in covered.items():
            found = fitted.strength(case.cycles, probability)
            if found.lower is not None and found.upper is not None:
                hits.append(found.lower <= true_strength(truth.law, case, probability) <= found.upper)
        if case.tested:
            tests, _, _ = bootstrap_tests(fitted.law, fitted.refit, runs, REPLICATES, seed)
            for test, hits in zip(tests, rejected, strict=False):
                hits.append(test.rejected)
    return " | ".join([str(len(covered[0.05])), *map(share, [*covered.values(), *rejected])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=CASES)
    arguments = parser.parse_args()
    print("| fit | intervals | 5 % covered | 50 % covered | rejected by K-S | by chi-square |")
    for name in arguments.only or CASES:
        print(f"| {name} | {measure(CASES[name])} |", flush=True)


if __name__ == "__main__":
    main()
