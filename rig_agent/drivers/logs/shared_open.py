"""Opening a file that belongs to a machine's own program, without getting in that program's way."""

import ctypes
import os
import sys
import time
from pathlib import Path
from typing import BinaryIO

from rig_agent.system_errors import ACCESS_DENIED, SHARING_VIOLATION, windows_code

# A writer may hold its log alone for each row that it adds. A file that is being deleted denies access.
BUSY_CODES = (SHARING_VIOLATION, ACCESS_DENIED)
BUSY_TRIES = 20
BUSY_PAUSE_SECONDS = 0.025


def open_shared(path: Path) -> BinaryIO:
    """Open to read. Others may still write, rename and delete the file, which `open` forbids on Windows.

    No way of opening lets in a program that shares nothing, so close the file at once. This can block.
    """
    for _ in range(BUSY_TRIES):
        try:
            return _open(path)
        except OSError as error:
            if windows_code(error) not in BUSY_CODES:
                raise
        time.sleep(BUSY_PAUSE_SECONDS)
    return _open(path)


if sys.platform == "win32":
    import msvcrt
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    _GENERIC_READ = 0x80000000
    _SHARE_READ_WRITE_DELETE = 7
    _OPEN_EXISTING = 3
    _create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
    _create_file.argtypes = (LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE)
    _create_file.restype = HANDLE

    def _open(path: Path) -> BinaryIO:
        name = os.fspath(path)
        handle = _create_file(name, _GENERIC_READ, _SHARE_READ_WRITE_DELETE, None, _OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            code = ctypes.get_last_error()
            raise OSError(0, ctypes.FormatError(code), name, code)
        return open(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT), "rb")

else:

    def _open(path: Path) -> BinaryIO:
        return path.open("rb")
