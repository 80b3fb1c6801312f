"""Lanes on this machine.

Each is a fresh interpreter. Unlike a process pool's workers, it does not import the user's script again, it
can be killed in the middle of a solve, and its death leaves the others alone.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

from nkstudy.workers.lane import Lane, Report, Task, WorkerLost
from nkstudy.workers.process import FAILURE, REPORT

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"], "1"
)


class LocalLane:
    def __init__(self) -> None:
        self._launch()

    def _launch(self) -> None:
        code = f"import sys; sys.path[:] = {sys.path!r}; from nkstudy.workers.process import main; main()"
        self._process = subprocess.Popen(
            [sys.executable, "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self._ready = False

    def prepare(self) -> None:
        if self._process.poll() is not None:
            self.close()
            self._launch()
        if not self._ready:
            self._receive()
            self._ready = True

    def call(self, task: Task, report: Report) -> Any:
        tasks = cast(IO[bytes], self._process.stdin)
        with suppress(OSError):  # a dead worker shows in its answer
            pickle.dump(pickle.dumps(task), tasks)
            tasks.flush()
        while (message := self._receive())[0] == REPORT:
            report(message[1])
        if message[0] == FAILURE:
            raise message[1]
        return message[1]

    def abort(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.abort()
        with suppress(OSError):
            cast(IO[bytes], self._process.stdin).close()
        cast(IO[bytes], self._process.stdout).close()

    def _receive(self) -> tuple[int, Any]:
        try:
            return pickle.load(cast(IO[bytes], self._process.stdout))
        except (EOFError, ValueError, OSError, pickle.UnpicklingError):
            self.abort()
            raise WorkerLost(f"a worker process ended with code {self._process.returncode}") from None


_idle: list[LocalLane] = []
"""Kept after a run that ended well, so that the next one in this process starts at once."""


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_early(count: int | None) -> None:
    """Let workers load their libraries while this process loads its own."""
    _idle.extend([LocalLane() for _ in range((count or usable_cores()) - len(_idle))])


@contextmanager
def local_lanes(count: int | None) -> Iterator[list[Lane]]:
    lanes = [_idle.pop() if _idle else LocalLane() for _ in range(count or usable_cores())]
    try:
        yield list(lanes)
    except BaseException:
        for lane in lanes:
            lane.close()
        raise
    _idle.extend(lanes)
