"""Writing a file whole or not at all."""

import os
from pathlib import Path

from fatigue_core.errors import InputError


def save(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves an earlier one as it was."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            target.write_bytes(data)
            return
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Check its folder and the free space, "
            "and close any program that has it open."
        ) from None
