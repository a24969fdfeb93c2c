"""An error of the operating system in plain words, which are the same on Windows as elsewhere."""

import os
import re

ACCESS_DENIED = 5
SHARING_VIOLATION = 32
LOCK_VIOLATION = 33

# `os.strerror` knows none of these, and Windows's own texts are long and in the computer's language.
_WINDOWS_CAUSES = {
    code: words
    for words, codes in {
        "no such file or directory": (2, 3),
        "permission denied": (ACCESS_DENIED, 10013),
        "another program has it open": (SHARING_VIOLATION, LOCK_VIOLATION),
        "the computer or its share cannot be found": (53, 67),
        "the share refuses this user": (86, 1326),
        "connection reset by peer": (64, 10052, 10054),
        "connection refused": (1225, 10061),
        "connection timed out": (121, 10060),
        "software caused connection abort": (1236, 10053),
        "network is unreachable": (1231, 10050, 10051),
        "no route to host": (1232, 10064, 10065),
        "address already in use": (10048,),
        "cannot assign requested address": (10049,),
        "name or service not known": (11001, 11002, 11004),
    }.items()
    for code in codes
}
_FIRST_SOCKET_CODE = 10000
_QUOTED_ERROR = re.compile(r"Error\(\d+, .*, None, (\d+)\)")


def windows_code(error: BaseException) -> int | None:
    """Windows's number for an error. asyncio puts it in `errno`, and pyserial only quotes it in its text."""
    if not isinstance(error, OSError):
        return None
    if code := getattr(error, "winerror", None):
        return int(code)
    if isinstance(error.errno, int):
        return error.errno if error.errno >= _FIRST_SOCKET_CODE else None
    quoted = _QUOTED_ERROR.search(str(error))
    return int(quoted[1]) if quoted else None


def cause(error: BaseException) -> str:
    """The cause of an error, in plain words."""
    if (code := windows_code(error)) is not None:
        return _WINDOWS_CAUSES.get(code) or str(getattr(error, "strerror", None) or error).rstrip(".")
    if isinstance(error, OSError) and isinstance(error.errno, int) and error.errno > 0:
        return os.strerror(error.errno).lower()
    return str(error) or "no answer"
