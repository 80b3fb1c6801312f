"""Lanes on a Dask distributed cluster."""

import logging
import pickle
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from nkstudy.errors import Fault, InputError
from nkstudy.workers.lane import Lane, Report, Task, WorkerLost

PATIENCE = 60.0
"""Seconds to wait while the scheduler has no worker."""
POLL_SECONDS = 0.25
CONNECT_SECONDS = 10
_WANTED_STATES = ("executing", "long-running", "resumed")
"""Dask's states of a running task whose result is still wanted."""


def _run_on_worker(task: Task, topic: str, key: str) -> Any:
    """Run the task on a Dask worker. What it reports on the way goes to the client as events of `topic`."""
    from distributed import get_worker

    worker = get_worker()

    def report(finding: Any) -> None:
        worker.log_event(topic, (key, pickle.dumps(finding)))

    def cancelled() -> bool:
        # Dask cannot stop a running task. It marks it, also when the client dies, and the task looks.
        dask_task = worker.state.tasks.get(key)
        return getattr(dask_task, "state", None) not in _WANTED_STATES

    return task(report, cancelled)


class ClusterLane:
    """A lane that submits each task to Dask's scheduler, which chooses the worker."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._topic = f"nkstudy-{uuid.uuid4().hex}"
        self._running: dict[str, Report] = {}
        self._aborted = threading.Event()
        client.subscribe_topic(self._topic, self._pass_on)

    def _pass_on(self, event: Any) -> None:
        """Hand a task's finding to its caller, unless the task has ended."""
        _, (key, finding) = event
        if report := self._running.get(key):
            report(pickle.loads(finding))

    def prepare(self) -> bool:
        self._aborted = threading.Event()
        return False

    def call(self, task: Task, report: Report) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        aborted = self._aborted  # `prepare` makes a new one for the next task
        key = f"{task.function.__name__}-{uuid.uuid4().hex}"
        self._running[key] = report
        future = None
        try:
            future = self._client.submit(_run_on_worker, task, self._topic, key, key=key)
            worker_last_seen = time.monotonic()
            while not aborted.is_set() and time.monotonic() - worker_last_seen < PATIENCE:
                with suppress(TimeoutError):
                    return future.result(timeout=POLL_SECONDS)
                if self._client.nthreads():
                    worker_last_seen = time.monotonic()
            raise WorkerLost("the cluster has no worker left")
        except (KilledWorker, CancelledError, OSError) as error:
            raise WorkerLost(f"the cluster lost a task: {type(error).__name__}") from error
        finally:
            del self._running[key]
            if future is not None:
                future.release()

    def abort(self) -> None:
        self._aborted.set()


@contextmanager
def cluster_lanes(address: str, count: int | None) -> Iterator[list[Lane]]:
    """One lane for each thread that the cluster has at the start, unless `count` says how many."""
    client = _connect(address)
    try:
        _wait_for_a_worker(client, address)
        count = count or sum(client.nthreads().values())
        yield [ClusterLane(client) for _ in range(count)]
    finally:
        client.close()


def _connect(address: str) -> Any:
    """A Dask client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        advice = 'Install it with: pip install ".[cluster]" in the checkout, or pip install distributed'
        raise InputError(Fault("--scheduler needs Dask distributed", suggestion=advice)) from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = f"no Dask scheduler answers at {address}: {error}"
        advice = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(Fault(cause, suggestion=advice)) from None


def _wait_for_a_worker(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        advice = f"Start one with `dask worker {address}`."
        raise InputError(Fault(f"the scheduler at {address} has no worker", suggestion=advice)) from None
