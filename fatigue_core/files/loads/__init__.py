"""What a part will bear: a measured load history, or a programme of blocks."""

from os import PathLike
from typing import Any

from fatigue_core.files.limits import BLOCKS, HISTORY
from fatigue_core.files.loads.blocks import LoadBlock, Programme, parse_blocks
from fatigue_core.files.loads.history import History, parse_history

__all__ = [
    "History",
    "LoadBlock",
    "Programme",
    "parse_blocks",
    "parse_history",
    "read_blocks",
    "read_history",
]


def read_history(path: str | PathLike[str], **hints: Any) -> History:
    """A measured history from a text file or a workbook. The hints are those of `parse_history`."""
    return parse_history(HISTORY.read_file(path), str(path), **hints)


def read_blocks(path: str | PathLike[str], **hints: Any) -> Programme:
    """A block programme from a text file or a workbook. The hints are those of `parse_blocks`."""
    return parse_blocks(BLOCKS.read_file(path), str(path), **hints)
