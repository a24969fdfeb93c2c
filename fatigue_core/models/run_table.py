"""The specimens' histories as arrays, for likelihoods that take all specimens at once."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fatigue_core.runs import Run, histories


@dataclass(frozen=True)
class RunTable:
    """A column for each specimen and a row for each run, with every last run in the last row.

    Shorter histories are padded at the top with their first run, at zero cycles.
    """

    rows: tuple[tuple[Run, ...], ...]
    log_cycles: NDArray[np.float64]
    failed: NDArray[np.bool_]

    @classmethod
    def of(cls, runs: Iterable[Run]) -> Self:
        specimens = list(histories(runs).values())
        depth = max(map(len, specimens))
        padded = [history[:1] * (depth - len(history)) + history for history in specimens]
        logs = [
            [-math.inf] * (depth - len(history))
            + [math.log(run.cycles) if run.cycles else -math.inf for run in history]
            for history in specimens
        ]
        failed = np.array([history[-1].failed for history in specimens])
        return cls(tuple(zip(*padded, strict=True)), np.array(logs).T, failed)

    def column(self, value: Callable[[Run], float]) -> NDArray[np.float64]:
        return np.array([[value(run) for run in row] for row in self.rows])
