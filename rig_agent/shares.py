"""Whether a file lies on another computer."""

import ctypes
import os
import re
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

NETWORK_FILE_SYSTEMS = frozenset({"nfs", "nfs4", "cifs", "smb3", "fuse.sshfs"})
_DRIVE_REMOTE = 4


def is_on_share(path: Path) -> bool:
    """True for a network share or a mapped drive. Only Windows and Linux are asked."""
    real = os.path.realpath(path)
    if sys.platform == "win32":
        return any(is_share_name(name) or is_on_mapped_drive(name) for name in (os.path.abspath(path), real))
    try:
        mounts = os.fsdecode(Path("/proc/self/mounts").read_bytes())
    except OSError:
        return False
    return file_system(real, mounts) in NETWORK_FILE_SYSTEMS


def is_share_name(name: str) -> bool:
    r"""Whether a Windows path begins with \\computer\share, in its plain or its long form."""
    return re.match(r"\\\\(?![?.]\\)|\\\\[?.]\\UNC\\", str(PureWindowsPath(name)), re.IGNORECASE) is not None


def is_on_mapped_drive(name: str) -> bool:
    """Whether a Windows path begins with a letter that stands for a share."""
    if sys.platform == "win32" and (drive := re.match(r"(?:\\\\\?\\)?([A-Za-z]:)", name)):
        return bool(ctypes.windll.kernel32.GetDriveTypeW(f"{drive[1]}\\") == _DRIVE_REMOTE)
    return False


def file_system(path: str, mounts: str) -> str:
    """The type of the file system that holds `path`, by a table of mounts in the form of /proc/mounts."""
    depth, found = 0, ""
    for line in mounts.split("\n"):
        if len(fields := line.split(" ")) < 3:
            continue
        folder = re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), fields[1])
        # Of two mounts on one folder, the later hides the earlier.
        if len(folder) >= depth and path.startswith(folder) and PurePosixPath(path).is_relative_to(folder):
            depth, found = len(folder), fields[2]
    return found
