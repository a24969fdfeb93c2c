"""A run's readings: its last stretch in full, and before that one for each 0.1 % that the count has grown.

The number kept grows with the logarithm of the run's length: some 12,000 for 1e8 cycles, plus the tail.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sqlite_utils import Database

TAIL = 10_000
GROWTH = 0.001

# After each statement this thread waits for the event loop to yield, so rows go in many at a time.
# Older versions of SQLite take 999 values in one.
_ROWS_AT_ONCE = 99


class StoredSample(NamedTuple):
    ts: float
    cycles: float
    frequency: float | None
    force_max: float | None
    force_min: float | None
    displacement_max: float | None
    displacement_min: float | None


def _bucket(cycles: float) -> int:
    return int(math.log1p(GROWTH * cycles) / GROWTH)


def thinned(samples: Sequence[StoredSample]) -> list[StoredSample]:
    """What would be kept of these samples. It bounds those that wait in memory for a full disk."""
    lasting = {_bucket(sample.cycles): sample for sample in reversed(samples[:-TAIL])}
    return [*reversed(lasting.values()), *samples[-TAIL:]]


def add_samples(db: Database, run_id: int, samples: Sequence[StoredSample]) -> None:
    last = db.execute(
        "SELECT number, cycles FROM samples WHERE run_id = ? ORDER BY number DESC LIMIT 1", [run_id]
    ).fetchone()
    stored, bucket = (last[0], _bucket(last[1])) if last else (0, -1)
    rows, tail_after = [], stored + len(samples) - TAIL
    for number, sample in enumerate(samples, stored + 1):
        previous, bucket = bucket, _bucket(sample.cycles)
        if bucket != previous or number > tail_after:
            rows.append((run_id, number, bucket != previous, *sample))
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        places = ", ".join(["(?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"] * len(part))
        db.execute(f"INSERT INTO samples VALUES {places}", [value for row in part for value in row])
    db.execute(
        "DELETE FROM samples WHERE run_id = ? AND number > ? AND number <= ? AND NOT lasting",
        [run_id, stored - TAIL, tail_after],
    )


def samples_of(db: Database, run_id: int) -> list[StoredSample]:
    rows = db.execute(
        f"SELECT {', '.join(StoredSample._fields)} FROM samples WHERE run_id = ? ORDER BY number",
        [run_id],
    )
    return [StoredSample(*row) for row in rows]
