"""How large a file may be. Each limit is far above real use, and is checked before the work it guards."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from fatigue_core.errors import InputError

MEGABYTE = 1_000_000
MAX_COLUMNS = 1_000
MAX_SHEETS = 200
SHEET_ROWS = 1_048_576  # a spreadsheet may save this many, nearly all of them empty


@dataclass(frozen=True)
class Limits:
    kind: str
    size: int  # bytes
    rows: int  # that are not empty
    unpacked: int = 0  # bytes of a workbook

    def check_size(self, size: int, name: str) -> None:
        if size > self.size:
            raise InputError(
                f"{name} is larger than {self.size / MEGABYTE:g} MB, the limit for a {self.kind}. "
                "Check that it is the right file."
            )

    def check_unpacked(self, size: int, name: str) -> None:
        if size > self.unpacked:
            raise InputError(
                f"{name} unpacks to more than {self.unpacked / MEGABYTE:g} MB, the limit for a {self.kind}. "
                "Save the one sheet as CSV."
            )

    def too_many_rows(self, name: str) -> InputError:
        return InputError(
            f"{name} has more than {self.rows:,} rows, the limit for a {self.kind}. "
            "Check that it is the right file."
        )

    def read_stream(self, stream: BinaryIO, name: str) -> bytes:
        # In pieces, because one read of the limit's size would reserve all of it.
        pieces, size = [], 0
        while piece := stream.read(4 * MEGABYTE):
            size += len(piece)
            self.check_size(size, name)
            pieces.append(piece)
        return b"".join(pieces)

    def read_file(self, path: str | PathLike[str]) -> bytes:
        file = Path(path)
        try:
            if file.is_dir():
                raise InputError(f"{path} is a folder. Name the {self.kind} in it.")
            self.check_size(file.stat().st_size, str(path))
            with file.open("rb") as stream:
                return self.read_stream(stream, str(path))
        except FileNotFoundError:
            raise InputError(f"{path} does not exist. Check the name and the folder.") from None
        except OSError as error:
            raise InputError(
                f"{path} cannot be read: {error.strerror or error}. Check its permissions, and close any "
                "program that has it open."
            ) from None


RESULTS = Limits("results file", size=20 * MEGABYTE, rows=100_000, unpacked=50 * MEGABYTE)
BLOCKS = Limits("block programme", size=100 * MEGABYTE, rows=1_000_000, unpacked=200 * MEGABYTE)
HISTORY = Limits("load history", size=1_000 * MEGABYTE, rows=50_000_000, unpacked=200 * MEGABYTE)
SETTINGS = Limits("settings file", size=MEGABYTE, rows=0)
MAX_BYTES = RESULTS.size
