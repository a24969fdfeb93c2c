"""A log's lines in, samples out. Blocks of headings may come again anywhere."""

import csv
from collections import deque
from collections.abc import Iterable

from rig_agent.drivers.logs.columns import Columns, LayoutError, is_text
from rig_agent.drivers.logs.profile import LogProfile
from rig_agent.drivers.quantities import SAMPLED
from rig_agent.drivers.source import RawSample

MAX_LINE_LENGTH = 1 << 15
MAX_BAD_ROWS = 3
WHOLE_CYCLE = 0.95  # of the points that the cycle before had


class _Cycle:
    """The points that a log holds of one cycle, of which a reading keeps the peaks."""

    def __init__(self, first: RawSample, states: set[str]) -> None:
        self._states = states
        self.began = float(first.values["count"])
        self.last = first
        self.points = 0
        self.emitted: tuple[float | str, bool] | None = None
        self._peaks = RawSample()

    def add(self, point: RawSample) -> None:
        if self.emitted and any(
            point.values.get(name) != self.last.values.get(name) for name in self._states
        ):
            self.emitted = ("", self.emitted[1])  # another state is reported, even at the same count
        self.last = point
        self.points += 1
        peaks = self._peaks
        for kind in SAMPLED.keys() & point.values.keys():
            for name, sign in ((f"{kind}_max", 1), (f"{kind}_min", -1)):
                if name not in peaks.values or sign * float(point.values[kind]) > sign * float(
                    peaks.values[name]
                ):
                    peaks.values[name], peaks.raw[name] = point.values[kind], point.raw[kind]

    def new_samples(self, whole: bool) -> list[RawSample]:
        """Peaks are given once, and only for points from both halves of the cycle."""
        count = self.last.values["count"]
        with_peaks = whole and float(count) > self.began and not (self.emitted and self.emitted[1])
        if self.emitted and self.emitted[0] == count and not with_peaks:
            return []
        self.emitted = (count, with_peaks or bool(self.emitted and self.emitted[1]))
        peaks = self._peaks if with_peaks else RawSample()
        values = {name: value for name, value in self.last.values.items() if name not in SAMPLED}
        return [RawSample(values | peaks.values, {name: self.last.raw[name] for name in values} | peaks.raw)]


class LogTable:
    """`first_row` is the count and the text of the first row that could be read.

    `columns` serve for rows that come before any heading.
    """

    def __init__(self, profile: LogProfile, columns: Columns | None = None) -> None:
        self._profile = profile
        self._sampled = not SAMPLED.keys().isdisjoint(profile.values)
        self._above: deque[str] = deque(maxlen=2)
        self._cycle: _Cycle | None = None
        self._points_before: int | None = None
        self._has_begun = False
        self._bad_rows = 0
        self._last_error: str | None = None
        self.columns = columns
        self.first_row: tuple[float, str] | None = None

    @property
    def trouble(self) -> str | None:
        """Why the log cannot be read. A bad row among good ones is merely left out."""
        return self._last_error if self.first_row is None or self._bad_rows >= MAX_BAD_ROWS else None

    @property
    def left_out(self) -> str | None:
        """Why the last row could not be read, if so."""
        return self._last_error if self._bad_rows else None

    def feed(self, lines: Iterable[str]) -> list[RawSample]:
        samples: list[RawSample] = []
        for line in lines:
            if len(line) <= MAX_LINE_LENGTH and line.strip(" \t;,\0") and (row := self._row(line)):
                self._bad_rows = 0
                self.first_row = self.first_row or (float(row.values["count"]), line)
                samples += self._add_point(row) if self._sampled else [row]
        if self._cycle is not None:
            # MTS ends a block's last line only when it begins the next block.
            whole = (
                self._points_before is not None and self._cycle.points >= WHOLE_CYCLE * self._points_before
            )
            samples += self._cycle.new_samples(whole)
        return samples

    def skip(self) -> None:
        """Some lines of the file will not be fed."""
        self._cycle = None
        self._above.clear()

    def is_complete(self, unfinished: str) -> bool:
        """Whether a line that has no ending yet can be fed already."""
        if self.columns is None or self.first_row is None or self._above:
            return False
        return self.columns.is_complete(unfinished)

    def _row(self, line: str) -> RawSample | None:
        if self._is_spoilt_first_row(line):
            self._last_error = f"a row cannot be read: {line[:80]!r}"
            return None
        try:
            if (self._above or self.columns is None) and self._is_first_row(line):
                self._begin_block(line)
            if self.columns is not None and not self._above:
                return self.columns.read(line)
        except (LayoutError, csv.Error) as error:
            if not is_text(line):
                self._last_error = str(error)
                self._bad_rows += self.columns is not None
        if is_text(line):
            self._above.append(line)
        return None

    def _is_spoilt_first_row(self, line: str) -> bool:
        """Whether it looks like text, but has numbers under the headings above. It must not replace them."""
        if len(self._above) <= self._profile.log.units_row or not is_text(line):
            return False
        columns = self._layout(line)
        return columns is not None and not columns.fits(line) and columns.has_a_number(line)

    def _is_first_row(self, line: str) -> bool:
        """A row may be mostly words, such as dates and states. It then shows itself by fitting in full."""
        if not is_text(line) or self._follows_note(line):
            return True
        columns = self._layout(line) if self._above else None
        return columns is not None and len(columns.found) == len(self._profile.values) and columns.fits(line)

    def _follows_note(self, row: str) -> bool:
        """One stray line among the rows is no heading, unless it serves as well as the present one."""
        if self.columns is None or len(self._above) != 1 or not self.columns.fits(row):
            return False
        other = self._layout(row)
        return other is None or len(other.found) < len(self.columns.found) or not other.fits(row)

    def _layout(self, row: str) -> Columns | None:
        try:
            return Columns(self._profile, self._above, row)
        except (LayoutError, csv.Error):
            return None

    def _begin_block(self, row: str) -> None:
        """A block with no count is passed over."""
        is_new = not self._follows_note(row) and (len(self._above) > 0 or not self._has_begun)
        above, self._has_begun = list(self._above), True
        self._above.clear()
        if is_new:
            self.columns = None
            self.columns = Columns(self._profile, above, row)

    def _add_point(self, point: RawSample) -> list[RawSample]:
        done: list[RawSample] = []
        if self._cycle is not None and float(point.values["count"]) // 1 != self._cycle.began // 1:
            done, self._points_before, self._cycle = (
                self._cycle.new_samples(whole=True),
                self._cycle.points,
                None,
            )
        self._cycle = self._cycle or _Cycle(point, self._profile.state_values)
        self._cycle.add(point)
        return done
