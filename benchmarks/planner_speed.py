"""Fit plus advice from scratch, beside pyLife's MaxLikeFull on the same results; and on ten times as many.

pip install -e ".[benchmark]"
python benchmarks/planner_speed.py fatigue-data-fractures.csv

The file holds 30 results of Robert Bosch GmbH, published with pyLife. It is not part of this project.
"""

import argparse
import resource
import statistics
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from fatigue_core import Run, read_results
from planner import Plan, advise

REPEATS = 9


def medians(*tasks: Callable[[], object]) -> list[float]:
    """Seconds of processor time. The tasks take turns, so that a busy machine slows all alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(REPEATS):
        for task, found in zip(tasks, times, strict=True):
            start = time.process_time()
            task()
            found.append(time.process_time() - start)
    return [statistics.median(found) for found in times]


def tenfold(runs: list[Run]) -> list[Run]:
    """Ten specimens for each one, no two alike."""
    rng = np.random.default_rng(0)
    return [
        replace(run, specimen=f"{run.specimen}-{copy}", cycles=run.cycles * rng.lognormal(0, 0.05))
        for run in runs
        for copy in range(10)
    ]


def pylife_fit(runs: list[Run]) -> Callable[[], object]:
    import pandas as pd
    from pylife.materialdata import woehler

    table = pd.DataFrame(
        [(run.stress_range / 2, run.cycles, run.failed) for run in runs],
        columns=["load", "cycles", "fracture"],
    )
    return lambda: woehler.MaxLikeFull(table.fatigue_data).analyze()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    runs = list(read_results(parser.parse_args().file, stress="amplitude"))
    plan, many = Plan(1.2 * max(run.stress_range for run in runs)), tenfold(runs)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        few_seconds, many_seconds = medians(lambda: advise(runs, plan), lambda: advise(many, plan))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        ours, theirs = medians(lambda: advise(runs, plan), pylife_fit(runs))
    share, growth = ours / theirs, many_seconds / few_seconds
    print(f"{len(runs)} specimens: {ours:.3f} s; pyLife {theirs:.3f} s; ratio {share:.3f} (target 0.25)")
    print(f"{len(many)} specimens: {many_seconds:.3f} s; {growth:.1f} times as long (target 10)")
    print(f"Peak memory of the process: {megabytes:.0f} MB (target 500)")
    return 0 if share <= 0.25 and growth <= 10 and megabytes < 500 else 1


if __name__ == "__main__":
    raise SystemExit(main())
