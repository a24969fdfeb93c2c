"""One log file, read from where the last look ended. It is open only while bytes are fetched."""

import codecs
import re
from pathlib import Path

from rig_agent.drivers.logs.columns import Columns, is_text
from rig_agent.drivers.logs.profile import LogProfile
from rig_agent.drivers.logs.shared_open import open_shared
from rig_agent.drivers.logs.table import MAX_LINE_LENGTH, LogTable
from rig_agent.drivers.source import RawSample

CHUNK = 1 << 18
HEAD = 1 << 16
ANCHOR = 256
UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class ReplacedError(Exception):
    """The file no longer holds what was read of it: it has been truncated, rotated or written anew."""


def _decoded(line: str) -> str:
    """A line that was read as Latin-1, which suits any bytes, as UTF-8 if it is that."""
    try:
        return line if line.isascii() else line.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return line


class GrowingFile:
    """Of a file that is already long, only the headings and the last `backlog` bytes are read."""

    def __init__(self, profile: LogProfile, path: Path, backlog: int, columns: Columns | None = None) -> None:
        self.path = path
        self.table = LogTable(profile, columns)
        self.at_end = False
        self._backlog = backlog
        self._offset = 0
        self._anchor = b""
        self._decoder = codecs.getincrementaldecoder("latin-1")()
        self._unfinished = ""
        self._in_mid_line = False

    @property
    def left_out(self) -> str | None:
        """Why the file's last row gave no count, if so: it is corrupt, or only half written."""
        line, columns = _decoded(self._unfinished), self.table.columns
        if columns and line[:1].isdigit() and not is_text(line) and not columns.fits(line):
            return f"it is not whole: {line[:80]!r}"
        return self.table.left_out

    def is_at(self, path: Path) -> bool:
        """Whether that file holds what was last read of this one, as it does after being renamed."""
        try:
            with open_shared(path) as file:
                file.seek(self._offset - len(self._anchor))
                return self.table.first_row is not None and file.read(len(self._anchor)) == self._anchor
        except OSError:
            return False

    def read(self) -> list[RawSample]:
        """The samples in the next chunk. A line is used only once no value in it can grow."""
        head, offset = b"", self._offset
        with open_shared(self.path) as file:
            file.seek(self._offset - len(self._anchor))
            if file.read(len(self._anchor)) != self._anchor:
                raise ReplacedError
            if self._offset == 0 and (size := file.seek(0, 2)) > HEAD + self._backlog:
                file.seek(0)
                head, offset = file.read(HEAD), (size - self._backlog) // 2 * 2  # UTF-16 comes in pairs
            file.seek(offset)
            data = file.read(CHUNK)
        if head:
            self._take(head)
            self._offset, self._anchor, self._unfinished, self._in_mid_line = offset, b"", "", True
            self._decoder.reset()
            self.table.skip()
        self.at_end = len(data) < CHUNK
        # Space that a writer has claimed but not yet filled reads as zeros.
        if (filled := len(data.rstrip(b"\0"))) < len(data) - 1:
            data, self.at_end = data[:filled], True
        return self._take(data) if self._offset or len(data) > len(codecs.BOM_UTF8) else []

    def _take(self, data: bytes) -> list[RawSample]:
        fresh = data
        if self._offset == 0 and data[:2] in UTF_16:
            self._decoder, fresh = codecs.getincrementaldecoder(UTF_16[data[:2]])("replace"), data[2:]
        elif self._offset == 0:
            fresh = data.removeprefix(codecs.BOM_UTF8)
        self._offset += len(data)
        self._anchor = (self._anchor + data)[-ANCHOR:]
        *lines, self._unfinished = re.split(r"\r\n?|\n", self._unfinished + self._decoder.decode(fresh))
        if lines and self._in_mid_line:
            lines, self._in_mid_line = lines[1:], False
        if len(self._unfinished) > MAX_LINE_LENGTH:
            self._unfinished, self._in_mid_line = "", True
        samples = self.table.feed(map(_decoded, lines))
        # Some programs end a line only when they begin the next, so the last row of a test never gets one.
        if not self._in_mid_line and self.table.is_complete(line := _decoded(self._unfinished)):
            samples += self.table.feed([line])
            self._unfinished, self._in_mid_line = "", True
        return samples
