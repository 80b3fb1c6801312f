"""Writing a file so that it is either whole or left as it was."""

import os
import secrets
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nkstudy.errors import Fault, InputError

RETRY_PAUSES = (0.05, 0.15, 0.3, 0.5, 1.0, 2.0)
"""Seconds between attempts to replace a file on Windows."""
ROOT_USER = 0


def check_writable(path: str | Path) -> None:
    """Create the folder, and fail now if a file cannot be written there later."""
    with _draft_of(path) as (draft, _):
        draft.write_bytes(b"\0")


def write_atomically(path: str | Path, content: bytes | memoryview) -> None:
    """Write a draft beside the file, and rename it once it is on the disk."""
    with _draft_of(path) as (draft, target):
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)


def _replace(draft: Path, target: Path) -> None:
    """Rename the draft to the target, waiting on Windows for a viewer or a virus scanner to close it."""
    if sys.platform == "win32":
        for pause in RETRY_PAUSES:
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
        _check_replaceable(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".nkstudy-{secrets.token_hex(6)}.tmp")
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(Fault(f"cannot be written: {error.strerror or error}", file=str(path))) from error


def _check_replaceable(target: Path) -> None:
    """Raise OSError, with the cause in plain words, if a new file should not or cannot take this place."""
    if target.parent.is_file():
        raise OSError(f"{target.parent} is a file, not a folder")
    if not target.exists():
        return
    if target.is_dir():
        raise OSError("it is a folder")
    if not target.is_file():
        raise OSError("it is not a regular file")
    if not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    folder = target.parent.stat()
    is_sticky = folder.st_mode & stat.S_ISVTX
    if is_sticky and os.geteuid() not in (ROOT_USER, folder.st_uid, target.stat().st_uid):
        raise OSError("it belongs to another user, in a folder where only a file's owner may replace it")
