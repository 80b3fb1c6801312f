"""Lanes on this machine.

Each is a fresh interpreter. Unlike a process pool's workers, it does not import the user's script again, it
can be killed in the middle of a solve, and its death leaves the others alone.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

from nkstudy.workers.lane import Lane, Report, Task, WorkerLost
from nkstudy.workers.process import FAILURE, REPORT

Load = Callable[[], None]
"""Imports what the tasks need."""

EARLY_WORKERS = 4
NEW_PROCESS_GROUP = 0x200
"""Windows' CREATE_NEW_PROCESS_GROUP."""
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS", "RAYON_NUM_THREADS"],
    "1",
)


class LocalLane:
    """Its process starts when first needed, so a small study on a large machine starts few."""

    def __init__(self, load: Load) -> None:
        self._load = load
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False

    def launch(self) -> "subprocess.Popen[bytes]":
        if self._process is None or self._process.poll() is not None:
            self.close()
            paths = list(map(str, sys.path))
            code = f"import sys; sys.path[:] = {paths!a}; from nkstudy.workers.process import main; main()"
            self._ready, self._process = (
                False,
                subprocess.Popen(
                    [sys.executable, "-c", code],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, **ONE_THREAD},
                    **_apart_from_console(),
                ),
            )
            _send(self._process, self._load)
        return self._process

    def prepare(self) -> bool:
        process = self.launch()
        if is_new := not self._ready:
            _receive(process)
            self._ready = True
        return is_new

    def call(self, task: Task, report: Report) -> Any:
        process = self._process
        assert process
        _send(process, task)
        while (message := _receive(process))[0] == REPORT:
            report(message[1])
        if message[0] == FAILURE:
            raise message[1]
        return message[1]

    def abort(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        self.abort()
        for pipe in (self._process.stdin, self._process.stdout) if self._process else ():
            with suppress(OSError):
                cast(IO[bytes], pipe).close()


def _apart_from_console() -> dict[str, Any]:
    """Ctrl-C is the parent's to handle."""
    return {"creationflags": NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}


def _send(process: "subprocess.Popen[bytes]", message: object) -> None:
    assert process.stdin
    with suppress(OSError):  # a dead worker shows in its answer
        pickle.dump(pickle.dumps(message), process.stdin)
        process.stdin.flush()


def _receive(process: "subprocess.Popen[bytes]") -> tuple[int, Any]:
    try:
        return pickle.load(cast(IO[bytes], process.stdout))
    except (EOFError, ValueError, OSError, pickle.UnpicklingError):
        process.kill()
        raise WorkerLost(f"a worker process ended with code {process.wait()}") from None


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


def _stock(count: int | None, load: Load) -> int:
    count = count or usable_cores()
    _idle[:0] = [LocalLane(load) for _ in range(count - len(_idle))]
    return count


def start_early(count: int | None, load: Load) -> None:
    """Let the first workers load their libraries while this process loads its own."""
    for lane in _idle[-min(_stock(count, load), EARLY_WORKERS) :]:
        lane.launch()


@contextmanager
def local_lanes(count: int | None, load: Load) -> Iterator[list[Lane]]:
    """In the order of the idle ones, of which the last are the likeliest to be running."""
    lanes = [_idle.pop() for _ in range(_stock(count, load))][::-1]
    try:
        yield list(lanes)
    except BaseException:
        for lane in lanes:
            lane.close()
        raise
    _idle.extend(lanes)
