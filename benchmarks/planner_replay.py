"""The planner on real results: it draws specimens from a large published set, against random choice.

python benchmarks/planner_replay.py LaminatePanel.csv [--campaigns 200]

The file holds the 125 results of Shimokawa and Hamaguchi (1987), as published in W. Q. Meeker's RFL package.
It is not part of this project. The truth is the default fit to all of it.
"""

import argparse
import math
import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from fatigue_core import Run, fit, read_results
from fatigue_core.field import Block
from planner import Plan
from planner.study import simulate

TARGET_CYCLES, TARGET_PROBABILITY = 5e6, 0.05
SPECIMENS = 12
CHOICES = ("random", "time", "balanced", "specimens")


@dataclass
class Shelf:
    """Real results, each handed out once, to whichever specimen is next tested at its level."""

    lives: dict[float, list[float]]
    truth: float

    def strength(self, cycles: float, probability: float) -> float:
        return self.truth

    def specimen(self, rng: np.random.Generator) -> "Shelf":
        return self

    def life(self, stress_range: float, survived: Sequence[Block] = ()) -> float:
        return self.lives[stress_range].pop()


def campaign(results: list[Run], truth: float, choice: str, seed: int) -> tuple[float, bool, float]:
    """The error, whether the interval held the truth, and the cycles."""
    rng = np.random.default_rng(seed)
    levels = sorted({run.stress_range for run in results})
    stop = min(run.cycles for run in results if not run.failed)
    shelf = Shelf({level: [] for level in levels}, truth)
    for index in rng.permutation(len(results)):
        run = results[index]
        shelf.lives[run.stress_range].append(run.cycles if run.failed else math.inf)
    with threadpool_limits(1):
        if choice == "random":
            drawn = [(level, shelf.life(level)) for level in map(float, rng.choice(levels, SPECIMENS))]
            runs = [
                Run(str(index), level, min(life, stop), "failure" if life <= stop else "runout")
                for index, (level, life) in enumerate(drawn)
            ]
        else:
            plan = Plan(
                max(levels),
                levels=levels,
                target_cycles=TARGET_CYCLES,
                runout_cycles=stop,
                priority=choice,
                use_retests=False,
                seed=seed,
            )
            runs = next(simulate(plan, shelf, [SPECIMENS], seed)).runs
        found = fit(runs, seed=seed).strength(TARGET_CYCLES, TARGET_PROBABILITY)
    return math.log(found.value / truth), found.lower <= truth <= found.upper, sum(run.cycles for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--campaigns", type=int, default=200)
    arguments = parser.parse_args()
    results, number = list(read_results(arguments.file, stress="range")), arguments.campaigns
    truth = fit(results).strength(TARGET_CYCLES, TARGET_PROBABILITY).value
    print(f"Truth: {truth:.1f}. {SPECIMENS} specimens, {number} campaigns a row.")
    print("| levels chosen by | error | million cycles | covered |")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for choice in CHOICES:
            found = pool.map(campaign, [results] * number, [truth] * number, [choice] * number, range(number))
            errors, covered, cycles = np.array(list(found)).T
            error = math.sqrt(np.square(errors).mean())
            spread = np.square(errors).std() / math.sqrt(number) / (2 * error)
            print(
                f"| {choice} | {100 * error:.2f} ± {100 * spread:.2f} % | {cycles.mean() / 1e6:.0f} "
                f"| {100 * covered.mean():.0f} % |",
                flush=True,
            )


if __name__ == "__main__":
    main()
