"""One run at a time for each result file. The system drops the lock with its process, however that ends."""

import errno
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nkstudy.errors import Fault, InputError


@contextmanager
def claiming(path: Path) -> Iterator[None]:
    """The result is replaced with each write, so the lock is on a file beside it."""
    target = Path(os.path.realpath(path))
    digest = hashlib.sha256(os.fsencode(os.path.normcase(target.name))).hexdigest()[:12]
    marker = target.with_name(f".nkstudy-{digest}.lock")
    try:
        descriptor = _lock(marker)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EWOULDBLOCK) or (
            sys.platform == "win32" and error.errno == errno.EACCES
        ):
            advice = "Wait for that run to end, or write to another file with -o."
            raise InputError(Fault("is being written by another run", str(path), suggestion=advice)) from None
        descriptor = None  # Some network file systems have no locks.
    try:
        yield
    finally:
        # Elsewhere than on Windows, the marker must go while it is still locked.
        with suppress(OSError):
            marker.unlink()
        if descriptor is not None:
            os.close(descriptor)
            if sys.platform == "win32":
                with suppress(OSError):
                    marker.unlink()


def _lock(marker: Path) -> int:
    while True:
        descriptor = os.open(marker, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with suppress(FileNotFoundError):  # The run before may have removed it meanwhile.
                if os.path.samestat(os.fstat(descriptor), marker.stat()):
                    return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)
