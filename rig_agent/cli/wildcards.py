r"""Wildcards and `~` in arguments, which the shells of Windows leave to the program.

typer would expand every argument, and so change a note, or turn the address `logs\*.csv` into several.
"""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args, get_type_hints


def expanded(command: Any, words: Sequence[str]) -> list[str]:
    """`words` for typer's `command`, with patterns replaced by files only where it takes a file."""
    result: list[str] = []
    position = values_to_come = 0
    for word in words:
        if re.search(r"^~[/\\]", word):
            word = os.path.expanduser(word)
        matches: list[str] = []
        if values_to_come:
            values_to_come -= 1
        elif word.startswith("-") and word != "-":
            option = next((each for each in command.params if word in each.opts), None)
            values_to_come = 0 if option is None or option.is_flag else option.nargs
        elif word in getattr(command, "commands", {}):
            command, position = command.commands[word], 0
        elif arguments := [each for each in command.params if each.param_type_name == "argument"]:
            argument = arguments[min(position, len(arguments) - 1)]
            if _is_file(command, argument) and not os.path.lexists(word):
                matches = sorted(glob.glob(word, recursive=True))
            position += 1
        result += matches or [word]
    return result


def _is_file(command: Any, argument: Any) -> bool:
    """Results files are text, since `-` may stand for one."""
    kind = get_type_hints(command.callback).get(argument.name)
    return Path in (kind, *get_args(kind)) or (argument.metavar or "").lstrip("[").startswith("FILE")
