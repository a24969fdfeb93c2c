"""Related series on published results: how well they help to predict, and what they cost in time.

python benchmarks/related_real.py [--repeats 20]

Exits with status 1 if advice with three related series takes twice as long as without.
"""

import argparse
from pathlib import Path

import numpy as np
from fit_prediction import scores
from planner_speed import medians
from threadpoolctl import threadpool_limits

from fatigue_core import Run, read_results, read_series
from fatigue_core.posterior import fit_posterior, related
from fatigue_core.runs import select
from planner import Plan, advise

EXAMPLES = Path(__file__).parent.parent / "examples"
FITTED, FEWEST_FAILURES, DRAWS = 6, 3, 3000
WELDS = ("s690ql_butt_30mm", "s355j2_butt_16mm", "s690ql_uit_retests")


def row(name: str, runs: list[Run], others: list[list[Run]], repeats: int) -> None:
    """Fits to a few results drawn at random, with and without the other series, scored on the rest."""
    rng, earlier, found = np.random.default_rng(0), related.related_series(others), []
    stop = max(run.cycles for run in runs)
    while len(found) < repeats:
        order = [runs[index] for index in rng.permutation(len(runs))]
        if sum(run.failed for run in order[:FITTED]) >= FEWEST_FAILURES:
            fitted = fit_posterior(order[:FITTED], len(found), draws=DRAWS, families=None, related=earlier)
            both = (fitted, fitted.without_related)
            score, alone = (scores(each, order[FITTED:], stop)[0] for each in both)
            width, wider = (each.interval(5e5, 0.05).half_width for each in both)
            found.append((score - alone, width / wider, sum(series.weight for series in fitted.borrowed)))
    gain, width, weight = np.array(found).T
    print(f"| {name} | {gain.mean():+.2f} | {np.median(width):.2f} | {weight.mean():.0%} |", flush=True)


def advice_times(runs: list[Run], others: list[list[Run]]) -> float:
    plan = Plan(1.2 * max(run.stress_range for run in runs))

    def first_time() -> None:
        related._fit_alone.cache_clear()
        advise(runs, plan, related=others)

    alone, first, later = medians(
        lambda: advise(runs, plan), first_time, lambda: advise(runs, plan, related=others)
    )
    print(
        f"Advice with {len(others)} related series, over advice without: {first / alone:.2f} the first time,"
    )
    print(f"and {later / alone:.2f} once they have been fitted (target 2).")
    return first / alone


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    repeats = parser.parse_args().repeats
    ratios = read_series(EXAMPLES / "st52_stress_ratios.csv", "stress_ratio")
    welds = {name: read_results(EXAMPLES / f"{name}.csv") for name in WELDS}
    print("| series | gain in log score | width of the interval, over that without | weight of the others |")
    with threadpool_limits(1):
        for group in (ratios, welds):
            for name, runs in group.items():
                others = [list(each) for other, each in group.items() if other != name]
                row(name, select(runs, "runouts"), others, repeats)
        own, *others = map(list, ratios.values())
        return 0 if advice_times(own, others) < 2 else 1


if __name__ == "__main__":
    raise SystemExit(main())
