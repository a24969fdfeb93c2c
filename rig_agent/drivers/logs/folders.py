"""Finding logs in a folder and in all of its subfolders."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatch
from itertools import islice
from pathlib import Path

from rig_agent.drivers.logs.binary import HEAD_BYTES, binary_problem, printable
from rig_agent.drivers.logs.shared_open import open_shared

FILES_LOOKED_AT = 1000


def files_below(folder: Path) -> Iterator[Path]:
    """Hidden folders, recycle bins and links to folders are passed over."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "$", "#", "@"))]
        yield from (Path(parent, name) for name in names if not name.startswith("."))


def named_logs(folder: Path, patterns: Sequence[str]) -> set[Path]:
    """The files that fit a pattern as it is written, from the folder itself."""
    escaped = glob.escape(str(folder))
    return {Path(name) for pattern in patterns for name in glob.glob(f"{escaped}/{pattern}")}


def deeper_logs(folder: Path, patterns: Sequence[str]) -> set[Path]:
    """The files that fit a pattern from any subfolder."""
    names = [pattern.rpartition("/")[2] for pattern in patterns]
    found = (path for path in files_below(folder) if any(fnmatch(path.name, name) for name in names))
    return {path for path in found if any(path.match(pattern.replace("**/", "")) for pattern in patterns)}


def problem_of(path: Path) -> str | None:
    """Why this file is no text log. Raises OSError."""
    with open_shared(path) as file:
        problem = binary_problem(file.read(HEAD_BYTES))
    return problem and f"{path} {problem}"


def why_no_log(folder: Path, patterns: Sequence[str]) -> str:
    """For a folder in which no file fits the patterns."""
    wanted = " or ".join(dict.fromkeys(pattern.rpartition("/")[2] for pattern in patterns))
    text = f"There is no file like {wanted} in {folder} or its subfolders."
    others = []
    for path in islice(files_below(folder), FILES_LOOKED_AT):
        with suppress(OSError):
            if path.is_file():
                others.append((path.stat().st_mtime_ns, path))
    if not others:
        return f"{text} Has a test begun?"
    newest = max(others)[1]
    with suppress(OSError):
        if problem := problem_of(newest):
            return f"{text} {printable(problem)}"
    name = printable(newest.relative_to(folder).as_posix())
    return f"{text} Its newest file is {name}. If that is the log, set log.files in the profile."
