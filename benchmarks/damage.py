"""Time and memory of `woehler damage` on a history of a million points, and on one of ten million.

The history is white noise, the worst case: two points in three are reversals. Each figure is of the
whole command, from its start through reading the CSV file and the fit. Needs a POSIX system.

    python benchmarks/damage.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parent.parent / "examples"
MODELS = {"weibull": "s690ql_butt_30mm.csv", "gumbel": "st52_stress_ratios.csv"}
MILLION = 1_000_000


def write_history(path: Path, millions: int) -> None:
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("stress\n")
        # In pieces, because a child's peak memory starts from its parent's.
        for _ in range(10 * millions):
            file.writelines(f"{value:.2f}\n" for value in random.normal(50, 30, MILLION // 10).tolist())


def measure(model: str, history: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and peak megabytes."""
    flags = [str(EXAMPLES / MODELS[model]), "--model", model, "--history", str(history), "--json"]
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "rig_agent", "damage", *flags],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"woehler damage {' '.join(flags)} failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    print("| model | points | seconds | processor seconds | MB | processor time against a million |")
    with tempfile.TemporaryDirectory() as folder:
        histories = {millions: Path(folder) / f"{millions}.csv" for millions in (1, 10)}
        for millions, path in histories.items():
            write_history(path, millions)
        for model in MODELS:
            found = {millions: measure(model, path) for millions, path in histories.items()}
            for millions, (clock, processor, memory) in found.items():
                figures = f"{clock:.1f} | {processor:.1f} | {memory:.0f} | {processor / found[1][1]:.1f}"
                print(f"| {model} | {millions * MILLION:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
