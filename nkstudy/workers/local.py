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
"""The most workers that start before a task needs them."""
NEW_PROCESS_GROUP = 0x200
"""Windows' CREATE_NEW_PROCESS_GROUP."""
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS", "RAYON_NUM_THREADS"],
    "1",
)
"""The environment that keeps each library to one thread, since there is a worker for each core."""


class LocalLane:
    """A lane with a process of its own. That starts when first needed, so a small study starts few."""

    def __init__(self, load: Load) -> None:
        self._load = load
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False

    def launch(self) -> "subprocess.Popen[bytes]":
        """The lane's process, started afresh if there is none alive. It may still be loading."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = _start_worker()
            self._ready = False
            _send(self._process, self._load)
        return self._process

    def prepare(self) -> bool:
        process = self.launch()
        if self._ready:
            return False
        _receive(process)  # its word that it has loaded
        self._ready = True
        return True

    def call(self, task: Task, report: Report) -> Any:
        process = self._process
        assert process
        _send(process, task)
        while True:
            kind, value = _receive(process)
            if kind == REPORT:
                report(value)
            elif kind == FAILURE:
                raise value
            else:
                return value

    def abort(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        """End the process, and close the pipes to it."""
        self.abort()
        if self._process is None:
            return
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                cast(IO[bytes], pipe).close()


def _start_worker() -> "subprocess.Popen[bytes]":
    """A new interpreter that runs `workers.process`, and imports from the same places as this one."""
    paths = list(map(str, sys.path))
    code = f"import sys; sys.path[:] = {paths!a}; from nkstudy.workers.process import main; main()"
    return subprocess.Popen(
        [sys.executable, "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **ONE_THREAD},
        **_apart_from_console(),
    )


def _apart_from_console() -> dict[str, Any]:
    """The arguments of `Popen` that keep Ctrl-C from a worker, since the parent handles it."""
    return {"creationflags": NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}


def _send(process: "subprocess.Popen[bytes]", message: object) -> None:
    """Send the message pickled twice, so that one that the worker cannot unpickle fails only its task."""
    assert process.stdin
    with suppress(OSError):  # a dead worker shows in its answer
        pickle.dump(pickle.dumps(message), process.stdin)
        process.stdin.flush()


def _receive(process: "subprocess.Popen[bytes]") -> tuple[int, Any]:
    """The kind and the value of the worker's next message. Raises WorkerLost if it has died."""
    try:
        return pickle.load(cast(IO[bytes], process.stdout))
    except (EOFError, ValueError, OSError, pickle.UnpicklingError):
        process.kill()
        raise WorkerLost(f"a worker process ended with code {process.wait()}") from None


_idle: list[LocalLane] = []
"""The lanes of runs that ended well, kept so that the next run in this process starts at once."""


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _idle_lanes(count: int | None, load: Load) -> list[LocalLane]:
    """The last `count` idle lanes, by default one a core. Missing ones are put in front, not yet started."""
    count = count or usable_cores()
    _idle[:0] = [LocalLane(load) for _ in range(count - len(_idle))]
    return _idle[-count:]


def start_early(count: int | None, load: Load) -> None:
    """Let the first workers load their libraries while this process loads its own."""
    for lane in _idle_lanes(count, load)[-EARLY_WORKERS:]:
        lane.launch()


@contextmanager
def local_lanes(count: int | None, load: Load) -> Iterator[list[Lane]]:
    """The lanes for one run. The pool takes the last first, which are the likeliest to be running."""
    lanes = [_idle.pop() for _ in _idle_lanes(count, load)]
    lanes.reverse()
    try:
        yield list(lanes)
    except BaseException:
        for lane in lanes:
            lane.close()
        raise
    _idle.extend(lanes)
