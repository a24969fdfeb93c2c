"""Printing to a file, for a program that nobody watches. A Windows task has nowhere else to print."""

import io
import os
import sys
from contextlib import suppress
from pathlib import Path

from fatigue_core.errors import InputError

MAX_BYTES = 10 * 2**20


def print_to(path: Path) -> None:
    """Append all further output, a child's and a crash's too. A long file first becomes NAME.old."""
    with suppress(OSError):  # there is none yet, or a viewer has it open
        if path.stat().st_size > MAX_BYTES:
            path.replace(f"{path}.old")
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o640)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Check its folder.") from None
    for number in (1, 2):
        os.dup2(descriptor, number)
    os.close(descriptor)
    # The old streams may be a Windows console's, which cannot write to a file.
    sys.stdout, sys.stderr = (
        io.TextIOWrapper(io.FileIO(number, "w", closefd=False), "utf-8", "replace", line_buffering=True)
        for number in (1, 2)
    )
