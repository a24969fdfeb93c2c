"""The watched signal of a run, in a bounded number of points however long the run lasts."""

import math
import time

from rig_agent.publishing.messages import RigState, SignalName, Telemetry, Trace

MAX_POINTS = 240
CELLS = 160
# The newest points are kept as they came: a crack shows there first.
FULL_RESOLUTION = 40
SIGNALS: tuple[SignalName, ...] = ("frequency", "stiffness", "displacement")


class TraceRecorder:
    def __init__(self, run_id: int, signal: SignalName) -> None:
        self.run_id = run_id
        self.signal: SignalName = signal
        self.born = time.monotonic()
        self._points: list[tuple[float, float]] = []

    def add(self, reading: Telemetry) -> None:
        value = getattr(reading, self.signal)
        # A machine at rest reads zero, which says nothing of the specimen.
        if not value or (self._points and reading.cycles <= self._points[-1][0]):
            return
        self._points.append((reading.cycles, value))
        if len(self._points) > MAX_POINTS:
            self._thin()

    def _thin(self) -> None:
        old, recent = self._points[:-FULL_RESOLUTION], self._points[-FULL_RESOLUTION:]
        # One point for each cell of cycles. Widths are powers of two, so that cells merge and leave no gaps.
        width = 2.0 ** math.ceil(math.log2((old[-1][0] - old[0][0]) / CELLS))
        cells = {cycles // width: (cycles, value) for cycles, value in reversed(old)}
        self._points = [*reversed(cells.values()), *recent]

    def message(self, state: RigState) -> Trace:
        return Trace(
            rig=state.rig,
            run_id=self.run_id,
            signal=self.signal,
            threshold=state.threshold,
            cycles=tuple(cycles for cycles, _ in self._points),
            values=tuple(float(f"{value:.6g}") for _, value in self._points),
        )
