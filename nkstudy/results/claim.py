"""One run at a time for each result file, among all the users of its folder.

The result is replaced with each write, so the lock is on a marker beside it. The system drops a lock when its
process ends, however that happens, so a marker that a crash leaves behind stops nobody.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout, lock_descriptor

from nkstudy.errors import Fault, InputError

FOR_ALL_USERS = 0o666
"""The marker's mode, whatever the umask: `FileLock` needs to open it for writing. It holds no data."""
WAIT_SECONDS = 0.2
"""Enough to try again if a run that is just ending has removed the marker."""


@contextmanager
def claiming(path: Path) -> Iterator[None]:
    """Keep other runs from this result file during the block. Raises InputError if one has it already."""
    marker = _marker_of(path)
    with ExitStack() as claim:
        try:
            claim.enter_context(_lock(marker))
        except Timeout:
            advice = "Wait for that run to end, or write to another file with -o."
            raise InputError(Fault("is being written by another run", str(path), suggestion=advice)) from None
        except PermissionError:
            cause = f"may be being written by another user's run, whose lock {marker.name} cannot be read"
            advice = "If that run has ended, remove the lock. Otherwise write to another file with -o."
            raise InputError(Fault(cause, str(path), suggestion=advice)) from None
        except OSError:
            pass  # Some network file systems have no locks, and the run must still take place.
        try:
            yield
        finally:
            # Before unlocking, or it could be the next run's lock that goes. Windows refuses this, and there
            # `FileLock` removes the marker itself.
            with suppress(OSError):
                marker.unlink()


def _marker_of(path: Path) -> Path:
    """The file that is locked: the same for every link to the result, and short however long its name is."""
    target = Path(os.path.realpath(path))
    digest = hashlib.sha256(os.fsencode(os.path.normcase(target.name))).hexdigest()[:12]
    return target.with_name(f".nkstudy-{digest}.lock")


def _lock(marker: Path) -> AbstractContextManager[object]:
    """Lock the marker, and return what unlocks it on exit. Raises Timeout if another run has the lock."""
    # A soft lock is the mere presence of a file. After a crash on another machine it would refuse every run.
    lock = FileLock(marker, mode=FOR_ALL_USERS, fallback_to_soft=False)
    try:
        return lock.acquire(timeout=WAIT_SECONDS)
    except PermissionError:
        return _lock_read_only(marker)


def _lock_read_only(marker: Path) -> AbstractContextManager[object]:
    """Lock another user's marker that `FileLock` declines: one that is read-only, or in a sticky folder."""
    with ExitStack() as opened:
        file = opened.enter_context(marker.open("rb"))
        if not lock_descriptor(file.fileno(), blocking=False):
            raise Timeout(str(marker))
        if os.fstat(file.fileno()).st_nlink == 0:  # Its run held it a moment ago, and another may have begun.
            raise Timeout(str(marker))
        return opened.pop_all()
