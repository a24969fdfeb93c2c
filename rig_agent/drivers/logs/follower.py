"""Following a machine's logs from file to file, and telling one test from the next."""

import contextlib
import glob
import re
import time
import zlib
from pathlib import Path

from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.logs.binary import printable
from rig_agent.drivers.logs.columns import Columns
from rig_agent.drivers.logs.folders import deeper_logs, named_logs, problem_of
from rig_agent.drivers.logs.growing import CHUNK, GrowingFile, ReplacedError
from rig_agent.drivers.logs.profile import LogProfile
from rig_agent.drivers.logs.shared_open import open_shared
from rig_agent.drivers.source import RawSample

BACKLOG = 1 << 22
SCAN_SHARE = 0.02  # of the time, at most, goes to looking for new files
TEST = re.compile(
    r"(?P<name>(?P<file>.*) from (?P<first>[0-9.e+]+) #[0-9a-f]{8})(?:/(?P<again>\d+))?", re.DOTALL
)

# The test and the count that are known and, if so, that the test's counter had been reset before that count.
After = tuple[str | None, float] | tuple[str | None, float, bool]


def _begin_alike(original: Path, copy: Path) -> bool:
    try:
        with open_shared(original) as one, open_shared(copy) as other:
            return one.read(CHUNK) == other.read(CHUNK)
    except OSError:
        return False


