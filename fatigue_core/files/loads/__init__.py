"""What a part will bear: a measured load history, or a programme of blocks."""

from fatigue_core.files.loads.blocks import LoadBlock, Programme, parse_blocks
from fatigue_core.files.loads.history import History, parse_history

__all__ = [
    "History",
    "LoadBlock",
    "Programme",
    "parse_blocks",
    "parse_history",
]
