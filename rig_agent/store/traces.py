"""A stored run's frequency and stiffness against its cycles, in few enough points to draw."""

import json
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from sqlite_utils import Database

from rig_agent.drivers.contract import Reading
from rig_agent.store.samples import samples_of

CELLS = 200
# The last readings are kept as they came: a crack shows there.
FULL_RESOLUTION = 40

TracedSignal = Literal["frequency", "stiffness"]


@dataclass(frozen=True)
class StoredTrace:
    """In Hz or kN/mm. `threshold` is the value at which the run counted as failed, if it had one."""

    signal: TracedSignal
    cycles: list[float]
    values: list[float]
    threshold: float | None


def _thinned(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The lowest and the highest reading of each stretch of cycles, so that no dip is lost."""
    old, recent = points[:-FULL_RESOLUTION], points[-FULL_RESOLUTION:]
    width = max(max(cycles for cycles, _ in points), 1) / CELLS
    kept = []
    for _, group in groupby(old, lambda point: point[0] // width):
        by_value = sorted(group, key=lambda point: point[1])
        kept += sorted({by_value[0], by_value[-1]})
    return kept + recent


def traces_of(db: Database, run_id: int) -> list[StoredTrace]:
    readings = [Reading(sample.cycles, "running", *sample[2:]) for sample in samples_of(db, run_id)]
    stored = db.execute("SELECT criteria, checkpoint FROM runs WHERE id = ?", [run_id]).fetchone()
    criteria, checkpoint = (json.loads(text or "{}") for text in stored)
    references = checkpoint.get("watch", {}).get("signals", {}).get("reference", {})
    signals: tuple[TracedSignal, ...] = ("frequency", "stiffness")
    traces = []
    for signal in signals:
        # A machine at rest reads zero, which says nothing of the specimen.
        points = [(one.count, value) for one in readings if 0 < (value := getattr(one, signal) or 0) < 1e30]
        if not points:
            continue
        drop, reference = criteria.get(f"{signal}_drop"), references.get(signal)
        threshold = reference * (1 - drop) if drop and reference else None
        points = _thinned(points)
        values = [float(f"{value:.6g}") for _, value in points]
        traces.append(StoredTrace(signal, [cycles for cycles, _ in points], values, threshold))
    return traces
