"""Whether another program has a serial port open, found out without opening the port.

On Linux any number of programs can open a port, and each then takes some of its bytes. Few of them lock it.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROCESSES = Path("/proc")
LOCK_FOLDERS = (Path("/run/lock"), Path("/var/lock"))


def is_pseudo_terminal(device: str) -> bool:
    return os.path.realpath(device).startswith(("/dev/pts/", "/dev/ttys"))


def holder_of(device: str) -> str | None:
    """The program that has the port, in words. That of another user shows only by its lock file."""
    real = os.path.realpath(device)
    if not os.path.exists(real):
        return None
    number = next(_lock_owners({Path(device).name, Path(real).name}), None) or next(_openers(real), None)
    if number is None:
        return None
    try:
        name = (PROCESSES / str(number) / "comm").read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return f"process {number}"
    return f"{name}, process {number}"


def _lock_owners(names: set[str]) -> Iterator[int]:
    """By the lock files of minicom and its like. One whose process has ended is stale."""
    for path in (folder / f"LCK..{name}" for folder in LOCK_FOLDERS for name in names):
        with suppress(OSError, ValueError, IndexError):
            number = int(path.read_bytes().split()[0])
            if (PROCESSES / str(number)).exists():
                yield number


def _openers(device: str) -> Iterator[int]:
    virtual = is_pseudo_terminal(device)
    # Whoever made a pseudo-terminal keeps this end open as well, without reading it.
    exempt = set(_ancestors()) if virtual else {os.getpid()}
    for process in PROCESSES.glob("[0-9]*"):
        if int(process.name) not in exempt:
            files = _open_files(process)
            if device in files.values() and not (virtual and _serves(process, files, device)):
                yield int(process.name)


def _open_files(process: Path) -> dict[str, str]:
    files = {}
    with suppress(OSError):  # it has ended, or is another user's
        for descriptor in os.listdir(process / "fd"):
            with suppress(OSError):
                files[descriptor] = os.readlink(f"{process}/fd/{descriptor}")
    return files


def _serves(process: Path, files: dict[str, str], device: str) -> bool:
    """Whether the process holds the other end of this pseudo-terminal."""
    for descriptor, target in files.items():
        if target.endswith("ptmx"):
            with suppress(OSError):
                facts = (process / "fdinfo" / descriptor).read_text(encoding="ascii")
                if "tty-index" not in facts or f"tty-index:\t{Path(device).name}\n" in facts:
                    return True
    return False


def _ancestors() -> Iterator[int]:
    """This process, and those that started it."""
    number = os.getpid()
    with suppress(OSError):
        while number:
            yield number
            number = int((PROCESSES / str(number) / "stat").read_bytes().rpartition(b")")[2].split()[1])