class LogFollower:
    """`place` is a file, a folder or a pattern. `after` is the test and count already known, if any.

    A test is named by its file and its first row. A file written anew carries the same test on when its
    first count is beyond that test's first count, as after a rotation; otherwise it is another test.
    """

    def __init__(self, profile: LogProfile, place: Path, after: After | None) -> None:
        self._profile, self._place = profile, place
        self._test, self._known_count = (after[0], after[1]) if after else (None, 0.0)
        self._was_reset = after is not None and any(after[2:])
        self._all_new = after is not None and after[0] is None  # a run was declared before the first row
        self._sizes: dict[Path, int] | None = None
        self._waiting: list[tuple[Path, bool]] = []  # each with whether only its latest row is wanted
        self._latest_only = False
        self._named = False
        self._renamed = False
        self._replaced: tuple[Path, Columns | None] | None = None
        self._next_scan = 0.0
        self._binary: str | None = None  # why the file is no text
        self._deeper: set[Path] = set()  # the logs that were found only by searching the subfolders
        self._written: dict[Path, int] = {}
        self.file: GrowingFile | None = None

    def poll(self) -> list[RawSample]:
        """Raises LinkError or OSError."""
        while True:
            samples = self._read()
            if samples:
                return samples
            if self.file is not None and not self.file.at_end:
                continue
            if not self._waiting:
                self._scan()
            if not self._waiting:
                break
            self._open(*self._waiting.pop(0))
        if self.file is not None and self._binary:
            raise LinkError(self._binary)
        if self.file is not None and (trouble := self.file.table.trouble):
            raise LinkError(
                f"{self.file.path} does not fit profile {self._profile.name}: {printable(trouble)}."
            )
        return []

    def _open(self, path: Path, latest_only: bool) -> None:
        columns = self._replaced[1] if self._replaced and self._replaced[0] == path else None
        self.file = GrowingFile(self._profile, path, CHUNK // 2 if latest_only else BACKLOG, columns)
        self._latest_only, self._named, self._renamed = latest_only, False, False

    def _read(self) -> list[RawSample]:
        file = self.file
        if file is None:
            return []
        try:
            self._binary = problem_of(file.path) if file.table.first_row is None else None
            if self._binary:
                file.at_end = True
                return []
            samples = file.read()
            while self._latest_only and not file.at_end:
                samples = file.read() or samples
        except (ReplacedError, FileNotFoundError):
            self._follow_replacement(file)
            return []
        if samples and not self._named:
            self._name_test(file)
        if self._latest_only:
            samples, self._latest_only = samples[-1:], False
        if self._known_count:
            samples = self._after_known(samples, file)
        for sample in samples:
            sample.values.setdefault("test", self._test or "")
            sample.raw.setdefault("test", self._label(file.path))
        return samples

    def _after_known(self, samples: list[RawSample], file: GrowingFile) -> list[RawSample]:
        """The rows after the last that is known. An outlier among the known rows does not end them."""
        counts = [float(sample.values["count"]) for sample in samples]
        if not counts:
            return []
        if file.at_end and max(counts) < self._known_count:  # written anew, with the same first row
            self._begin_again()
            return samples
        known_count = self._known_count
        known = [place for place, count in enumerate(counts, 1) if count <= known_count]
        # Lower counts after the known row are no old rows: the counter was reset while nobody read.
        if same := [place for place in known if counts[place - 1] > known_count - 1]:
            in_a_row = [place for number, place in enumerate(same) if place == same[0] + number]
            known = same if self._was_reset else in_a_row
        if file.at_end or (same and not self._was_reset):
            self._known_count = 0.0
        # The state may have changed with no further cycle, so the last row at the known count comes again.
        again = bool(known) and self._profile.tells_state and counts[known[-1] - 1] == known_count
        return samples[max(known, default=0) - again :]

    def _begin_again(self) -> None:
        if known := TEST.fullmatch(self._test or ""):
            self._test = f"{known['name']}/{int(known['again'] or 1) + 1}"
        self._known_count = 0.0

    def _follow_replacement(self, file: GrowingFile) -> None:
        """Finish the old file under its new name, if it is nearby; then begin the new one."""
        path = file.path
        if not path.parent.is_dir() and not self._root().is_dir():
            raise LinkError(f"{self._root()} has gone. Is the share still connected?")
        if file.is_at(path):  # it was away for a moment
            return
        nearby = [] if self._renamed else path.parent.glob(glob.escape(path.name.split(".")[0]) + "*")
        if not self._renamed:
            self._replaced = (path, file.table.columns)
        if renamed := next(filter(file.is_at, nearby), None):
            file.path, file.at_end, self._renamed = renamed, False, True
        else:
            self.file = None
        if self._sizes is not None:
            self._sizes.pop(path, None)
            self._sizes.update({renamed: renamed.stat().st_size} if renamed else {})
        self._next_scan = 0.0

    def _name_test(self, file: GrowingFile) -> None:
        assert file.table.first_row is not None
        first, row = file.table.first_row
        label, known = self._label(file.path), TEST.fullmatch(self._test or "")
        name = f"{label} from {first:.12g} #{zlib.crc32(row.encode()):08x}"
        carries_on = known and known["file"] == label and first > float(known["first"])
        if known and known["name"] == name:
            if self._replaced and self._replaced[0] == file.path:
                self._begin_again()
        elif not carries_on:
            self._test, self._known_count = name, 0.0
        self._named, self._replaced = True, None

    def _scan(self) -> None:
        began = time.monotonic()
        if began < self._next_scan:
            return
        written, found = self._written, self._files()
        self._next_scan = began + (time.monotonic() - began) / SCAN_SHARE
        known, self._sizes = self._sizes, found
        paths = list(found)
        if known is None:
            resumed = TEST.fullmatch(self._test or "")
            labels = [self._label(path) for path in paths]
            if resumed and resumed["file"] in labels:
                self._waiting = [(path, False) for path in paths[labels.index(resumed["file"]) :]]
            else:
                self._waiting = [(path, not self._all_new) for path in paths[-1:]]
            return
        for path in paths:
            if self.file is not None and path == self.file.path:
                continue
            if path not in known:
                if not self._is_filed_away(path, written, found):
                    self._waiting.append((path, False))
            elif found[path] != known[path] and path == paths[-1]:
                self._waiting.append((path, True))

    def _is_filed_away(self, path: Path, earlier: dict[Path, int], sizes: dict[Path, int]) -> bool:
        """Whether a new file in a subfolder is an old log that was moved or copied there, and no new test.

        `earlier` has the time at which each log had been written, at the last scan.
        """
        if path not in self._deeper:
            return False
        return self._written[path] < max(earlier.values(), default=0) or any(
            other not in sizes or (sizes[other] == sizes[path] and _begin_alike(other, path))
            for other in earlier
            if other.name == path.name
        )

    def _files(self) -> dict[Path, int]:
        """The size of each log, oldest first."""
        place = self._place
        if place.is_dir():
            paths = named_logs(place, self._profile.log.files)
            self._deeper = deeper_logs(place, self._profile.log.files) - paths
            paths |= self._deeper
        elif place.exists():
            paths = {place}
        elif re.search(r"[*?]", str(place)) and self._root().is_dir():
            paths = set(map(Path, glob.glob(str(place).replace("[", "[[]"), recursive=True)))
        else:
            raise LinkError(f"There is no file or folder {place}.")
        found = []
        for path in paths:
            with contextlib.suppress(FileNotFoundError):  # gone since the listing
                if path.is_file():
                    status = path.stat()
                    found.append((status.st_mtime_ns, path, status.st_size))
        self._written = {path: written for written, path, _ in found}
        return {path: size for _, path, size in sorted(found)}

    def _root(self) -> Path:
        """The folder that must be there even when no log is."""
        if self._place.is_dir() or (self.file is not None and self._place in self.file.path.parents):
            return self._place
        return next(
            (folder for folder in self._place.parents if not re.search(r"[*?]", str(folder))), self._place
        )

    def _label(self, path: Path) -> str:
        root = self._root()
        return path.relative_to(root).as_posix() if root in path.parents else path.name
