"""Runs the seeded campaigns of a benchmark on all cores, and can carry on after an interruption."""

import argparse
import json
import multiprocessing
import os
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

Row = tuple[str, ...]
Results = dict[str, np.ndarray]
"""For each figure, its value in every campaign of a row."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--campaigns", type=int, default=300, help="in each row")
    parser.add_argument("--first-seed", type=int, default=105_000)
    parser.add_argument("--workers", type=int)
    parser.add_argument(
        "--keep", type=Path, help="a file of finished campaigns; delete it when the code changes"
    )


def _run(job: tuple[Callable[..., dict[str, float]], Row, int]) -> dict[str, float]:
    campaign, row, seed = job
    with threadpool_limits(1):
        return {name: float(value) for name, value in campaign(*row, seed).items()}


def run_all(
    campaign: Callable[..., dict[str, float]], rows: Sequence[Row], arguments: argparse.Namespace
) -> dict[Row, Results]:
    """`campaign(*row, seed)` for every row. Rows that begin alike get the same seeds, for pairing."""

    def seed(row: Row, index: int) -> int:
        return arguments.first_seed + 10_000 * (zlib.crc32(row[0].encode()) % 1000) + index

    kept = arguments.keep.read_text().splitlines() if arguments.keep and arguments.keep.exists() else []
    done = {(tuple(row), number): result for row, number, result in map(json.loads, kept)}
    indices = range(arguments.campaigns)
    wanted = [(row, seed(row, index)) for index in indices for row in rows]
    jobs = [job for job in wanted if job not in done]
    with (
        ProcessPoolExecutor(arguments.workers, mp_context=multiprocessing.get_context("spawn")) as pool,
        open(arguments.keep or os.devnull, "a") as file,
    ):
        for job, result in zip(jobs, pool.map(_run, [(campaign, *job) for job in jobs]), strict=True):
            done[job] = result
            print(json.dumps([*job, result]), file=file, flush=True)
    found = {row: [done[row, seed(row, index)] for index in indices] for row in rows}
    return {
        row: {key: np.array([one[key] for one in each]) for key in each[0]} for row, each in found.items()
    }
