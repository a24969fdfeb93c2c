"""Rainflow counting of a load history (ASTM E1049), with its matrix and its filtered sequence."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import rainflow
from numpy.typing import ArrayLike, NDArray

from fatigue_core.damage.loading import Loading
from fatigue_core.errors import InputError
from fatigue_core.models.options import LARGEST
from fatigue_core.models.weibull_estimators import Floats

_CYCLE = np.dtype([("range", float), ("mean", float), ("count", float), ("start", np.intp), ("end", np.intp)])
# The library gets a history in pieces: as one list of Python floats it would take four times the memory.
_PIECE = 1 << 16


def _reversals(values: Floats) -> NDArray[np.intp]:
    """Where the first point, each turning point and the last point stand."""
    moves = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    if len(moves) < 3:
        return moves
    rising = np.diff(values[moves]) > 0
    return moves[np.concatenate(([True], rising[1:] != rising[:-1], [True]))]


def _extract(peaks: Floats) -> NDArray[np.void]:
    pieces = (peaks[start : start + _PIECE].tolist() for start in range(0, len(peaks), _PIECE))
    return np.fromiter(rainflow.extract_cycles(chain.from_iterable(pieces)), dtype=_CYCLE)


def _in_order(cycles: NDArray[np.void]) -> Loading:
    order = np.argsort(cycles["end"], kind="stable")
    return Loading(cycles["range"][order], cycles["mean"][order], cycles["count"][order]).merged()


@dataclass(frozen=True, eq=False)
class RainflowCount:
    """The history's reversals, and its cycles with the reversals at which each starts and ends."""

    peaks: Floats
    cycles: NDArray[np.void]

    @cached_property
    def once(self) -> Loading:
        """One pass, in the order of time. What stays open counts as half cycles."""
        return _in_order(self.cycles)

    @cached_property
    def repeated(self) -> Loading:
        """What each further pass adds: the half cycles of one pass close with those of the next."""
        whole = self.cycles["count"] == 1
        open_ends = np.union1d(self.cycles["start"][~whole], self.cycles["end"][~whole])
        if not len(open_ends):
            return self.once
        top = int(self.peaks[open_ends].argmax())
        loop = np.concatenate((open_ends[top:], open_ends[: top + 1]))
        loop = loop[_reversals(self.peaks[loop])]
        closed = _extract(self.peaks[loop])
        closed["end"] = loop[closed["end"]]
        return _in_order(np.concatenate((self.cycles[whole], closed)))

    def filtered(self, stress_range: float) -> Floats:
        """The reversals that are left without the cycles at or below this range. They count to the others."""
        kept = self.cycles[self.cycles["range"] > stress_range]
        return np.asarray(self.peaks[np.union1d(kept["start"], kept["end"])])

    def matrix(self, classes: int = 32, above: float = 0.0) -> tuple[Floats, Floats, Floats]:
        """The cycles above a range, by class of range (rows) and of mean (columns); and the edges of both."""
        kept = self.cycles[self.cycles["range"] > above]
        low, high = (self.peaks.min(), self.peaks.max()) if len(self.peaks) > 1 else (-0.5, 0.5)
        return np.histogram2d(
            kept["range"], kept["mean"], classes, ((0, high - low), (low, high)), weights=kept["count"]
        )


def count_cycles(history: ArrayLike) -> RainflowCount:
    """Count a sequence of stresses. A flat one has no cycles; NaN and infinity are refused."""
    values = np.asarray(history, dtype=float)
    if values.ndim != 1:
        raise InputError("A load history is one sequence of stresses. Give a single column.")
    if len(bad := np.flatnonzero(~(np.abs(values) <= LARGEST))):
        raise InputError(
            f"Point {bad[0] + 1} of the load history is {values[bad[0]]}. Remove it or give a stress."
        )
    peaks = values[_reversals(values)]
    return RainflowCount(peaks, _extract(peaks))
