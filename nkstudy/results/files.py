"""Writing a file so that it is either whole or left as it was."""

import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nkstudy.errors import Fault, InputError

RETRY_PAUSES = (0.05, 0.15, 0.3, 0.5, 1.0, 2.0)


def check_writable(path: str | Path) -> None:
    """Create the folder, and fail now if a file cannot be written there later."""
    with _draft_of(path) as (draft, _):
        draft.write_bytes(b"\0")


def write_atomically(path: str | Path, content: bytes | memoryview) -> None:
    with _draft_of(path) as (draft, target):
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)


def _replace(draft: Path, target: Path) -> None:
    """Windows does not replace a file that a viewer or a virus scanner has open, which may soon pass."""
    for pause in RETRY_PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    try:
        draft.replace(target)
    except PermissionError as error:
        raise OSError(f"{error.strerror}. Close any program that has it open") from error


@contextmanager
def _draft_of(path: str | Path) -> Iterator[tuple[Path, Path]]:
    """A temporary path that does not outlive the block, and the file beside it that `path` leads to."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise OSError("it is a folder" if target.is_dir() else "it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError("it is read-only")
        if target.parent.is_file():
            raise OSError(f"{target.parent} is a file, not a folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".nkstudy-{secrets.token_hex(6)}.tmp")
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(Fault(f"cannot be written: {error.strerror or error}", file=str(path))) from error
