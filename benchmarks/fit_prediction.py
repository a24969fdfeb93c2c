"""How well a fit to 14 results of a real series predicts its other results.

python benchmarks/fit_prediction.py FOLDER [--repeats 50]

Every .csv file in the folder is a series. Those that the manual quotes are not part of this project.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from fatigue_core import Run, read_results
from fatigue_core.posterior import Posterior, fit_posterior
from fatigue_core.runs import select

FITTED, FEWEST_FAILURES, SCORED = 14, 4, 30
DRAWS = 4000
TAILS = (0.05, 0.01)
LEAST_GAIN, MOST_BELOW = 0.03, 0.012


def scores(fitted: Posterior, others: list[Run], stop: float) -> list[float]:
    """The mean log score; and for each tail, the failures below its curve and the specimens that could be."""
    logs, below, exposed = [], np.zeros(len(TAILS)), np.zeros(len(TAILS))
    for run in others:
        early, here, late = (
            fitted.failure_probability(run.stress_range, factor * run.cycles) for factor in (1 / 1.1, 1, 1.1)
        )
        logs.append(math.log(max(late - early if run.failed else 1 - here, 1e-6)))
        reach = fitted.failure_probability(
            run.stress_range, max(stop, run.cycles) if run.failed else run.cycles
        )
        below += [run.failed and here < tail for tail in TAILS]
        exposed += [min(tail, reach) / tail for tail in TAILS]
    return [float(np.mean(logs)), *below, *exposed]


def series_scores(runs: list[Run], repeats: int) -> np.ndarray:
    """(field alone or averaged, figure): the means over random choices of the fitted results."""
    rng, found = np.random.default_rng(0), []
    stop = max(run.cycles for run in runs)
    while len(found) < repeats:
        order = [runs[index] for index in rng.permutation(len(runs))]
        chosen, others = order[:FITTED], order[FITTED : FITTED + SCORED]
        if sum(run.failed for run in chosen) >= FEWEST_FAILURES:
            average = fit_posterior(chosen, len(found), draws=DRAWS, families=None)
            found.append([scores(fitted, others, stop) for fitted in (average.only("weibull"), average)])
    return np.mean(found, axis=0)


def row(name: str, figures: np.ndarray) -> tuple[float, float]:
    gain, shares = figures[1, 0] - figures[0, 0], figures[:, 1:3] / figures[:, 3:5]
    tails = " | ".join(f"{100 * alone:.1f} %, {100 * averaged:.1f} %" for alone, averaged in shares.T)
    print(f"| {name} | {gain:+.3f} | {tails} |", flush=True)
    return gain, shares[1, 1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=50)
    arguments = parser.parse_args()
    print("| series | gain in log score | below the 5 % curve: field, average | below the 1 % curve |")
    found = []
    with threadpool_limits(1):
        for path in sorted(arguments.folder.glob("*.csv")):
            found.append(series_scores(select(read_results(path), "runouts"), arguments.repeats))
            row(path.stem, found[-1])
    gain, below = row("all", np.mean(found, axis=0))
    return 0 if gain >= LEAST_GAIN and below <= MOST_BELOW else 1


if __name__ == "__main__":
    raise SystemExit(main())
