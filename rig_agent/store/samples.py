"""A run's readings: its last stretch in full, and before that one for each 0.1 % that the count has grown.

The number kept grows with the logarithm of the run's length: some 12,000 for 1e8 cycles, plus the tail.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sqlite_utils import Database

TAIL = 10_000
GROWTH = 0.001


class Sample(NamedTuple):
    ts: float
    cycles: float
    frequency: float | None
    force_max: float | None
    force_min: float | None
    displacement_max: float | None
    displacement_min: float | None


def _cell(cycles: float) -> int:
    return int(math.log1p(GROWTH * cycles) / GROWTH)


def thinned(samples: Sequence[Sample]) -> list[Sample]:
    """What would be kept of these samples. It bounds those that wait in memory for a full disk."""
    lasting = {_cell(sample.cycles): sample for sample in reversed(samples[:-TAIL])}
    return [*reversed(lasting.values()), *samples[-TAIL:]]


def add_samples(db: Database, run_id: int, samples: Sequence[Sample]) -> None:
    last = db.execute(
        "SELECT number, cycles FROM samples WHERE run_id = ? ORDER BY number DESC LIMIT 1", [run_id]
    ).fetchone()
    stored, cell = (last[0], _cell(last[1])) if last else (0, -1)
    rows = []
    for number, sample in enumerate(samples, stored + 1):
        previous, cell = cell, _cell(sample.cycles)
        rows.append((run_id, number, cell != previous, *sample))
    db.conn.executemany("INSERT INTO samples VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
    db.execute(
        "DELETE FROM samples WHERE run_id = ? AND number > ? AND number <= ? AND NOT lasting",
        [run_id, stored - TAIL, stored + len(rows) - TAIL],
    )


def samples_of(db: Database, run_id: int) -> list[Sample]:
    rows = db.execute(
        f"SELECT {', '.join(Sample._fields)} FROM samples WHERE run_id = ? ORDER BY number",
        [run_id],
    )
    return [Sample(*row) for row in rows]
